//! App manifests.

use lictor::v1::CheckRequest;
use serde_json::json;

use crate::support::{Db, Instance, request};

const POLICY: &str = "
org: acme
catalogs: [apps]
settings: {strict: true}
permissions: ['app:hr:payroll']
principals: ['user:root', 'user:maker', 'user:rival']
roles: [{name: maker, permissions: ['platform:apps.create']}]
bindings:
  - {principal: 'user:root', role: admin}
  - {principal: 'user:maker', role: maker}
  - {principal: 'user:rival', role: maker}
";

async fn own_keys(db: &Db) -> String {
    db.column("SELECT key::text FROM lictor.permissions WHERE key <> 'app:hr:payroll' ORDER BY 1")
        .await
        .join(" ")
}

#[tokio::test]
async fn an_app_brings_its_keys_and_roles_and_takes_them_away_again() {
    let (db, instance) = Instance::with(POLICY).await;
    let (root, maker) = (
        instance.as_principal("acme", "user:root").await,
        instance.as_principal("acme", "user:maker").await,
    );
    let allowed = async |principal, key| {
        let check = CheckRequest {
            min_revision: db.revision("acme").await,
            ..request("acme", principal, key)
        };
        instance.sidecar.check(check).await.unwrap().allowed
    };
    let slack = json!([{"name": "slack", "actions": ["post"]}]);
    let app = json!({"id": "crm", "entities": ["deals"], "actions": ["sync"], "permissions": ["export"], "integrations": slack, "agent": true, "jobs": ["nightly"]});
    maker.ok("InstallApp", json!({"app": app})).await;
    assert_eq!(root.ok("ListApps", json!({})).await["apps"], json!([app]));
    let deals = "app:crm:deals.create app:crm:deals.delete app:crm:deals.read app:crm:deals.update";
    assert_eq!(
        own_keys(&db).await,
        format!(
            "app:crm:action:sync app:crm:cron.trigger {deals} app:crm:export app:crm:invoke integration:slack:post"
        )
    );
    assert!(
        allowed("user:maker", "app:crm:action:sync").await
            && allowed("agent:crm", "app:crm:deals.update").await
    );
    assert!(
        !allowed("agent:crm", "app:crm:export").await
            && !allowed("user:maker", "integration:slack:post").await
    );

    instance
        .as_principal("acme", "user:rival")
        .await
        .script(
            r#"
        InstallApp {"app": {"id": "crm"}} => ESCALATION "app:crm:*"
        InstallApp {"app": {"id": "CRM"}} => ALREADY_EXISTS
        InstallApp {"app": {"id": "hr"}} => ESCALATION "app:hr:*"
        InstallApp {"app": {"id": "chat", "integrations": [{"name": "slack", "actions": ["post"]}]}}
    "#,
        )
        .await;
    root.script(r#"
        UpdateRole {"role": {"name": "app:crm:agent"}, "update_mask": "permissions"} => READ_ONLY
        DeletePermission {"key": "app:crm:export"} => READ_ONLY
        CreateRole {"role": {"name": "sales", "permissions": ["app:crm:export", "app:crm:deals.read"]}}
        DeleteBinding {"binding": {"principal": "agent:crm", "role": "app:crm:agent", "effect": 1}}
    "#).await;
    maker
        .ok("InstallApp", json!({"app": {"id": "crm", "entities": ["deals"], "agent": true}}))
        .await;
    assert!(
        !allowed("agent:crm", "app:crm:deals.read").await,
        "an upgrade does not bind the agent again"
    );
    assert_eq!(
        root.ok("GetRole", json!({"name": "sales"})).await["role"]["permissions"],
        json!(["app:crm:deals.read"])
    );
    super::export::assert_round_trip(&db, "acme").await;

    root.ok("UninstallApp", json!({"id": "crm"})).await;
    assert_eq!(own_keys(&db).await, "app:chat:* integration:slack:post");
    assert!(!allowed("user:maker", "app:crm:deals.read").await);
}

#[tokio::test]
async fn a_policy_file_installs_and_uninstalls_its_apps() {
    let db =
        Db::with(&format!("{POLICY}apps: [{{id: crm, entities: [deals], agent: true}}]")).await;
    assert_eq!(
        db.column("SELECT holder::text FROM lictor.bindings WHERE role = 'app:crm:agent'").await,
        ["agent:crm"]
    );
    db.apply(POLICY).succeeded();
    assert_eq!(
        (
            own_keys(&db).await,
            db.number("SELECT count(*) FROM lictor.roles WHERE name ^@ 'app:'").await
        ),
        (String::new(), 0)
    );
}
