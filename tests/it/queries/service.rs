//! Paging, and who may ask on the admin listener.

use serde_json::json;

use crate::{
    admin::FLEET,
    support::{Db, Instance, Sidecar, acme_with},
};

#[tokio::test]
async fn a_page_token_works_on_any_sidecar_until_its_list_changes() {
    let db = Db::with(&acme_with(25).replace(
        "principal: \"user:ann\"",
        "principal: \"idp:x\", role: reader}, {principal: \"ou:/acme\"",
    ))
    .await;
    let sidecars = [
        Sidecar::on_database(&db.sidecar_url, &[]).await,
        Sidecar::on_database(&db.sidecar_url, &[]).await,
    ];
    let [first, second] = sidecars.each_ref().map(Sidecar::api);
    let mut request = json!({"org": "acme", "permission": "doc:read", "page_size": 4});
    assert_eq!(
        first.all("LookupPrincipals", request.clone(), "principals", "").await,
        db.column("SELECT id::text FROM lictor.principals ORDER BY 1").await
    );
    assert_eq!(first.all("LookupPrincipals", request.clone(), "idp_groups", "").await, ["x"]);

    request["page_token"] =
        first.ok("LookupPrincipals", request.clone()).await["next_page_token"].clone();
    db.sql("UPDATE lictor.groups SET description = 'unrelated'").await;
    request["min_revision"] = 2.into();
    assert_eq!(second.ok("LookupPrincipals", request.clone()).await["principals"][0], "user:12");
    db.sql("UPDATE lictor.principals SET disabled = true WHERE id = 'user:0'").await;
    request["min_revision"] = 3.into();
    second.refused("LookupPrincipals", request.clone(), "STALE_PAGE_TOKEN").await;
    for (field, value) in [("scope", "/acme/gone"), ("org", "gone")] {
        let mut emptied = request.clone();
        emptied[field] = value.into();
        second.refused("LookupPrincipals", emptied, "STALE_PAGE_TOKEN").await;
    }
    request["page_token"] = "nonsense".into();
    second.refused("LookupPrincipals", request, "INVALID_PAGE_TOKEN").await;
}

#[tokio::test]
async fn ones_own_access_is_free_to_ask_about_and_anothers_takes_the_permission_there() {
    let (_db, instance) = Instance::with(FLEET).await;
    let (rep, lead) = (
        instance.as_principal("acme", "user:rep").await,
        instance.as_principal("acme", "user:lead").await,
    );
    rep.script(
        r#"
        LookupScopes {"principal": "user:rep", "permission": "doc:read"}
        LookupPermissions {"principal": "user:rep", "idp_groups": ["admins"]} => MISSING_PERMISSION
        LookupPermissions {"principal": "user:dev"} => MISSING_PERMISSION
        LookupPrincipals {"permission": "doc:read", "scope": "/acme/sales"} => MISSING_PERMISSION
    "#,
    )
    .await;
    lead.script(r#"
        LookupPrincipals {"permission": "doc:read", "scope": "/acme/eng"}
        LookupPrincipals {"permission": "doc:read", "scope": "/acme/eng", "resource": "doc:leads"} => MISSING_PERMISSION
        LookupScopes {"principal": "user:rep", "permission": "doc:read"} => MISSING_PERMISSION
        LookupResources {"principal": "user:lead", "permission": "doc:read", "type": "doc:"} => INVALID_VALUE @type
    "#).await;
    let check =
        json!({"check": {"principal": "user:rep", "permission": "doc:read", "scope": "/acme/eng"}});
    assert_eq!(
        rep.ok("Explain", check.clone()).await["findings"][0]["obstacle"],
        "OBSTACLE_WRONG_SCOPE"
    );
    assert_eq!(
        lead.ok("Explain", check).await["findings"],
        json!([]),
        "a binding outside its subtree"
    );
}

#[tokio::test]
async fn no_query_shows_what_lies_where_the_caller_may_not_read() {
    let (_db, instance) = Instance::with(FLEET).await;
    instance.operator.script(r#"
        CreateRole {"org": "acme", "role": {"name": "reviewer", "permissions": ["authz:access:read"]}}
        CreateBinding {"org": "acme", "binding": {"principal": "user:dev", "role": "reviewer", "effect": 1}}
        PutResource {"org": "acme", "resource": {"id": "doc:pay", "scope": "/acme/sales", "owner": "user:rep"}}
    "#).await;
    let deny = json!({"org": "acme", "binding": {"principal": "user:dev", "role": "reviewer", "scope": "/acme/sales", "effect": 2}});
    let reviewer = instance.as_principal("acme", "user:dev").await;
    let ask = async |revision: &serde_json::Value| {
        let scopes =
            json!({"principal": "user:rep", "permission": "doc:read", "min_revision": revision});
        let own = json!({"principal": "user:dev", "permission": "doc:read", "resource": "doc:pay", "min_revision": revision});
        let explained = reviewer.ok("Explain", json!({"check": own})).await;
        (
            reviewer.call("LookupScopes", scopes).await.is_ok(),
            json!([explained["scope"], explained["owner"]]),
        )
    };
    let revision =
        instance.operator.ok("CreateOu", json!({"org": "acme", "name": "new"})).await["revision"]
            .clone();
    assert_eq!(ask(&revision).await, (true, json!(["/acme/sales", "user:rep"])));
    let revision = instance.operator.ok("CreateBinding", deny).await["revision"].clone();
    assert_eq!(ask(&revision).await, (false, json!(["", ""])));
}
