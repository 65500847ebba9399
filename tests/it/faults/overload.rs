//! One organization, or a flood of made-up ones, does not take a sidecar from the others.

use futures_util::{StreamExt, stream};
use lictor::v1::{BatchCheckItem, BatchCheckRequest, CheckRequest, Reason};
use tonic::Code;

use crate::support::{ACME, Db, Proxy, REVOKE, Sidecar, acme_with, eventually, request};

fn named(org: &str, policy: &str) -> String {
    format!("---\n{}", policy.replace("acme", org))
}

#[tokio::test]
async fn while_a_large_organization_loads_others_load_and_follow_their_changes() {
    let db =
        Db::with(&[ACME, &named("huge", &acme_with(2_500)), &named("small", ACME)].concat()).await;
    let proxy = Proxy::to(&db).await;
    let sidecar = Sidecar::on_database(&proxy.url, &[]).await;
    assert_eq!(sidecar.read_by("user:ann").await, Ok(Reason::Binding));
    let mut lock = db.connect().await;
    // It stalls a load of the large one alone, and does so in the database.
    let stall = "CREATE FUNCTION stalls(id text) RETURNS boolean LANGUAGE sql COST 1
                   RETURN id <> 'user:2499' OR current_query() !~ 'home, disabled' OR pg_advisory_xact_lock_shared(1) IS NOT NULL;
                 ALTER TABLE lictor.principals ENABLE ROW LEVEL SECURITY;
                 CREATE POLICY stall ON lictor.principals USING (stalls(id)); SELECT pg_advisory_lock(1)";
    sqlx::raw_sql(stall).execute(&mut lock).await.unwrap();
    let (huge, ()) = tokio::join!(sidecar.check(request("huge", "user:0", "doc:read")), async {
        db.someone_waits().await;
        assert!(sidecar.check(request("small", "user:ann", "doc:read")).await.unwrap().allowed);
        db.sql(REVOKE).await;
        sidecar.comes_to("user:ann", Ok(Reason::NoMatch)).await;
        let open = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND usename = 'sidecar'";
        assert_eq!(db.number(open).await, 2);
        drop(lock);
    });
    assert_eq!(huge.unwrap().reason(), Reason::NoMatch);
}

#[tokio::test]
async fn a_million_checks_with_made_up_names_neither_grow_its_memory_nor_crowd_out_a_real_one() {
    let db = Db::with(ACME).await;
    let sidecar = Sidecar::on_database(&db.sidecar_url, &[]).await;
    assert_eq!(sidecar.read_by("user:ann").await, Ok(Reason::Binding));
    let flood = async |numbers: std::ops::Range<usize>| {
        let one = async |n: usize| {
            let (org, checks) = if n.is_multiple_of(50) {
                ("acme".into(), 2_451)
            } else {
                (format!("{n:0250}"), 1)
            };
            let item = |m| BatchCheckItem {
                principal: format!("user:{n}-{m}"),
                permission: "doc:read".into(),
                ..Default::default()
            };
            let batch = BatchCheckRequest {
                org,
                checks: (0..checks).map(item).collect(),
                ..Default::default()
            };
            assert!(sidecar.batch(batch).await.unwrap().results.iter().all(|it| !it.allowed));
            if n.is_multiple_of(1_000) {
                let ahead =
                    CheckRequest { min_revision: 2, ..request("acme", "user:ann", "doc:read") };
                assert_eq!(
                    sidecar.check(ahead).await.unwrap_err().code(),
                    Code::FailedPrecondition
                );
            }
        };
        stream::iter(numbers).for_each_concurrent(32, one).await;
    };
    flood(0..6_000).await;
    // A leak shows in every million. The allocator's peak may rise in one, with the calls in flight.
    let mut resident = vec![sidecar.resident_mb()];
    for first in [6_000, 26_000, 46_000] {
        flood(first..first + 20_000).await;
        resident.push(sidecar.resident_mb());
        if matches!(resident[..], [.., before, after] if after <= before + 5) {
            return;
        }
    }
    panic!("it keeps growing: {resident:?} MB");
}

#[tokio::test]
async fn an_organization_that_is_larger_than_the_budget_is_loaded_once() {
    let db = Db::with(&[&*acme_with(15_000), &named("small", ACME)].concat()).await;
    let sidecar = Sidecar::on_database(&db.sidecar_url, &["--cache-mib", "1"]).await;
    for org in ["acme", "small"].repeat(20) {
        assert!(sidecar.check(request(org, "user:ann", "doc:read")).await.unwrap().allowed);
    }
    sidecar.logged_after("larger than --cache-mib").await;
    assert_eq!(sidecar.loads(), 2);
}

#[tokio::test]
async fn organizations_that_do_not_fit_together_are_evicted_without_a_load_for_each_check() {
    let db = Db::with(&[acme_with(7_000), named("other", &acme_with(7_000))].concat()).await;
    let sidecar = Sidecar::on_database(&db.sidecar_url, &["--cache-mib", "1"]).await;
    for org in ["acme", "other"].repeat(20) {
        let answer = sidecar.check(request(org, "user:ann", "doc:read")).await;
        assert!(
            answer.map_or_else(|status| status.message().contains("--cache-mib"), |it| it.allowed)
        );
    }
    assert!(sidecar.loads() < 10, "{} loads", sidecar.loads());
    // Each gets its turn, and comes back with what changed meanwhile.
    db.sql(REVOKE).await;
    sidecar.comes_to("user:ann", Ok(Reason::NoMatch)).await;
    eventually("the log has the third load", async || sidecar.loads() > 2).await;
}
