# A team assistant with tools, memory and budgets.
catalog: workspace
admin_role: owner
default_role: viewer
permissions:
  - {key: "agents:create", description: Create an agent}
  - {key: "agents:delete", description: Delete an agent}
  - {key: "agents:configure", description: "Change an agent's model, prompt and tools"}
  - {key: "agents:use", description: Talk to an agent}
  - {key: "template:*", description: "Start an agent from a template, as in template:support"}
  - {key: "tool:*", description: "Let an agent call a tool, as in tool:web_search"}
  - {key: "sessions:read", description: Read past conversations}
  - {key: "memory:read_own", description: Read one's own memories}
  - {key: "memory:read_team", description: Read the team's memories}
  - {key: "memory:read_org", description: Read the whole organization's memories}
  - {key: "memory:write", description: Write a memory}
  - {key: "memory:delete", description: Delete a memory}
  - {key: "memory:share", description: Share a memory more widely}
  - key: "admin:manage_users"
    description: Manage principals and groups, and bind them to roles
    implies: ["authz:principal:*", "authz:group:*", "authz:binding:*", "authz:ou:read", "authz:access:read"]
  - key: "admin:manage_roles"
    description: Manage custom roles and permission entries
    implies: ["authz:role:*", "authz:permission:*"]
  - key: "admin:manage_templates"
    description: Manage agent templates, and who they are shared with
    implies: ["authz:resource:*", "authz:grant:*"]
  - key: "admin:manage_providers"
    description: Manage model providers and integrations
    implies: ["authz:app:*"]
  - key: "admin:view_audit_log"
    description: Read the audit log
    implies: ["authz:audit:read"]
  - key: "admin:manage_tenant"
    description: Change or delete the organization
    implies: ["authz:org:*"]
roles:
  - name: owner
    type: admin
    description: Everything
    permissions: ["*"]
  - name: admin
    type: admin
    description: Everything but changing or deleting the organization
    permissions: ["*"]
    except: ["admin:manage_tenant", "authz:org:update", "authz:org:delete"]
  - name: member
    description: Creates and uses agents, and writes its own memories
    inherits: [viewer]
    permissions: ["agents:create", "agents:use"]
    own: ["memory:write"]
  - name: viewer
    description: Reads conversations, and its own and the team's memories
    permissions: ["sessions:read", "memory:read_own", "memory:read_team"]
