//! Sidecars follow PostgreSQL.

use futures_util::future::join_all;
use lictor::v1::{CheckRequest, Reason};
use tonic::Code;

use crate::support::{ACME, Db, Proxy, Sidecar, eventually, request};

const BIND_BOB: &str = "INSERT INTO lictor.bindings (org_id, holder, role, scope)
                        SELECT org_id, 'group:staff', 'reader', id FROM lictor.ous WHERE parent IS NULL";

#[tokio::test]
async fn a_binding_removed_by_apply_or_in_plain_sql_stops_working_on_every_sidecar() {
    let db = Db::with(ACME).await;
    db.sql(BIND_BOB).await;
    let sidecars = [
        Sidecar::on_database(&db.sidecar_url, &[]).await,
        Sidecar::on_database(&db.sidecar_url, &["--org", "acme"]).await,
    ];
    for (sidecar, principal) in sidecars.iter().flat_map(|it| [(it, "user:ann"), (it, "user:bob")])
    {
        assert_eq!(sidecar.read_by(principal).await, Ok(Reason::Binding));
    }
    db.apply(ACME.split("bindings:").next().unwrap()).succeeded();
    for sidecar in &sidecars {
        sidecar.comes_to("user:ann", Ok(Reason::NoMatch)).await;
        assert_eq!(sidecar.read_by("user:bob").await, Ok(Reason::Binding));
    }
    assert_eq!(db.sql("DELETE FROM lictor.bindings WHERE holder = 'group:staff'").await, 1);
    for sidecar in &sidecars {
        sidecar.comes_to("user:bob", Ok(Reason::NoMatch)).await;
        assert_eq!(sidecar.loads(), 1, "both came through the change log");
    }
}

#[tokio::test]
async fn a_change_arrives_by_notification_without_waiting_for_the_heartbeat() {
    let db = Db::with(ACME).await;
    let proxy = Proxy::to(&db).await;
    let sidecar = Sidecar::on_database(&proxy.url, &["--org", "acme"]).await;
    let mut between_heartbeats = 0;
    for (change, reason) in
        [(BIND_BOB, Reason::Binding), ("DELETE FROM lictor.bindings", Reason::NoMatch)].repeat(5)
    {
        let heartbeats = proxy.heartbeats();
        db.sql(change).await;
        sidecar.comes_to("user:bob", Ok(reason)).await;
        between_heartbeats += usize::from(proxy.heartbeats() == heartbeats);
    }
    assert!(between_heartbeats >= 2);
}

#[tokio::test]
async fn a_check_on_a_cached_organization_sends_no_query_and_misses_share_one_load() {
    let db = Db::with(ACME).await;
    let proxy = Proxy::to(&db).await;
    let sidecar = Sidecar::on_database(&proxy.url, &[]).await;
    let first = join_all((0..50).map(|_| sidecar.read_by("user:ann"))).await;
    assert_eq!(first, [Ok(Reason::Binding); 50]);
    assert_eq!(sidecar.loads(), 1);

    let queries = proxy.queries();
    assert!(queries > 10, "the proxy sees the load");
    for principal in (0..500).map(|n| format!("user:{n}")).chain(["user:ann".into()]) {
        let check = CheckRequest { min_revision: 1, ..request("acme", &principal, "doc:read") };
        assert_eq!(sidecar.check(check).await.unwrap().allowed, principal == "user:ann");
    }
    assert_eq!(proxy.queries(), queries);
}

#[tokio::test]
async fn min_revision_fetches_at_once_and_refuses_a_revision_to_come() {
    let db = Db::with(ACME).await;
    let proxy = Proxy::to(&db).await;
    proxy.drop_notifications();
    let sidecar = Sidecar::on_database(&proxy.url, &["--org", "acme"]).await;
    let at = |min_revision| {
        sidecar.check(CheckRequest { min_revision, ..request("", "user:bob", "doc:read") })
    };
    for (revision, change) in (2..).zip([BIND_BOB, "DELETE FROM lictor.bindings"].repeat(3)) {
        db.sql(change).await;
        let response = at(revision).await.unwrap();
        assert_eq!((response.allowed, response.revision), (change == BIND_BOB, revision));
    }
    assert_eq!(at(8).await.unwrap_err().code(), Code::FailedPrecondition);
    assert_eq!(at(u64::MAX).await.unwrap_err().code(), Code::FailedPrecondition);
}

