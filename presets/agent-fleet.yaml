# Directory-style control of AI agents, their skills, MCP servers and credentials.
catalog: agent-fleet
admin_role: OrgAdmin
permissions:
  - {key: "agent:create", description: Create an agent}
  - {key: "agent:read", description: See an agent and its configuration}
  - {key: "agent:update", description: Change an agent}
  - {key: "agent:delete", description: Delete an agent}
  - {key: "agent:invoke", description: Run an agent}
  - {key: "skill:create", description: Create a skill}
  - {key: "skill:read", description: See a skill}
  - {key: "skill:update", description: Change a skill}
  - {key: "skill:delete", description: Delete a skill}
  - {key: "skill:attach", description: Attach a skill to an agent}
  - {key: "mcp:register", description: Register an MCP server}
  - {key: "mcp:read", description: See an MCP server and its tools}
  - {key: "mcp:update", description: Change an MCP server's registration}
  - {key: "mcp:delete", description: Remove an MCP server}
  - {key: "credential:create", description: Store a credential}
  - {key: "credential:read", description: Read a credential}
  - {key: "credential:update", description: Replace a credential}
  - {key: "credential:delete", description: Delete a credential}
roles:
  - name: OrgAdmin
    type: admin
    description: Everything
    permissions: ["*"]
  - name: OUAdmin
    type: admin
    description: Everything where it is bound, but no changes to the organization, its roles or its apps
    permissions: ["*"]
    except:
      - "authz:org:create"
      - "authz:org:update"
      - "authz:org:delete"
      - "authz:role:create"
      - "authz:role:update"
      - "authz:role:delete"
      - "authz:permission:create"
      - "authz:permission:update"
      - "authz:permission:delete"
      - "authz:app:create"
      - "authz:app:update"
      - "authz:app:delete"
      - "authz:app:install"
  - name: AgentBuilder
    description: Builds agents and skills
    permissions:
      - "agent:create"
      - "agent:read"
      - "agent:update"
      - "skill:create"
      - "skill:read"
      - "skill:update"
      - "skill:attach"
      - "authz:ou:read"
      - "authz:group:read"
  - name: AgentOperator
    description: Runs agents
    permissions: ["agent:read", "agent:invoke"]
  - name: AgentViewer
    description: Sees agents, skills and MCP servers
    permissions: ["agent:read", "skill:read", "mcp:read"]
