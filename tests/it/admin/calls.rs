//! What the calls do, and what they refuse.

use lictor::v1::{CheckRequest, Reason};
use serde_json::json;

use super::FLEET;
use crate::support::{Db, Instance, Proxy, Sidecar, request};

#[tokio::test]
async fn bad_input_gets_its_reason_and_field_and_writes_nothing() {
    let (db, instance) = Instance::with(FLEET).await;
    let root = instance.as_principal("acme", "user:root").await;
    root.script(r#"
        AddMember {"group": "devs", "member": "group:reps"}
        CreateRole {"role": {"name": "heir", "inherits": ["READER"]}}
        CreateBinding {"binding": {"principal": "user:dev", "role": "reader", "effect": "EFFECT_DENY"}}
        PutResource {"resource": {"id": "doc:v1", "base": "doc:plan"}}
        PutResource {"resource": {"id": "set:1", "contains": {"resources": ["doc:leads"]}}}
    "#).await;
    let revision = db.revision("acme").await;
    root.script(r#"
        UpdateOrg {"org": {}} => INVALID_VALUE @update_mask
        UpdateOrg {"org": {}, "update_mask": "name"} => INVALID_VALUE @update_mask
        UpdateOrg {"org": {"default_role": "raeder"}, "update_mask": "defaultRole"} => UNKNOWN_REFERENCE did you mean "reader"
        UpdateOrg {"org": {"catalogs": ["nope"]}, "update_mask": "catalogs"} => UNKNOWN_REFERENCE @org.catalogs
        UpdateOrg {"org": {"catalogs": ["apps"]}, "update_mask": "catalogs"} => IN_USE would vanish while it is bound
        UpdateOrg {"org": {"strict": true}, "update_mask": "strict"} => IN_USE doc:read
        DeleteOrg {} => INVALID_VALUE @org
        CreateOu {"name": "a/b"} => INVALID_VALUE @name
        CreateOu {"name": "ENG"} => ALREADY_EXISTS
        CreateOu {"name": "x", "parent": "/other"} => UNKNOWN_REFERENCE @parent
        GetOu {"ou": "/acme/nope"} => NOT_FOUND @ou
        RenameOu {"ou": "/acme", "name": "x"} => READ_ONLY
        RenameOu {"ou": "/acme/eng", "name": "sales"} => ALREADY_EXISTS
        MoveOu {"ou": "/acme/eng", "parent": "/acme/eng/web"} => CYCLE
        MoveOu {"ou": "/acme/eng"} => INVALID_VALUE @parent
        DeleteOu {"ou": "/acme"} => READ_ONLY
        DeleteOu {"ou": "/acme/eng"} => IN_USE below it
        DeleteOu {"ou": "/acme/eng/web"} => IN_USE home
        CreatePrincipal {} => INVALID_VALUE @principal
        CreatePrincipal {"principal": {"id": "ann"}} => INVALID_VALUE @principal.id
        CreatePrincipal {"principal": {"id": "user:a\u0000"}} => INVALID_VALUE @principal.id
        CreatePrincipal {"principal": {"id": "user:dev"}} => ALREADY_EXISTS
        CreatePrincipal {"principal": {"id": "user:x", "home": "/acme/nope"}} => UNKNOWN_REFERENCE @principal.home
        GetPrincipal {"id": "user:Dev"} => NOT_FOUND @id
        UpdatePrincipal {"principal": {"id": "user:x"}, "update_mask": "home"} => NOT_FOUND @principal.id
        DeletePrincipal {"id": "user:x"} => NOT_FOUND
        EnrollPrincipal {"id": "group:devs"} => INVALID_VALUE @id
        CreateGroup {"group": {"name": "DEVS"}} => ALREADY_EXISTS
        CreateGroup {"group": {"name": "x", "description": "\u0000"}} => INVALID_VALUE @group.description
        GetGroup {"name": "x"} => NOT_FOUND
        UpdateGroup {"group": {"name": "x"}, "update_mask": "ou"} => NOT_FOUND
        DeleteGroup {"name": "x"} => NOT_FOUND
        AddMember {"group": "reps", "member": "group:devs"} => CYCLE
        AddMember {"group": "x", "member": "user:dev"} => NOT_FOUND @group
        AddMember {"group": "devs", "member": "user:Rep"} => UNKNOWN_REFERENCE did you mean "user:rep"
        RemoveMember {"group": "devs", "member": "user:rep"} => NOT_FOUND
        CreateRole {"role": {"name": "orgadmin"}} => ALREADY_EXISTS
        CreateRole {"role": {"name": "x", "permissions": ["a", "b*"]}} => INVALID_VALUE @role.permissions[1]
        CreateRole {"role": {"name": "x", "limits": {"usd": -1}}} => INVALID_VALUE @role.limits
        CreateRole {"role": {"name": "x", "inherits": ["y"]}} => UNKNOWN_REFERENCE @role.inherits
        CreateRole {"role": {"name": "x", "assignable": true}} => INVALID_VALUE @role.assignable
        GetRole {"name": "x"} => NOT_FOUND
        UpdateRole {"role": {"name": "reader", "inherits": ["heir"]}, "update_mask": "inherits"} => CYCLE
        UpdateRole {"role": {"name": "reader"}, "update_mask": "permissions"} => IN_USE take nothing away
        UpdateRole {"role": {"name": "OUAdmin"}, "update_mask": "except"} => READ_ONLY
        DeleteRole {"name": "AgentViewer"} => READ_ONLY
        DeleteRole {"name": "reader"} => IN_USE role "heir"
        PutPermission {"permission": {"key": "agent:read"}} => INVALID_VALUE already declares
        PutPermission {"permission": {"key": "k", "reserved": true}} => INVALID_VALUE @permission.reserved
        DeletePermission {"key": "agent:read"} => READ_ONLY
        DeletePermission {"key": "k"} => NOT_FOUND
        CreateBinding {"binding": {"principal": "user:dev", "role": "reader"}} => INVALID_VALUE @binding.effect
        CreateBinding {"binding": {"principal": "user:dev", "role": "reader", "effect": 7}} => INVALID_VALUE @binding.effect
        CreateBinding {"binding": {"principal": "user:dev", "role": "x'; --", "effect": 1}} => UNKNOWN_REFERENCE @binding.role
        CreateBinding {"binding": {"principal": "group:x", "role": "reader", "effect": 1}} => UNKNOWN_REFERENCE @binding.principal
        DeleteBinding {"binding": {"principal": "user:dev", "role": "reader", "effect": 1}} => NOT_FOUND
        ListBindings {"page_token": "AAAAAAAAAAAAAAAAAAAAAAAA"} => INVALID_PAGE_TOKEN @page_token
        ListBindings {"page_size": -1} => INVALID_VALUE @page_size
        CreateGrant {"grant": {"principal": "user:dev", "resource": "doc:x", "permissions": ["k"]}} => UNKNOWN_REFERENCE @grant.resource
        CreateGrant {"grant": {"principal": "user:dev", "resource": "doc:v1", "permissions": ["k"]}} => INVALID_VALUE takes no grants
        CreateGrant {"grant": {"principal": "user:dev", "resource": "doc:plan"}} => INVALID_VALUE @grant.permissions
        DeleteGrant {"grant": {"principal": "user:dev", "resource": "doc:plan", "permissions": ["k"]}} => NOT_FOUND
        CreateDelegation {"delegation": {"from": "user:root", "to": "user:dev", "role": "reader", "permissions": {"patterns": ["k"]}}} => INVALID_VALUE does not lie within
        CreateDelegation {"delegation": {"from": "user:root", "to": "user:dev", "role": "reader", "permissions": {"patterns": []}}} => INVALID_VALUE @delegation.permissions.patterns
        DeleteDelegation {"delegation": {"from": "user:root", "to": "user:dev", "role": "reader"}} => NOT_FOUND
        PutResource {"resource": {"id": "doc:v2", "base": "doc:v1"}} => INVALID_VALUE @resource.base
        PutResource {"resource": {"id": "doc:v2", "base": "doc:plan", "owner": "user:dev"}} => INVALID_VALUE @resource.base
        PutResource {"resource": {"id": "doc:plan", "base": "doc:leads"}} => IN_USE version of a version
        PutResource {"resource": {"id": "doc:leads", "scope": "/acme", "contains": {}}} => IN_USE within a collection
        GetResource {"id": "doc:x"} => NOT_FOUND
        DeleteResource {"id": "doc:v1"} => READ_ONLY
        RestoreResource {"id": "doc:x"} => NOT_FOUND
        InstallApp {"app": {"id": "a:b"}} => INVALID_VALUE @app.id
        UninstallApp {"id": "x"} => NOT_FOUND
        CreateApiKey {"principal": "user:x"} => UNKNOWN_REFERENCE @principal
        CreateApiKey {"expires": "2001-01-01T00:00:00Z"} => INVALID_VALUE @expires
        RevokeApiKey {"id": "6ba7b810-9dad-11d1-80b4-00c04fd430c8"} => NOT_FOUND
        ListAuditRecords {"actor": "\u0000"} => INVALID_VALUE @actor
        Apply {} => INVALID_VALUE @files
        Apply {"files": [{"name": "p.yaml", "content": "e29yZzogYWNtZSwgb3V6OiBbXX0="}]} => INVALID_POLICY p.yaml:1:13: unknown field "ouz"
        Write {} => INVALID_VALUE @changes
        Write {"changes": [{}]} => INVALID_VALUE @changes[0]
        Write {"changes": [{"create_ou": {"org": "other", "name": "x"}}]} => INVALID_VALUE @changes[0].create_ou.org
        Write {"changes": [{"create_ou": {"name": "x"}}], "expected_revision": 1} => REVISION_MISMATCH
        Write {"changes": [{"create_ou": {"name": "x"}}, {"create_group": {"group": {"name": "g", "ou": "/acme/y"}}}]} => UNKNOWN_REFERENCE @changes[1].create_group.group.ou
        # What exists already is no change.
        AddMember {"group": "DEVS", "member": "group:REPS"}
        CreateBinding {"binding": {"principal": "user:root", "role": "orgadmin", "effect": 1}}
    "#).await;
    instance.operator.script(r#"
        GetOrg {} => INVALID_VALUE @org
        GetOrg {"org": "nope"} => NOT_FOUND @org
        CreateOrg {"org": {"name": "ACME"}} => ALREADY_EXISTS @org.name
        CreateOrg {"org": {"name": "new", "admin_role": "x"}} => UNKNOWN_REFERENCE @org.admin_role
        PutCatalog {"catalog": {"name": "platform"}} => READ_ONLY
        PutCatalog {"catalog": {"name": "c", "roles": [{"name": "a"}, {"name": "A"}]}} => INVALID_VALUE @catalog.roles[1]
        PutCatalog {"catalog": {"name": "c", "roles": [{"name": "a", "inherits": ["b"]}]}} => INVALID_VALUE @catalog.roles[0].inherits
        GetCatalog {"name": "c"} => NOT_FOUND
        DeleteCatalog {"name": "apps"} => READ_ONLY
    "#).await;
    assert_eq!(
        db.column("SELECT name || revision FROM lictor.orgs").await,
        [format!("acme{revision}")]
    );
}

#[tokio::test]
async fn a_write_through_one_instance_is_enforced_by_another_at_its_revision() {
    let (db, instance) = Instance::with(FLEET).await;
    let proxy = Proxy::to(&db).await;
    proxy.drop_notifications();
    let other = Sidecar::on_database(&proxy.url, &["--org", "acme"]).await;
    let binding = json!({"org": "acme", "binding": {"principal": "group:devs", "role": "reader", "effect": "EFFECT_ALLOW"}});
    for (call, allowed) in [("CreateBinding", true), ("DeleteBinding", false)].repeat(5) {
        let min_revision =
            instance.operator.ok(call, binding.clone()).await["revision"].as_u64().unwrap();
        let response = other
            .check(CheckRequest { min_revision, ..request("acme", "user:dev", "doc:read") })
            .await
            .unwrap();
        assert_eq!((response.allowed, response.revision), (allowed, min_revision));
    }
}

#[tokio::test]
async fn a_name_that_is_deleted_and_used_again_brings_nothing_back() {
    let (db, instance) = Instance::with(FLEET).await;
    let (root, old_key) = (
        instance.as_principal("acme", "user:root").await,
        instance.as_principal("acme", "user:dev").await,
    );
    root.script(r#"
        CreateOu {"name": "temp"}
        CreateRole {"role": {"name": "temp", "inherits": ["reader"]}}
        PutResource {"resource": {"id": "doc:mine", "owner": "user:dev"}}
        CreateBinding {"binding": {"principal": "user:nobody", "role": "temp", "effect": 1}}
        CreateBinding {"binding": {"principal": "user:nobody", "role": "reader", "scope": "/acme/temp", "effect": 1}}
        CreateBinding {"binding": {"principal": "ou:/acme/temp", "role": "reader", "scope": "/acme/temp", "effect": 1}}
        CreateBinding {"binding": {"principal": "user:dev", "role": "reader", "effect": 1}}
        CreateGrant {"grant": {"principal": "user:dev", "resource": "doc:plan", "permissions": ["k"]}}
        CreateGrant {"grant": {"principal": "group:reps", "resource": "doc:plan", "permissions": ["k"]}}
        CreateDelegation {"delegation": {"from": "user:root", "to": "user:dev", "role": "reader"}}
        CreateDelegation {"delegation": {"from": "user:root", "to": "user:nobody", "role": "temp"}}
        AddMember {"group": "devs", "member": "group:reps"}
        Write {"changes": [{"delete_role": {"name": "temp"}}, {"create_role": {"role": {"name": "temp"}}}]}
        Write {"changes": [{"delete_ou": {"ou": "/acme/temp"}}, {"create_ou": {"name": "temp"}}]}
        Write {"changes": [{"delete_group": {"name": "reps"}}, {"create_group": {"group": {"name": "reps"}}}]}
        Write {"changes": [{"delete_principal": {"id": "user:dev"}}, {"create_principal": {"principal": {"id": "user:dev"}}}]}
    "#).await;
    assert_eq!(
        root.all("ListBindings", json!({}), "bindings", "role").await,
        ["OUAdmin", "OrgAdmin"]
    );
    for table in [
        "memberships",
        "grants",
        "delegations",
        "role_parents",
        "resources WHERE owner IS NOT NULL",
    ] {
        assert_eq!(db.number(&format!("SELECT count(*) FROM lictor.{table}")).await, 0, "{table}");
    }
    old_key.refused("ListRoles", json!({}), "UNAUTHENTICATED").await;
    let min_revision = db.revision("acme").await;
    for principal in ["user:nobody", "user:dev", "user:rep"] {
        let check = CheckRequest {
            min_revision,
            scope: "/acme/temp".into(),
            ..request("acme", principal, "doc:read")
        };
        assert_eq!(instance.sidecar.check(check).await.unwrap().reason(), Reason::NoMatch);
    }
}

#[tokio::test]
async fn paging_through_rows_of_one_transaction_gives_each_once() {
    let principals = Vec::from_iter((0..25).map(|n| format!("user:{n:02}")));
    let each = |item: fn(&String, Option<&str>) -> serde_json::Value| {
        let items = principals
            .iter()
            .flat_map(|id| [None, Some("2030-01-01"), Some("2031-01-01")].map(|it| item(id, it)));
        Vec::from_iter(items.map(|mut item| {
            item.as_object_mut().unwrap().retain(|_, value| !value.is_null());
            item
        }))
    };
    let all = Vec::from_iter(principals.iter().cloned().chain(["user:zed".into()]));
    let policy = json!({
        "org": "acme", "principals": all, "groups": [{"name": "g", "members": principals}],
        "ous": Vec::from_iter((0..25).map(|n| format!("/acme/{n}"))),
        "roles": Vec::from_iter((0..25).map(|n| json!({"name": format!("r{n}"), "permissions": ["k"]}))),
        "resources": [{"id": "doc:1"}, {"id": "docs:1"}],
        "bindings": each(|id, expires| json!({"principal": id, "role": "r0", "expires": expires})),
        "grants": each(|id, expires| json!({"principal": id, "resource": "doc:1", "permissions": ["k"], "expires": expires})),
        "delegations": each(|id, expires| json!({"from": "user:zed", "to": id, "role": "r0", "expires": expires})),
    });
    let (_db, Instance { operator, sidecar: _sidecar, .. }) =
        Instance::with(&policy.to_string()).await;
    let paged = json!({"org": "acme", "page_size": 2});
    let thrice = Vec::from_iter(principals.iter().flat_map(|id| [id.as_str(); 3]));
    assert_eq!(operator.all("ListPrincipals", paged.clone(), "principals", "id").await, all);
    assert_eq!(operator.all("ListBindings", paged.clone(), "bindings", "principal").await, thrice);
    assert_eq!(operator.all("ListGrants", paged.clone(), "grants", "principal").await, thrice);
    assert_eq!(operator.all("ListDelegations", paged.clone(), "delegations", "to").await, thrice);
    assert_eq!(
        operator
            .all("GetGroup", json!({"org": "acme", "name": "G", "page_size": 4}), "members", "")
            .await,
        principals
    );
    for (call, list, field, count) in [
        ("ListOus", "ous", "path", 26),
        ("ListRoles", "roles", "name", 25),
        ("ListPermissions", "permissions", "key", 52),
    ] {
        let found = operator.all(call, paged.clone(), list, field).await;
        assert_eq!(
            (found.len(), std::collections::BTreeSet::from_iter(&found).len()),
            (count, count),
            "{call}"
        );
    }
    assert_eq!(
        operator
            .all("ListResources", json!({"org": "acme", "type": "doc"}), "resources", "id")
            .await,
        ["doc:1"]
    );
    let filtered = json!({"org": "acme", "principal": "user:07", "role": "R0", "scope": "/acme", "effect": "EFFECT_ALLOW", "page_size": 1});
    assert_eq!(
        operator.all("ListBindings", filtered, "bindings", "principal").await,
        ["user:07"; 3]
    );

    let token = operator.ok("ListBindings", paged).await["next_page_token"].clone();
    operator
        .refused(
            "ListBindings",
            json!({"org": "acme", "role": "r0", "page_token": token}),
            "INVALID_PAGE_TOKEN",
        )
        .await;
    operator
        .refused("ListGrants", json!({"org": "acme", "page_token": token}), "INVALID_PAGE_TOKEN")
        .await;
}

#[tokio::test]
async fn the_first_user_to_enroll_is_the_administrator_and_the_rest_get_the_default_role() {
    let instance = Instance::on(&Db::migrated().await, &[]).await;
    let operator = &instance.operator;
    operator.script(r#"
        CreateOrg {"org": {"name": "acme", "catalogs": ["workspace"]}}
        CreateOu {"org": "acme", "name": "guests"}
        UpdateOrg {"org": {"name": "acme", "guest_home": "/acme/guests"}, "update_mask": "guestHome"}
        CreatePrincipal {"org": "acme", "principal": {"id": "user:off", "disabled": true}}
    "#).await;
    let enrolled = [
        ("service:first", "viewer"),
        ("user:off", ""),
        ("user:ann", "owner"),
        ("user:bob", "viewer"),
        ("user:ann", ""),
        ("user:bob", ""),
    ];
    for (id, role) in enrolled {
        let response = operator.ok("EnrollPrincipal", json!({"org": "acme", "id": id})).await;
        assert_eq!(response["bound_role"], role, "{id}");
        assert_eq!(
            response["principal"]["home"],
            if id == "user:off" { "/acme" } else { "/acme/guests" }
        );
    }
}

#[tokio::test]
async fn enrolling_never_gives_an_admin_role_that_was_once_bound() {
    let (db, instance) = Instance::with(FLEET).await;
    db.sql("DELETE FROM lictor.bindings").await;
    assert_eq!(
        instance.operator.ok("EnrollPrincipal", json!({"org": "acme", "id": "user:eve"})).await["bound_role"],
        ""
    );
}

#[tokio::test]
async fn a_key_that_a_catalog_drops_is_pruned_but_never_so_that_access_widens() {
    let policy = "
{catalog: core, permissions: [a, b]}
---
org: acme
catalogs: [core]
settings: {strict: true}
principals: ['user:ann', 'user:bob']
roles:
  - {name: gives, permissions: [a, b], own: [b]}
  - {name: cuts, permissions: ['*'], except: [b], denies: [b]}
  - {name: parent, permissions: [a, b]}
  - {name: denied, inherits: [parent]}
bindings: [{principal: 'user:bob', role: denied, effect: deny}]
resources: [{id: 'doc:1'}]
grants:
  - {principal: 'user:ann', resource: 'doc:1', permissions: [a, b]}
  - {principal: 'user:bob', resource: 'doc:1', permissions: [b]}
delegations: [{from: 'user:ann', to: 'user:bob', role: parent, permissions: [b]}]
";
    let (db, instance) = Instance::with(policy).await;
    let put = instance
        .operator
        .ok("PutCatalog", json!({"catalog": {"name": "core", "permissions": [{"key": "a"}]}}))
        .await;
    assert_eq!(put["revisions"], json!({"acme": 2}));
    let left = r#"SELECT concat(name, permissions, own, "except", denies, applied) FROM lictor.roles
                  UNION ALL SELECT concat(holder, permissions, applied) FROM lictor.grants
                  UNION ALL SELECT to_principal FROM lictor.delegations ORDER BY 1"#;
    assert_eq!(
        db.column(left).await,
        [
            "cuts{*}{}{b}{b}t",
            "denied{}{}{}{}t",
            "gives{a}{}{}{}t",
            "parent{a,b}{}{}{}t",
            "user:ann{a}t"
        ]
    );
    instance.operator.script(r#"
        DeleteCatalog {"name": "core"} => IN_USE
        UpdateRole {"org": "acme", "role": {"name": "cuts", "description": "still editable"}, "update_mask": "description"}
        CreateRole {"org": "acme", "role": {"name": "new", "permissions": ["b"]}} => INVALID_VALUE strict is on
    "#).await;
    super::export::assert_round_trip(&db, "acme").await;
}

#[tokio::test]
async fn narrowing_a_role_narrows_its_delegations() {
    let (_db, instance) = Instance::with(FLEET).await;
    instance.operator.script(r#"
        CreateRole {"org": "acme", "role": {"name": "two", "permissions": ["a", "b"]}}
        CreateDelegation {"org": "acme", "delegation": {"from": "user:root", "to": "user:dev", "role": "two", "permissions": {"patterns": ["a", "b"]}}}
        CreateDelegation {"org": "acme", "delegation": {"from": "user:root", "to": "user:rep", "role": "two", "permissions": {"patterns": ["b"]}}}
        UpdateRole {"org": "acme", "role": {"name": "two", "permissions": ["a"]}, "update_mask": "permissions"}
    "#).await;
    let left = instance.operator.ok("ListDelegations", json!({"org": "acme"})).await;
    assert_eq!(
        Vec::from_iter(left["delegations"].as_array().unwrap().iter().map(|it| &it["permissions"])),
        [&json!({"patterns": ["a"]})]
    );
}

#[tokio::test]
async fn a_put_does_not_open_or_move_a_resource_by_leaving_a_field_out() {
    let (_db, instance) = Instance::with(FLEET).await;
    instance.operator.script(r#"
        PutResource {"org": "acme", "resource": {"id": "doc:draft", "visibility": "VISIBILITY_PRIVATE"}}
        PutResource {"org": "acme", "resource": {"id": "doc:draft", "owner": "user:dev"}} => INVALID_VALUE @resource.visibility
        PutResource {"org": "acme", "resource": {"id": "doc:draft", "visibility": "VISIBILITY_ORG"}}
        PutResource {"org": "acme", "resource": {"id": "doc:draft", "scope": "/acme/eng"}}
        PutResource {"org": "acme", "resource": {"id": "doc:draft"}} => INVALID_VALUE @resource.scope
        PutResource {"org": "acme", "resource": {"id": "doc:draft", "scope": "/acme"}}
        PutResource {"org": "acme", "resource": {"id": "doc:draft", "owner": "user:dev"}}
    "#).await;
}

#[tokio::test]
async fn delegations_that_are_narrowed_to_the_same_become_one() {
    for agents in [1, 2_001] {
        let lend = |to: usize, keys: &str| json!({"from": "user:ann", "to": format!("agent:{to}"), "role": "r", "permissions": Vec::from_iter(keys.split(' '))});
        let twins = (0..=agents).flat_map(|to| [lend(to, "a b"), lend(to, "a c")]);
        let principals = (0..=agents).map(|it| format!("agent:{it}")).chain(["user:ann".into()]);
        let policy = json!({
            "org": "acme", "roles": [{"name": "r", "permissions": ["a", "b", "c"]}],
            "principals": Vec::from_iter(principals), "delegations": Vec::from_iter(twins.chain([lend(0, "a")])),
        });
        let (db, instance) = Instance::with(&policy.to_string()).await;
        let narrow = r#"UpdateRole {"org": "acme", "role": {"name": "r", "permissions": ["a"]}, "update_mask": "permissions"}"#;
        instance.operator.script(narrow).await;
        let left =
            db.column("SELECT permissions::text FROM lictor.delegations WHERE applied").await;
        assert_eq!(left, vec!["{a}"; agents + 1]);
    }
}
