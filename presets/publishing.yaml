# Drafts, versions and an audit trail.
catalog: publishing
admin_role: admin
default_role: viewer
permissions:
  - {key: "policy:read", description: Read a policy}
  - {key: "policy:run", description: Run a policy, audit: true}
  - {key: "policy:create", description: Create a policy, audit: true}
  - {key: "policy:update", description: Change a policy's draft, audit: true}
  - {key: "policy:publish", description: Publish a version of a policy, audit: true}
  - {key: "policy:assign", description: Put a policy in a collection, audit: true}
  - {key: "policy:delete", description: Delete a policy, audit: true}
  - {key: "flow:read", description: Read a flow}
  - {key: "flow:run", description: Run a flow, audit: true}
  - {key: "flow:create", description: Create a flow, audit: true}
  - {key: "flow:update", description: Change a flow's draft, audit: true}
  - {key: "flow:publish", description: Publish a version of a flow, audit: true}
  - {key: "flow:assign", description: Put a flow in a collection, audit: true}
  - {key: "flow:delete", description: Delete a flow, audit: true}
  - {key: "test:read", description: Read a test}
  - {key: "test:create", description: Create a test}
  - {key: "test:update", description: Change a test}
  - {key: "test:delete", description: Delete a test}
  - {key: "collection:read", description: Read a collection}
  - {key: "collection:create", description: Create a collection}
  - {key: "collection:update", description: Change a collection}
roles:
  - name: viewer
    description: Reads and runs policies and flows
    permissions: ["policy:read", "policy:run", "flow:read", "flow:run", "collection:read"]
  - name: editor
    description: Writes drafts, tests and collections
    inherits: [viewer]
    permissions:
      - "policy:create"
      - "policy:update"
      - "policy:assign"
      - "flow:create"
      - "flow:update"
      - "flow:assign"
      - "test:*"
      - "collection:create"
      - "collection:update"
  - name: publisher
    description: Edits and publishes
    inherits: [editor]
    permissions: ["policy:publish", "flow:publish"]
  - name: admin
    type: admin
    description: Publishes, deletes and manages access
    inherits: [publisher]
    permissions: ["policy:delete", "flow:delete", "authz:*"]
  - name: auditor
    description: Reads policies, flows, collections and the audit log, and runs nothing
    permissions: ["policy:read", "flow:read", "collection:read", "authz:audit:read"]
