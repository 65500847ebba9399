//! Two writes that cannot both succeed, through two instances.

use serde_json::{Value, json};

use crate::support::{Api, Db, Failure, Instance, eventually};

const POLICY: &str = "
org: acme
catalogs: [agent-fleet]
ous: [/acme/a, /acme/b]
principals: ['user:a', 'user:b']
groups: [{name: a}, {name: b}]
bindings: [{principal: 'user:a', role: OrgAdmin}, {principal: 'user:b', role: OrgAdmin}]
";

/// Holds the organization's lock until both calls have read their cache and are waiting for it.
async fn race(
    db: &Db,
    [first, second]: [&Api; 2],
    call: &str,
    request: impl Fn(&str, &str) -> Value,
) -> [Result<Value, Failure>; 2] {
    let mut holder = db.connect().await;
    sqlx::raw_sql("BEGIN; SELECT FROM lictor.orgs FOR NO KEY UPDATE")
        .execute(&mut holder)
        .await
        .unwrap();
    let release = async {
        let waiting = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
        eventually("both are waiting", async || db.number(waiting).await == 2).await;
        sqlx::raw_sql("ROLLBACK").execute(&mut holder).await.unwrap();
    };
    let (a, b, ()) = tokio::join!(
        first.call(call, request("a", "b")),
        second.call(call, request("b", "a")),
        release
    );
    [a, b]
}

fn outcomes(results: [Result<Value, Failure>; 2]) -> [String; 2] {
    let mut outcomes =
        results.map(|result| result.map_or_else(|failure| failure.reason, |_| "won".into()));
    outcomes.sort();
    outcomes
}

async fn two_instances(policy: &str) -> (Db, Instance, Instance) {
    let (db, first) = Instance::with(policy).await;
    let second = Instance::on(&db, &[]).await;
    (db, first, second)
}

#[tokio::test]
async fn of_two_administrators_who_remove_each_other_one_stays() {
    let unbind = |_: &str, other: &str| json!({"org": "acme", "binding": {"principal": format!("user:{other}"), "role": "OrgAdmin", "effect": 1}});
    let (db, first, second) = two_instances(POLICY).await;
    let callers =
        [&first.as_principal("acme", "user:a").await, &second.as_principal("acme", "user:b").await];
    assert_eq!(
        outcomes(race(&db, callers, "DeleteBinding", unbind).await),
        ["MISSING_PERMISSION", "won"]
    );
    db.apply(POLICY).succeeded();
    assert_eq!(
        outcomes(race(&db, [&first.operator, &second.operator], "DeleteBinding", unbind).await),
        ["LAST_ADMINISTRATOR", "won"]
    );
    assert_eq!(db.number("SELECT count(*) FROM lictor.bindings").await, 1);
}

#[tokio::test]
async fn of_two_halves_of_a_cycle_one_commits() {
    let (db, first, second) = two_instances(POLICY).await;
    let callers = [&first.operator, &second.operator];
    let join = |one: &str, other: &str| json!({"org": "acme", "group": one, "member": format!("group:{other}")});
    assert_eq!(outcomes(race(&db, callers, "AddMember", join).await), ["CYCLE", "won"]);
    let ids =
        db.column("SELECT id::text FROM lictor.ous WHERE name IS NOT NULL ORDER BY name").await;
    let id = |name: &str| &ids[usize::from(name == "b")];
    let move_under =
        |one: &str, other: &str| json!({"org": "acme", "ou": id(one), "parent": id(other)});
    assert_eq!(outcomes(race(&db, callers, "MoveOu", move_under).await), ["CYCLE", "won"]);
}

#[tokio::test]
async fn of_two_first_enrollments_one_becomes_the_administrator() {
    let (db, first, second) = two_instances("{org: acme, catalogs: [workspace]}").await;
    let enroll = |one: &str, _: &str| json!({"org": "acme", "id": format!("user:{one}")});
    let results = race(&db, [&first.operator, &second.operator], "EnrollPrincipal", enroll).await;
    let mut roles =
        results.map(|result| result.unwrap()["bound_role"].as_str().unwrap().to_string());
    roles.sort();
    assert_eq!(roles, ["owner", "viewer"]);
}

#[tokio::test]
async fn of_two_writes_that_expect_one_revision_one_commits() {
    let (db, first, second) = two_instances(POLICY).await;
    let write = |one: &str, _: &str| json!({"org": "acme", "expected_revision": 1, "changes": [{"delete_group": {"name": one}}]});
    assert_eq!(
        outcomes(race(&db, [&first.operator, &second.operator], "Write", write).await),
        ["REVISION_MISMATCH", "won"]
    );
}
