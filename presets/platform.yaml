# A SaaS with three tiers of keys: resource, admin and system.
catalog: platform
admin_role: owner
default_role: member
permissions:
  # Resource tier
  - {key: user.create, description: Create users}
  - {key: user.read, description: Read users}
  - {key: user.update, description: Change users}
  - {key: user.delete, description: Delete users}
  - key: user.manage
    description: Create, read, change and delete users
    implies: [user.create, user.read, user.update, user.delete]
  - {key: user.edit_self, description: Change one's own profile}
  - {key: team.create, description: Create teams}
  - {key: team.read, description: Read teams}
  - {key: team.update, description: Change teams}
  - {key: team.delete, description: Delete teams}
  - key: team.manage
    description: Create, read, change and delete teams
    implies: [team.create, team.read, team.update, team.delete]
  - {key: team.invite, description: Invite someone to a team}
  - {key: page.create, description: Create pages}
  - {key: page.read, description: Read pages}
  - {key: page.update, description: Change pages}
  - {key: page.delete, description: Delete pages}
  - key: page.manage
    description: Create, read, change and delete pages
    implies: [page.create, page.read, page.update, page.delete]
  - {key: page.publish, description: Publish a page}
  - {key: webhook.create, description: Create webhooks}
  - {key: webhook.read, description: Read webhooks}
  - {key: webhook.update, description: Change webhooks}
  - {key: webhook.delete, description: Delete webhooks}
  - key: webhook.manage
    description: Create, read, change and delete webhooks
    implies: [webhook.create, webhook.read, webhook.update, webhook.delete]
  - {key: api.create, description: Create API clients}
  - {key: api.read, description: Read API clients}
  - {key: api.update, description: Change API clients}
  - {key: api.delete, description: Delete API clients}
  - key: api.manage
    description: Create, read, change and delete API clients
    implies: [api.create, api.read, api.update, api.delete]
  - {key: report.create, description: Create reports}
  - {key: report.read, description: Read reports}
  - {key: report.update, description: Change reports}
  - {key: report.delete, description: Delete reports}
  - key: report.manage
    description: Create, read, change and delete reports
    implies: [report.create, report.read, report.update, report.delete]
  - {key: report.export, description: Export a report}
  - {key: audit.create, description: Create audit records}
  - {key: audit.read, description: Read audit records}
  - {key: audit.update, description: Change audit records}
  - {key: audit.delete, description: Delete audit records}
  - key: audit.manage
    description: Create, read, change and delete audit records
    implies: [audit.create, audit.read, audit.update, audit.delete]
  - {key: analytics.create, description: Create analytics views}
  - {key: analytics.read, description: Read analytics views}
  - {key: analytics.update, description: Change analytics views}
  - {key: analytics.delete, description: Delete analytics views}
  - key: analytics.manage
    description: Create, read, change and delete analytics views
    implies: [analytics.create, analytics.read, analytics.update, analytics.delete]
  - {key: analytics.export, description: Export analytics data}
  - {key: kb.create, description: Create knowledge base articles}
  - {key: kb.read, description: Read knowledge base articles}
  - {key: kb.update, description: Change knowledge base articles}
  - {key: kb.delete, description: Delete knowledge base articles}
  - key: kb.manage
    description: Create, read, change and delete knowledge base articles
    implies: [kb.create, kb.read, kb.update, kb.delete]
  - {key: kb.publish, description: Publish a knowledge base article}
  - {key: files.create, description: Create files}
  - {key: files.read, description: Read files}
  - {key: files.update, description: Change files}
  - {key: files.delete, description: Delete files}
  - key: files.manage
    description: Create, read, change and delete files
    implies: [files.create, files.read, files.update, files.delete]
  - {key: storage.create, description: Create storage volumes}
  - {key: storage.read, description: Read storage volumes}
  - {key: storage.update, description: Change storage volumes}
  - {key: storage.delete, description: Delete storage volumes}
  - key: storage.manage
    description: Create, read, change and delete storage volumes
    implies: [storage.create, storage.read, storage.update, storage.delete]
  - {key: git.create, description: Create Git repositories}
  - {key: git.read, description: Read Git repositories}
  - {key: git.update, description: Change Git repositories}
  - {key: git.delete, description: Delete Git repositories}
  - key: git.manage
    description: Create, read, change and delete Git repositories
    implies: [git.create, git.read, git.update, git.delete]
  - {key: devops.create, description: Create pipelines and deployments}
  - {key: devops.read, description: Read pipelines and deployments}
  - {key: devops.update, description: Change pipelines and deployments}
  - {key: devops.delete, description: Delete pipelines and deployments}
  - key: devops.manage
    description: Create, read, change and delete pipelines and deployments
    implies: [devops.create, devops.read, devops.update, devops.delete]
  - {key: integrations.create, description: Create integrations}
  - {key: integrations.read, description: Read integrations}
  - {key: integrations.update, description: Change integrations}
  - {key: integrations.delete, description: Delete integrations}
  - key: integrations.manage
    description: Create, read, change and delete integrations
    implies: [integrations.create, integrations.read, integrations.update, integrations.delete]
  - {key: mcp.create, description: Create MCP servers}
  - {key: mcp.read, description: Read MCP servers}
  - {key: mcp.update, description: Change MCP servers}
  - {key: mcp.delete, description: Delete MCP servers}
  - key: mcp.manage
    description: Create, read, change and delete MCP servers
    implies: [mcp.create, mcp.read, mcp.update, mcp.delete]
  - {key: ai.agents.create, description: Create AI agents}
  - {key: ai.agents.read, description: Read AI agents}
  - {key: ai.agents.update, description: Change AI agents}
  - {key: ai.agents.delete, description: Delete AI agents}
  - {key: ai.agents.execute, description: Run AI agents}
  - {key: "ai.skills.*", description: "Work with AI skills, as in ai.skills.read"}
  - {key: ai.missions.read, description: Read AI missions}
  - {key: ai.missions.manage, description: Plan and stop AI missions, implies: [ai.missions.read]}
  - {key: ai.autonomy.manage, description: Set how much agents may do unattended}
  - {key: ai.autonomy.approve, description: Approve an action that an agent proposes}
  - {key: ai.kill_switch.manage, description: Stop and resume all AI activity}
  - {key: ai.approval_chains.manage, description: Choose who approves what agents do}
  # Admin tier
  - {key: admin.access, description: Open the admin area}
  - {key: admin.user.create, description: Create any user account}
  - {key: admin.user.read, description: Read any user account}
  - {key: admin.user.update, description: Change any user account}
  - {key: admin.user.delete, description: Delete any user account}
  - {key: admin.role.create, description: Create roles}
  - {key: admin.role.read, description: Read roles}
  - {key: admin.role.update, description: Change roles}
  - {key: admin.role.delete, description: Delete roles}
  - {key: admin.account.create, description: Create customer accounts}
  - {key: admin.account.read, description: Read customer accounts}
  - {key: admin.account.update, description: Change customer accounts}
  - {key: admin.account.delete, description: Delete customer accounts}
  - {key: admin.worker.create, description: Create background workers}
  - {key: admin.worker.read, description: Read background workers}
  - {key: admin.worker.update, description: Change background workers}
  - {key: admin.worker.delete, description: Delete background workers}
  - {key: admin.user.impersonate, description: Act as another user}
  - {key: admin.role.assign, description: Give a role to a user}
  - {key: admin.account.suspend, description: Suspend a customer account}
  - {key: admin.billing.read, description: Read invoices and plans}
  - {key: admin.billing.update, description: Change plans and payment details}
  - {key: admin.billing.refund, description: Refund a payment}
  - {key: admin.audit.read, description: Read the platform's audit records}
  - {key: admin.audit.export, description: Export the platform's audit records}
  - {key: admin.settings.read, description: Read the platform's settings}
  - {key: admin.settings.update, description: Change the platform's settings}
  - {key: admin.maintenance.mode, description: Switch maintenance mode on and off}
  - {key: admin.maintenance.backup, description: Take a backup}
  - {key: admin.maintenance.restore, description: Restore a backup}
  - {key: admin.maintenance.cleanup, description: Purge old data}
  # System tier
  - {key: "system.*", description: "The system tier, which only this catalog's roles can give", reserved: true}
  - {key: system.worker.register, description: Register as a worker, reserved: true}
  - {key: system.worker.heartbeat, description: Report that a worker is alive, reserved: true}
  - {key: system.worker.execute, description: Run a task as a worker, reserved: true}
  - {key: system.jobs.process, description: Process background jobs, reserved: true}
  - {key: system.api.internal, description: Call internal APIs, reserved: true}
  - {key: system.database.backup, description: Back up the database, reserved: true}
  - {key: "system.cache.*", description: "Work with the cache, as in system.cache.clear", reserved: true}
  - {key: "system.webhook.*", description: "Deliver webhooks, as in system.webhook.retry", reserved: true}
  - {key: system.platforms.publish_disk_image, description: Publish a disk image, reserved: true}
  - {key: system.admin, description: Everything, reserved: true, implies: ["*"]}
roles:
  - name: member
    description: Edits its own profile, reads the team's work and keeps files
    permissions:
      - user.edit_self
      - team.read
      - analytics.read
      - api.read
      - webhook.read
      - ai.agents.read
      - ai.skills.read
      - ai.missions.read
      - files.create
      - files.read
      - files.update
  - name: manager
    description: Runs a team and its AI, but not the kill switch or approval chains
    inherits: [member, ai_specialist]
    permissions: [page.read, page.publish, team.manage, team.invite, api.manage, devops.manage, git.manage, integrations.manage]
  - name: developer
    description: Builds on the API and publishes apps
    assignable: true
    permissions: [user.edit_self, "api.*", "webhook.*", "kb.*", "business.app.*", "business.marketplace.*"]
  - name: content_manager
    description: Keeps the knowledge base
    permissions: ["kb.*"]
  - name: ai_specialist
    description: Builds and runs AI agents, but not the kill switch or approval chains
    permissions: ["ai.agents.*", "ai.skills.*", "ai.missions.*", "ai.autonomy.*", git.read, devops.read, integrations.read]
  - name: owner
    type: admin
    description: The resource tier, users, roles and access
    permissions:
      - "user.*"
      - "team.*"
      - "page.*"
      - "webhook.*"
      - "api.*"
      - "report.*"
      - "audit.*"
      - "analytics.*"
      - "kb.*"
      - "files.*"
      - "storage.*"
      - "git.*"
      - "devops.*"
      - "integrations.*"
      - "mcp.*"
      - "ai.*"
      - "admin.user.*"
      - "admin.role.*"
      - "authz:*"
  - name: admin
    type: admin
    description: The resource and admin tiers and access, but no maintenance
    inherits: [owner]
    permissions: ["admin.*"]
    except: ["admin.maintenance.*"]
  - name: super_admin
    type: admin
    description: Everything
    permissions: [system.admin]
  - name: system_worker
    type: system
    description: The system tier, and running AI agents
    permissions: ["system.*", ai.agents.execute]
    except: [system.admin]
  - name: task_worker
    type: system
    description: Runs background jobs
    permissions: ["system.worker.*", system.jobs.process, system.api.internal]
  - name: ci_worker
    type: system
    description: Publishes disk images from a build
    assignable: true
    permissions: [system.platforms.publish_disk_image, system.worker.register, system.worker.heartbeat]
