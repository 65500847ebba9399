//! Writes and reads that overlap.

use lictor::v1::{CheckRequest, Reason};
use serde_json::json;

use crate::support::{ACME, Db, Instance, Proxy, REVOKE, Sidecar, acme_with, request};

#[tokio::test]
async fn a_revoke_that_commits_while_the_cache_is_loading_holds() {
    // A small organization is loaded on the listener's connection, and a large one beside it.
    for principals in [0, 2_500] {
        let db = Db::with(&acme_with(principals)).await;
        let proxy = Proxy::to(&db).await;
        let sidecar =
            Sidecar::on_database(&proxy.url, &["--heartbeat", "1h", "--max-staleness", "4h"]).await;
        proxy.hold(Some("applied FROM lictor.bindings"));
        let (during, ()) = tokio::join!(sidecar.read_by("user:ann"), async {
            proxy.is_holding().await;
            db.sql(REVOKE).await;
            proxy.hold(None);
        });
        assert!(principals == 0 || during == Ok(Reason::NoMatch), "{during:?}");
        sidecar.comes_to("user:ann", Ok(Reason::NoMatch)).await;
    }
}

#[tokio::test]
async fn two_revokes_that_start_in_one_order_and_commit_in_the_other_both_hold() {
    let db = Db::with(
        &ACME.replace("bindings: [", "bindings: [{principal: 'user:bob', role: reader}, "),
    )
    .await;
    let sidecar = Sidecar::on_database(&db.sidecar_url, &["--org", "acme"]).await;
    let mut first = db.connect().await;
    sqlx::raw_sql("BEGIN; SELECT pg_current_xact_id()").execute(&mut first).await.unwrap();
    db.sql(REVOKE).await;
    sidecar.comes_to("user:ann", Ok(Reason::NoMatch)).await;
    sqlx::raw_sql("DELETE FROM lictor.bindings").execute(&mut first).await.unwrap();
    // A third cannot overtake it now, since it has its revision.
    tokio::join!(
        db.sql("UPDATE lictor.principals SET disabled = true WHERE id = 'user:ann'"),
        async {
            db.someone_waits().await;
            sqlx::raw_sql("COMMIT").execute(&mut first).await.unwrap();
        }
    );
    sidecar.comes_to("user:ann", Ok(Reason::PrincipalDisabled)).await;
    assert_eq!((sidecar.read_by("user:bob").await, sidecar.loads()), (Ok(Reason::NoMatch), 1));
}

#[tokio::test]
async fn every_sidecar_follows_an_inherited_role_that_is_edited_through_another_instance() {
    let roles =
        "roles: [{name: reader, inherits: [middle]}, {name: middle, inherits: [base]}, {name: base";
    let (db, instance) = Instance::with(&ACME.replace("roles: [{name: reader", roles)).await;
    let sidecars = [&instance.sidecar, &Sidecar::on_database(&db.sidecar_url, &[]).await];
    for (permissions, reason) in
        [(json!(["doc:read"]), Reason::Binding), (json!([]), Reason::NoMatch)]
    {
        let edit = json!({"org": "acme", "role": {"name": "base", "permissions": permissions}, "update_mask": "permissions"});
        instance.operator.ok("UpdateRole", edit).await;
        for sidecar in sidecars {
            sidecar.comes_to("user:ann", Ok(reason)).await;
        }
    }
}

#[tokio::test]
async fn an_answer_never_flickers_while_other_writes_stream_in() {
    let db = Db::with(ACME).await;
    let sidecar = Sidecar::on_database(&db.sidecar_url, &["--org", "acme"]).await;
    // Each makes the sidecar read the very binding again.
    let writes = async {
        let connection = &mut db.connect().await;
        for _ in 0..200 {
            let touch = "UPDATE lictor.bindings SET applied = NOT applied; UPDATE lictor.roles SET description = random()";
            sqlx::raw_sql(touch).execute(&mut *connection).await.unwrap();
        }
    };
    let checks = async {
        let mut revisions = std::collections::BTreeSet::new();
        while revisions.last() != Some(&201) {
            let response = sidecar.check(request("acme", "user:ann", "doc:read")).await.unwrap();
            assert!(response.allowed && revisions.last() <= Some(&response.revision));
            revisions.insert(response.revision);
        }
    };
    tokio::join!(writes, checks);
}

#[tokio::test]
async fn a_providers_group_counts_for_its_own_request_alone() {
    let db = Db::with(&ACME.replace("principal: \"user:ann\"", "principal: \"idp:staff\"")).await;
    let sidecar = Sidecar::on_database(&db.sidecar_url, &[]).await;
    for present in [true, false, true] {
        let idp_groups = Vec::from_iter(present.then(|| "staff".into()));
        assert_eq!(
            sidecar
                .check(CheckRequest { idp_groups, ..request("acme", "user:ann", "doc:read") })
                .await
                .unwrap()
                .allowed,
            present
        );
    }
}

#[tokio::test]
async fn access_through_a_diamond_of_groups_lasts_until_both_ways_are_cut() {
    let groups = "groups: [{name: top, members: ['group:left', 'group:right']}, {name: left, members: ['group:staff']}, {name: right, members: ['group:staff']}, ";
    let db = Db::with(
        &ACME
            .replace("groups: [", groups)
            .replace("principal: \"user:ann\"", "principal: \"group:top\""),
    )
    .await;
    let sidecar = Sidecar::on_database(&db.sidecar_url, &["--org", "acme"]).await;
    for (min_revision, side, allowed) in [(2, "left", true), (3, "right", false)] {
        db.sql(&format!("DELETE FROM lictor.memberships WHERE holder = 'group:{side}'")).await;
        assert_eq!(
            sidecar
                .check(CheckRequest { min_revision, ..request("acme", "user:bob", "doc:read") })
                .await
                .unwrap()
                .allowed,
            allowed
        );
        assert_eq!(
            db.number("SELECT lictor.allows('acme', 'user:bob', 'doc:read')::int").await,
            u64::from(allowed)
        );
    }
}

#[tokio::test]
async fn the_log_is_trimmed_and_a_sidecar_that_is_behind_it_loads_afresh() {
    let db = Db::with(ACME).await;
    let proxy = Proxy::to(&db).await;
    let sidecar = Sidecar::on_database(&proxy.url, &["--org", "acme"]).await;
    proxy.set_down(true);
    db.sql("UPDATE lictor.retention SET revisions = 5, age = '0'").await;
    db.sql(REVOKE).await;
    let connection = &mut db.connect().await;
    for _ in 0..40 {
        sqlx::raw_sql("UPDATE lictor.groups SET description = random()")
            .execute(&mut *connection)
            .await
            .unwrap();
    }
    assert_eq!(db.number("SELECT count(*) FROM lictor.changes").await, 15);
    proxy.set_down(false);
    sidecar.comes_to("user:ann", Ok(Reason::NoMatch)).await;
}
