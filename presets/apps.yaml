# Installable apps used by people, agents and services. Each app brings its own keys and roles.
catalog: apps
admin_role: admin
default_role: base
permissions:
  - {key: "tool:*", description: "Call a tool, as in tool:send_email"}
  - {key: "integration:*", description: "Use an integration's action, as in integration:slack:post"}
  - {key: "storage:*", description: "Use file storage, as in storage:read"}
  - {key: "platform:apps.create", description: Install a new app, implies: ["authz:app:install"]}
  - {key: "admin:apps.deploy", description: "Install, upgrade and uninstall apps", implies: ["authz:app:*"]}
  - {key: "admin:audit.read", description: Read the audit log, implies: ["authz:audit:read"]}
  - {key: "admin:secrets.manage", description: Manage the secrets that apps use}
roles:
  - name: admin
    type: admin
    description: Everything
    permissions: ["*"]
  - name: base
    description: Nothing, until an app's role is bound as well
