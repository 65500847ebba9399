//! `lictor apply` and `lictor migrate`.

use serde_json::json;

use crate::support::{ACME, Db, lictor};

const ENROLL: &str = "
    INSERT INTO lictor.principals (org_id, id, home) SELECT org_id, 'user:new', id FROM lictor.ous WHERE name = 'sales';
    INSERT INTO lictor.memberships (org_id, holder, group_name) SELECT id, 'user:new', 'staff' FROM lictor.orgs";

#[tokio::test]
async fn it_writes_only_the_difference_in_one_revision() {
    let db = Db::with(ACME).await;
    let untouched =
        "SELECT xmin::text FROM lictor.principals UNION ALL SELECT xmin::text FROM lictor.ous";
    let before = db.column(untouched).await;
    assert_eq!(db.apply(ACME).succeeded().stdout, "acme: no changes, revision 1\n");

    let edited = ACME
        .replace("principal: \"user:ann\"", "principal: \"group:STAFF\"")
        .replace("doc:read", "doc:*");
    let outcome = &db.apply_with(&edited, &["--json"]).succeeded().json()["orgs"][0];
    let changes = json!({"binding": {"created": 1, "changed": 0, "removed": 1}, "role": {"created": 0, "changed": 1, "removed": 0}});
    assert_eq!((&outcome["revision"], &outcome["changes"]), (&json!(2), &changes));
    assert_eq!(db.column(untouched).await, before);
    let logged = db.column("SELECT topic || ' ' || subject FROM lictor.changes ORDER BY 1").await;
    assert_eq!(logged, ["bindings group:staff", "bindings user:ann", "role reader"]);
}

#[tokio::test]
async fn a_problem_anywhere_leaves_everything_as_it_was() {
    let db = Db::with(ACME).await;
    let good = format!("{}---\ncatalog: extra\n---\n", ACME.replace("doc:read", "*"));
    db.apply(&format!("{good}{{org: second, ous: [/third]}}")).refused("/third");
    // A refusal by the database itself, after other records were written.
    db.sql("ALTER TABLE lictor.principals ADD CONSTRAINT no_eve CHECK (id <> 'user:eve')").await;
    db.apply(&format!("{good}{{org: second, principals: ['user:eve']}}")).refused("no_eve");
    assert_eq!(db.column("SELECT name || revision FROM lictor.orgs").await, ["acme1"]);
    assert_eq!(db.number("SELECT count(*) FROM lictor.catalogs").await, 5);
}

#[tokio::test]
async fn what_no_file_made_stays_and_can_be_named_unless_pruned() {
    let db = Db::with(ACME).await;
    db.sql(ENROLL).await;
    let naming_it = ACME.replace("principal: \"user:ann\"", "principal: \"user:new\"");
    db.apply(&naming_it).succeeded();
    assert_eq!(
        db.column("SELECT holder::text FROM lictor.memberships ORDER BY 1").await,
        ["user:bob", "user:new"]
    );
    db.apply(&ACME.replace("ous: [/acme/sales]", "")).refused("would break principal \"user:new\"");
    db.apply_with(&naming_it, &["--prune"]).refused("unknown principal \"user:new\"");
    db.apply_with(ACME, &["--prune"]).succeeded();
    assert_eq!(
        db.column("SELECT id::text FROM lictor.principals ORDER BY 1").await,
        ["user:ann", "user:bob"]
    );
}

#[tokio::test]
async fn what_hangs_on_a_removed_thing_goes_with_it_and_a_respelling_keeps_it() {
    let db = Db::with(ACME).await;
    db.sql(ENROLL).await;
    db.apply(&ACME.replace("staff", "Staff")).succeeded();
    assert_eq!(
        db.column("SELECT group_name::text FROM lictor.memberships").await,
        ["Staff", "Staff"]
    );
    db.apply(&ACME.replace("staff", "crew")).succeeded();
    assert_eq!(db.column("SELECT holder::text FROM lictor.memberships").await, ["user:bob"]);
}

#[tokio::test]
async fn a_file_that_names_a_stored_record_takes_it_over() {
    let db = Db::with(ACME).await;
    db.sql(ENROLL).await;
    db.apply(&ACME.replace("members: [", "members: [\"user:new\", ")).succeeded();
    db.apply(ACME).succeeded();
    assert_eq!(db.column("SELECT holder::text FROM lictor.memberships").await, ["user:bob"]);
}

