# Corners of the model that the other scenarios leave open.
catalog: base
permissions:
  - {key: "sys.*", reserved: true}
roles:
  - {name: operator, permissions: ["sys.*", "doc:manage"]}
---
org: edges
catalogs: [base]
ous:
  - {path: /edges/ünïcode, id: 6ba7b810-9dad-11d1-80b4-00c04fd430c8}
  - /edges/no/007/1.10
permissions:
  - {key: "doc:manage", implies: ["doc:delete"]}
principals: ["user:op", "user:heir", "user:low", "user:high", "user:both", "user:idp", "user:banned", "user:o'brien \"x\" \\ %", "agent:a", "agent:b", "agent:c"]
roles:
  - {name: heir, inherits: [operator]}
  - {name: manager, permissions: ["doc:manage"]}
  - {name: everything, permissions: ["*"]}
  - {name: ten, permissions: [spend], limits: {usd: 10}}
  - {name: two, inherits: [ten], limits: {usd: 2}}
  - {name: both, inherits: [two, ten]}
bindings:
  - {principal: "user:op", role: operator}
  - {principal: "user:heir", role: heir}
  - {principal: "user:low", role: two}
  - {principal: "user:high", role: ten, expires: 9999-12-31}
  - {principal: "user:both", role: both}
  - {principal: "user:banned", role: operator}
  - {principal: "user:banned", role: everything, effect: deny}
  - {principal: "idp:admins", role: everything}
  - {principal: "user:o'brien \"x\" \\ %", role: manager, scope: 6ba7b810-9dad-11d1-80b4-00c04fd430c8}
  - {principal: "user:o'brien \"x\" \\ %", role: ten, scope: /edges/no/007/1.10, expires: "2100-01-01T02:00:00.000001+02:00"}
resources:
  - {id: "doc:base"}
  - {id: "doc:v1", base: "doc:base"}
  - {id: "set:of-a-version", contains: ["doc:v1"]}
  - {id: "set:empty", contains: []}
grants:
  - {principal: "agent:c", resource: "doc:base", permissions: ["*"]}
delegations:
  - {from: "user:op", to: "agent:a", role: operator}
  - {from: "user:high", to: "agent:a", role: two}
  - {from: "user:idp", to: "agent:b", role: manager}
tests:
  - {name: an organization's entry never expands a catalog role, principal: "user:op", permission: "doc:delete", expect: deny}
  - {name: not even through a custom heir, principal: "user:heir", permission: "doc:delete", expect: deny}
  - {name: it expands a custom role, principal: "user:o'brien \"x\" \\ %", permission: "doc:delete", scope: /EDGES/ünïcode, expect: allow}
  - {name: only ASCII case is ignored, principal: "user:op", permission: sys.run, scope: /edges/Ünïcode, expect: deny, reason: unknown_scope}
  - {name: an OU's UUID is a scope, principal: "user:op", permission: sys.run, scope: 6BA7B810-9DAD-11D1-80B4-00C04FD430C8, expect: allow}
  - {name: a custom heir does not get reserved keys, principal: "user:heir", permission: sys.run, expect: deny, reason: no_match}
  - {name: nor does a grant give them, principal: "agent:c", permission: sys.run, resource: "doc:base", expect: deny, reason: no_match}
  - {name: a deny of a custom role covers them, principal: "user:banned", permission: sys.run, expect: deny, reason: denied}
  - {name: a delegated catalog role gives them, principal: "agent:a", permission: sys.run, expect: allow, reason: delegation}
  - {name: a role's own ceiling replaces an inherited one, principal: "user:low", permission: spend, usage: {usd: 3}, expect: deny, reason: over_limit}
  - {name: among inherited ceilings the highest counts, principal: "user:both", permission: spend, usage: {usd: 10}, expect: allow}
  - {name: a ceiling's name ignores case, principal: "user:high", permission: spend, usage: {USD: 11}, expect: deny, reason: over_limit}
  - {name: a delegation has its role's ceiling, principal: "agent:a", permission: spend, usage: {usd: 3}, expect: deny, reason: no_match}
  - {name: a delegate's groups do not stand for the delegator, principal: "agent:b", permission: "doc:manage", expect: deny, reason: no_match}
  - {name: a grant on a base covers its versions, principal: "agent:c", permission: "doc:read", resource: "doc:v1", expect: allow, reason: grant}
  - {name: a version opens a collection as its base would, principal: "user:op", permission: sys.run, resource: "set:of-a-version", expect: allow}
  - {name: an empty collection is private, principal: "user:op", permission: sys.run, resource: "set:empty", expect: deny, reason: hidden}
  - {name: expiry keeps microseconds and offsets, principal: "user:o'brien \"x\" \\ %", permission: spend, scope: /edges/no/007/1.10, at: 2100-01-01, expect: allow}
  - {principal: "user:o'brien \"x\" \\ %", permission: spend, scope: /edges/no/007/1.10, at: "2100-01-01T00:00:00.000001Z", expect: deny}
