# A company that runs AI agents, with each department administering its own.
org: acme
catalogs: [agent-fleet]
ous:
  - /acme/engineering/platform
  - /acme/engineering/support
  - /acme/accounting
principals:
  - "user:root"
  - {id: "user:alice", home: /acme/engineering}
  - {id: "user:bob", home: /acme/accounting}
  - {id: "user:carol", home: /acme/engineering/platform}
  - {id: "user:dave", home: /acme/engineering/platform}
  - {id: "agent:triage", home: /acme/engineering/support}
groups:
  - {name: eng-leads, ou: /acme/engineering, members: ["user:alice"]}
  - {name: contractors, members: ["user:dave"]}
bindings:
  - {principal: "user:root", role: OrgAdmin}
  - {principal: "group:eng-leads", role: OUAdmin, scope: /acme/engineering}
  - {principal: "ou:/acme/engineering/platform", role: AgentBuilder, scope: /acme/engineering}
  - {principal: "ou:/acme/engineering", role: AgentOperator, scope: /acme/engineering}
  - {principal: "ou:/acme/accounting", role: AgentViewer, scope: /acme/accounting}
  # A deny takes away all that its role lists. AgentBuilder lists agent:read, so contractors
  # cannot read agents either, although AgentOperator gives them that.
  - {principal: "group:contractors", role: AgentBuilder, effect: deny}
resources:
  - {id: "skill:invoice-parser", scope: /acme/engineering/platform, owner: "user:carol"}
grants:
  # Shares one skill with another department, without opening the OU that it lives in.
  - {principal: "ou:/acme/accounting", resource: "skill:invoice-parser", permissions: ["skill:read", "skill:attach"]}
tests:
  - {name: an OU's admin runs what lies below it, principal: "user:alice", permission: "agent:create", scope: /acme/engineering/platform, expect: allow, reason: binding}
  - {name: and nothing beside it, principal: "user:alice", permission: "agent:create", scope: /acme/accounting, expect: deny, reason: no_match}
  - {name: an OU's admin binds roles, principal: "user:alice", permission: "authz:binding:create", scope: /acme/engineering, expect: allow}
  - {name: but does not edit them, principal: "user:alice", permission: "authz:role:update", scope: /acme/engineering, expect: deny}
  - {name: the organization's admin does, principal: "user:root", permission: "authz:role:update", expect: allow}
  - {name: builders attach skills, principal: "user:carol", permission: "skill:attach", scope: /acme/engineering, expect: allow}
  - {name: but delete no agents, principal: "user:carol", permission: "agent:delete", scope: /acme/engineering, expect: deny}
  - {name: a contractor does not build, principal: "user:dave", permission: "agent:create", scope: /acme/engineering, expect: deny, reason: denied}
  - {name: or read agents, principal: "user:dave", permission: "agent:read", scope: /acme/engineering, expect: deny, reason: denied}
  - {name: but keeps what the denied role does not list, principal: "user:dave", permission: "agent:invoke", scope: /acme/engineering, expect: allow}
  - {name: an agent invokes other agents, principal: "agent:triage", permission: "agent:invoke", scope: /acme/engineering/platform, expect: allow}
  - {name: a viewer invokes none, principal: "user:bob", permission: "agent:invoke", scope: /acme/accounting, expect: deny}
  - {name: a viewer sees MCP servers, principal: "user:bob", permission: "mcp:read", scope: /acme/accounting, expect: allow}
  - {name: the shared skill crosses OUs, principal: "user:bob", permission: "skill:attach", resource: "skill:invoice-parser", expect: allow, reason: grant}
  - {name: its neighbours do not, principal: "user:bob", permission: "skill:read", scope: /acme/engineering/platform, expect: deny}