#[tokio::test]
async fn an_emergency_lock_is_undone_only_by_saying_so() {
    let policy = format!("{ACME}resources: [{{id: 'doc:1'}}]");
    let db = Db::with(&policy).await;
    db.sql("UPDATE lictor.principals SET disabled = true WHERE id = 'user:ann'; UPDATE lictor.resources SET deleted = true").await;
    let locked = "SELECT id::text FROM lictor.principals WHERE disabled UNION ALL SELECT id FROM lictor.resources WHERE deleted";
    db.apply_with(&policy, &["--prune"]).succeeded();
    assert_eq!(db.column(locked).await, ["user:ann", "doc:1"]);
    db.apply("org: acme").succeeded();
    assert_eq!(db.column(locked).await, ["user:ann", "doc:1"], "dropped from the file");
    db.apply(
        &policy
            .replace("[\"user:ann\"", "[{id: \"user:ann\", disabled: false}")
            .replace("'doc:1'", "'doc:1', deleted: no"),
    )
    .succeeded();
    assert_eq!(db.column(locked).await, [""; 0]);
}

#[tokio::test]
async fn an_id_renames_and_moves_an_ou_with_all_that_is_below_it() {
    let db = Db::with("{org: acme, ous: [/acme/a/inner, /acme/b]}").await;
    let id = async |name| {
        db.column(&format!("SELECT id::text FROM lictor.ous WHERE name = '{name}'")).await.remove(0)
    };
    let (a, b, inner) = (id("a").await, id("b").await, id("inner").await);
    db.apply(&format!("{{org: acme, ous: [{{path: /acme/b, id: {a}}}, /acme/b/inner, {{path: /acme/b/inner/a, id: {b}}}]}}")).succeeded();
    assert_eq!([id("b").await, id("inner").await, id("a").await], [a, inner, b]);
    assert_eq!(db.number("SELECT max(distance) FROM lictor.ou_closure").await, 3);
}

#[tokio::test]
async fn a_catalog_change_that_would_break_an_organization_is_refused() {
    let org = "{org: acme, catalogs: [core], roles: [{name: mine, permissions: [k]}], bindings: [{principal: 'idp:x', role: a}]}";
    let db = Db::with(&format!(
        "{{catalog: core, roles: [{{name: a, inherits: [b]}}, {{name: b}}]}}\n---\n{org}"
    ))
    .await;
    db.apply("{catalog: core}").refused("role \"a\" would vanish while it is bound");
    db.apply("{catalog: core, roles: [{name: a}, {name: Mine}]}").refused("shadow");
    db.apply("{catalog: core, roles: [{name: a}], permissions: [{key: k, reserved: true}]}")
        .refused("reserved");
    assert_eq!(db.revision("acme").await, 1);
    db.apply("{catalog: core, roles: [{name: a}]}").succeeded();
    assert_eq!(db.revision("acme").await, 2);
    // The organization's file alone finds the catalog in the database.
    assert_eq!(db.apply(org).succeeded().stdout, "acme: no changes, revision 2\n");
}

#[tokio::test]
async fn a_large_file_reports_its_progress() {
    let principals = Vec::from_iter((0..25_000).map(|n| format!("user:{n:040}")));
    let run = Db::migrated()
        .await
        .apply(&json!({"org": "acme", "principals": principals}).to_string())
        .succeeded();
    assert!(run.stderr.contains("wrote 25001 of 25001 records"), "{}", run.stderr);
}

#[tokio::test]
async fn migrating_is_repeatable_stays_in_its_schema_and_restores_the_presets() {
    let db = Db::create("TEMPLATE template0").await;
    let args = ["migrate", "--database-url", &db.url, "--admin-db-role", "admin"];
    let migrate = || lictor(&args).succeeded().stdout;
    assert!(migrate().starts_with("created"));
    assert_eq!(
        db.number("SELECT count(*) FROM pg_class WHERE relnamespace = 'public'::regnamespace")
            .await,
        0
    );
    db.apply("{org: acme, catalogs: [platform]}").succeeded();
    assert!(migrate().contains("up to date"));
    assert_eq!(db.revision("acme").await, 1);

    db.sql("UPDATE lictor.catalog_roles SET permissions = '{*}' WHERE name = 'task_worker'").await;
    migrate();
    assert_eq!(
        db.number(
            "SELECT cardinality(permissions) FROM lictor.catalog_roles WHERE name = 'task_worker'"
        )
        .await,
        3
    );
}
