# An extension catalog, used beside the platform preset.
catalog: business
permissions:
  - {key: business.app.read, description: See an app}
  - {key: business.app.publish, description: Publish an app}
  - {key: business.marketplace.read, description: Browse the marketplace}
  - {key: business.invoice.read, description: Read invoices}
  - {key: business.invoice.refund, description: Refund an invoice, audit: true}
  - {key: business.invoice.manage, description: Read and refund invoices, implies: [business.invoice.read, business.invoice.refund]}
roles:
  - {name: billing_admin, description: Looks after invoices, permissions: [business.invoice.manage]}
---
# A SaaS tenant. It is strict, so a mistyped key in a role is refused.
org: northwind
catalogs: [platform, business]
settings: {strict: true}
principals:
  - "user:nancy"
  - "user:andrew"
  - "user:janet"
  - "user:margaret"
  - "user:steven"
  - "user:laura"
  - "agent:release-notes"
  - "service:ci"
  - "service:worker"
roles:
  - {name: report_reader, description: Reads and exports reports, permissions: [report.read, report.export]}
bindings:
  - {principal: "user:nancy", role: owner}
  - {principal: "user:andrew", role: admin}
  - {principal: "user:janet", role: manager}
  - {principal: "user:margaret", role: developer}
  - {principal: "user:steven", role: member}
  - {principal: "user:steven", role: report_reader}
  - {principal: "user:laura", role: billing_admin}
  - {principal: "service:ci", role: ci_worker}
  - {principal: "service:worker", role: system_worker}
delegations:
  - {from: "user:margaret", to: "agent:release-notes", role: developer, permissions: [kb.read, kb.create], expires: 2090-01-01}
tests:
  - {name: the owner has the resource tier, principal: "user:nancy", permission: ai.kill_switch.manage, expect: allow}
  - {name: but not billing, principal: "user:nancy", permission: admin.billing.refund, expect: deny}
  - {name: an admin has billing, principal: "user:andrew", permission: admin.billing.refund, expect: allow}
  - {name: but not maintenance, principal: "user:andrew", permission: admin.maintenance.restore, expect: deny}
  - {name: nor the system tier, principal: "user:andrew", permission: system.jobs.process, expect: deny}
  - {name: manage implies delete, principal: "user:janet", permission: team.delete, expect: allow}
  - {name: a manager runs agents, principal: "user:janet", permission: ai.agents.execute, expect: allow}
  - {name: but has no kill switch, principal: "user:janet", permission: ai.kill_switch.manage, expect: deny}
  - {name: a developer has the extension's app keys, principal: "user:margaret", permission: business.app.publish, expect: allow}
  - {name: an extension brings roles too, principal: "user:laura", permission: business.invoice.refund, expect: allow}
  - {name: a narrow custom role, principal: "user:steven", permission: report.export, expect: allow}
  - {name: stays narrow, principal: "user:steven", permission: report.delete, expect: deny}
  - {name: an agent drafts for its developer, principal: "agent:release-notes", permission: kb.create, expect: allow, reason: delegation}
  - {name: but does not publish, principal: "agent:release-notes", permission: kb.publish, expect: deny}
  - {name: or outlast the delegation, principal: "agent:release-notes", permission: kb.create, at: 2090-01-01, expect: deny}
  - {name: CI publishes images, principal: "service:ci", permission: system.platforms.publish_disk_image, expect: allow}
  - {name: and runs no jobs, principal: "service:ci", permission: system.jobs.process, expect: deny}
  - {name: a worker has the system tier, principal: "service:worker", permission: system.cache.clear, expect: allow}
  - {name: less the key that implies everything, principal: "service:worker", permission: system.admin, expect: deny}
