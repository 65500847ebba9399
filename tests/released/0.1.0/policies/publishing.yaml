# A team that drafts, publishes and retires business rules.
org: fabrikam
catalogs: [publishing]
principals: ["user:amir", "user:eve", "user:pat", "user:vic", "user:audrey"]
bindings:
  - {principal: "user:amir", role: admin}
  - {principal: "user:pat", role: publisher}
  - {principal: "user:eve", role: editor}
  - {principal: "user:vic", role: viewer}
  - {principal: "user:audrey", role: auditor}
resources:
  - {id: "policy:refunds-draft", owner: "user:eve", visibility: unlisted}
  - {id: "policy:pricing", owner: "user:pat"}
  - {id: "policy:pricing@2", base: "policy:pricing"}
  - {id: "policy:legacy", owner: "user:pat", deleted: true}
  - {id: "policy:legacy@1", base: "policy:legacy"}
  # A collection is visible to the organization while it holds something that is.
  - {id: "collection:checkout", owner: "user:pat", contains: ["policy:pricing", "policy:refunds-draft"]}
  - {id: "collection:ideas", owner: "user:eve", contains: ["policy:refunds-draft"]}
tests:
  - {name: a draft opens by its ID, principal: "user:vic", permission: "policy:read", resource: "policy:refunds-draft", expect: allow}
  - {name: but is listed to its owner alone, principal: "user:vic", permission: "policy:read", resource: "policy:refunds-draft", listing: true, expect: deny, reason: hidden}
  - {name: who does see it, principal: "user:eve", permission: "policy:read", resource: "policy:refunds-draft", listing: true, expect: allow}
  - {name: a version runs as its base does, principal: "user:vic", permission: "policy:run", resource: "policy:pricing@2", expect: allow}
  - {name: and is deleted with it, principal: "user:amir", permission: "policy:read", resource: "policy:legacy@1", expect: deny, reason: resource_deleted}
  - {name: a collection with published work is shared, principal: "user:vic", permission: "collection:read", resource: "collection:checkout", expect: allow}
  - {name: one of drafts is private, principal: "user:vic", permission: "collection:read", resource: "collection:ideas", expect: deny, reason: hidden}
  - {name: an editor manages tests, principal: "user:eve", permission: "test:delete", expect: allow}
  - {name: but does not publish, principal: "user:eve", permission: "policy:publish", resource: "policy:refunds-draft", expect: deny}
  - {name: a publisher does, principal: "user:pat", permission: "policy:publish", resource: "policy:refunds-draft", expect: allow}
  - {name: but does not delete, principal: "user:pat", permission: "policy:delete", resource: "policy:pricing", expect: deny}
  - {name: an admin does, principal: "user:amir", permission: "policy:delete", resource: "policy:pricing", expect: allow}
  - {name: an auditor reads the log, principal: "user:audrey", permission: "authz:audit:read", expect: allow}
  - {name: and runs nothing, principal: "user:audrey", permission: "flow:run", expect: deny}