#[tokio::test]
async fn an_organization_is_followed_through_its_creation_and_deletion() {
    let db = Db::migrated().await;
    let sidecar = Sidecar::on_database(&db.sidecar_url, &[]).await;
    assert_eq!(sidecar.read_by("user:ann").await, Ok(Reason::UnknownOrg));
    db.apply(ACME).succeeded();
    sidecar.comes_to("user:ann", Ok(Reason::Binding)).await;
    db.sql("DELETE FROM lictor.orgs").await;
    sidecar.comes_to("user:ann", Ok(Reason::UnknownOrg)).await;
    db.apply("org: acme").succeeded();
    sidecar.comes_to("user:ann", Ok(Reason::UnknownPrincipal)).await;
}

#[tokio::test]
async fn a_confined_sidecar_serves_no_other_organization() {
    let db = Db::with(&format!("{ACME}---\norg: other")).await;
    assert_eq!(
        Sidecar::on_database(&db.sidecar_url, &["--org", "other"]).await.read_by("user:ann").await,
        Ok(Reason::UnknownOrg)
    );
}

#[tokio::test]
async fn a_catalog_change_reaches_the_organizations_that_use_it() {
    let catalog = |key| format!("catalog: core\nroles: [{{name: user, permissions: ['{key}']}}]\n");
    let org = "---\n{org: acme, catalogs: [core], principals: ['user:ann'], bindings: [{principal: 'user:ann', role: user}]}";
    let db = Db::with(&(catalog("doc:read") + org)).await;
    let sidecar = Sidecar::on_database(&db.sidecar_url, &[]).await;
    assert_eq!(sidecar.read_by("user:ann").await, Ok(Reason::Binding));
    db.apply(&catalog("doc:edit")).succeeded();
    sidecar.comes_to("user:ann", Ok(Reason::NoMatch)).await;
    db.sql("UPDATE lictor.catalog_roles SET denies = '{doc:*}' WHERE catalog = 'core'").await;
    sidecar.comes_to("user:ann", Ok(Reason::Denied)).await;
}

#[tokio::test]
async fn a_change_too_large_to_list_is_loaded_afresh() {
    let db = Db::with(ACME).await;
    let sidecar = Sidecar::on_database(&db.sidecar_url, &["--org", "acme"]).await;
    let many = "INSERT INTO lictor.principals (org_id, id, home)
                SELECT org_id, 'user:' || n, id FROM lictor.ous, generate_series(0, 10000) AS n WHERE parent IS NULL";
    db.sql(&format!("{many}; DELETE FROM lictor.bindings")).await;
    sidecar.comes_to("user:ann", Ok(Reason::NoMatch)).await;
    assert_eq!(sidecar.read_by("user:10000").await, Ok(Reason::NoMatch));
    assert_eq!(db.number("SELECT count(*) FROM lictor.changes").await, 0);
}

#[tokio::test]
async fn in_an_outage_it_answers_from_memory_until_the_bound_and_then_recovers() {
    let db = Db::with(ACME).await;
    let proxy = Proxy::to(&db).await;
    let patient = Sidecar::on_database(&proxy.url, &["--org", "acme"]).await;
    let strict =
        Sidecar::on_database(&proxy.url, &["--org", "acme", "--max-staleness", "1s"]).await;
    proxy.set_down(true);
    db.sql("DELETE FROM lictor.bindings").await;
    strict.comes_to("user:ann", Err(Code::Unavailable)).await;
    assert_eq!(patient.read_by("user:ann").await, Ok(Reason::Binding));
    proxy.set_down(false);
    for sidecar in [&patient, &strict] {
        eventually("it recovers", async || {
            sidecar.read_by("user:ann").await == Ok(Reason::NoMatch)
        })
        .await;
    }
}
