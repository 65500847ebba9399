org: acme
ous: [/acme/sales/secret, /acme/legal]
principals: ["user:ann", "user:bob"]
roles:
  - {name: reader, permissions: ["doc:read"]}
  - {name: author, own: ["doc:read"]}
bindings:
  - {principal: "ou:/acme", role: author}
  - {principal: "user:bob", role: reader, scope: /acme/sales}
  - {principal: "user:bob", role: reader, scope: /acme/sales/secret, effect: deny}
