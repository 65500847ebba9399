org: acme
principals: ["user:ann", "user:bob"]
roles:
  - {name: reader, permissions: ["doc:read"]}
bindings:
  - {principal: "user:ann", role: reader}
tests:
  - {principal: "user:ann", permission: "doc:read", expect: allow}
  - {principal: "user:bob", permission: "doc:read", expect: deny}
