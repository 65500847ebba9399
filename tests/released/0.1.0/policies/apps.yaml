# A company with a CRM app that people, an agent and a service all use.
org: tailspin
catalogs: [apps]
permissions:
  - {key: "app:crm:*", description: The CRM app}
principals: ["user:ada", "user:sal", "user:nia", "agent:crm", "service:mailer"]
roles:
  - {name: crm-user, permissions: ["app:crm:contacts.*", "app:crm:invoke"]}
  - {name: crm-agent, permissions: ["app:crm:contacts.read"]}
  - {name: app-maker, permissions: ["platform:apps.create"]}
  - {name: mail, permissions: ["integration:gmail:send"]}
bindings:
  - {principal: "user:ada", role: admin}
  - {principal: "user:sal", role: crm-user}
  - {principal: "user:sal", role: app-maker}
  - {principal: "user:nia", role: base}
  - {principal: "agent:crm", role: crm-agent}
  - {principal: "service:mailer", role: mail}
tests:
  - {name: the admin has every app, principal: "user:ada", permission: "app:crm:deals.delete", expect: allow}
  - {name: the base role gives nothing, principal: "user:nia", permission: "app:crm:contacts.read", expect: deny}
  - {name: a user has one entity, principal: "user:sal", permission: "app:crm:contacts.update", expect: allow}
  - {name: and not the others, principal: "user:sal", permission: "app:crm:deals.read", expect: deny}
  - {name: making apps implies installing them, principal: "user:sal", permission: "authz:app:install", expect: allow}
  - {name: but not uninstalling them, principal: "user:sal", permission: "authz:app:delete", expect: deny}
  - {name: the app's agent reads its data, principal: "agent:crm", permission: "app:crm:contacts.read", expect: allow}
  - {name: and sends no mail, principal: "agent:crm", permission: "integration:gmail:send", expect: deny}
  - {name: a service does, principal: "service:mailer", permission: "integration:gmail:send", expect: allow}
