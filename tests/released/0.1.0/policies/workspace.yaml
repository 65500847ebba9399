# A team assistant whose users live in Entra ID alone: a check passes their groups' object IDs.
org: contoso
catalogs: [workspace]
settings: {guest_home: /contoso}
principals: ["user:olivia"]
roles:
  - name: analyst
    description: A member with the data tools, one template and a budget
    inherits: [member]
    permissions: ["tool:*", "template:data-analyst"]
    denies: ["tool:bash", "tool:write_file"]
    limits: {per_request_usd: 2, monthly_usd: 100}
bindings:
  - {principal: "user:olivia", role: owner}
  - {principal: "idp:7c9e6679-7425-40de-944b-e07fc1f90ae7", role: admin} # IT
  - {principal: "idp:16fd2706-8baf-433b-82eb-8c7fada847da", role: analyst} # Data
  - {principal: "idp:a3bb189e-8bf9-3888-9912-ace4e6543002", role: viewer} # All staff
tests:
  - {name: the owner manages the tenant, principal: "user:olivia", permission: "admin:manage_tenant", expect: allow}
  - {name: an admin does not, principal: "user:ivan", idp_groups: &it [7c9e6679-7425-40de-944b-e07fc1f90ae7], permission: "admin:manage_tenant", expect: deny}
  - {name: nor delete the organization, principal: "user:ivan", idp_groups: *it, permission: "authz:org:delete", expect: deny}
  - {name: an admin manages users, principal: "user:ivan", idp_groups: *it, permission: "authz:principal:create", expect: allow}
  - {name: an analyst uses tools, principal: "user:dana", idp_groups: &data [16fd2706-8baf-433b-82eb-8c7fada847da], permission: "tool:sql_query", expect: allow}
  - {name: but no shell, principal: "user:dana", idp_groups: *data, permission: "tool:bash", expect: deny, reason: denied}
  - {name: one template, principal: "user:dana", idp_groups: *data, permission: "template:data-analyst", expect: allow}
  - {name: and no other, principal: "user:dana", idp_groups: *data, permission: "template:devops", expect: deny}
  - {name: within the budget, principal: "user:dana", idp_groups: *data, permission: "agents:use", usage: {per_request_usd: 2, monthly_usd: 40}, expect: allow}
  - {name: past it, principal: "user:dana", idp_groups: *data, permission: "agents:use", usage: {per_request_usd: 0.5, monthly_usd: 100.5}, expect: deny, reason: over_limit}
  - {name: a member writes its own memories, principal: "user:dana", idp_groups: *data, permission: "memory:write", owner: "user:dana", expect: allow}
  - {name: and nobody else's, principal: "user:dana", idp_groups: *data, permission: "memory:write", owner: "user:ivan", expect: deny}
  - {name: a viewer reads the team's memories, principal: "user:sam", idp_groups: &staff [A3BB189E-8BF9-3888-9912-ACE4E6543002], permission: "memory:read_team", expect: allow}
  - {name: but uses no agents, principal: "user:sam", idp_groups: *staff, permission: "agents:use", expect: deny}
  - {name: without a group there is nothing, principal: "user:sam", permission: "sessions:read", expect: deny, reason: no_match}
