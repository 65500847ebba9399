//! Measures the real binary against a real PostgreSQL. See `docs/performance.md`.

#![allow(clippy::expect_used, clippy::indexing_slicing, clippy::panic, clippy::unwrap_used)]

mod org;
#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
#[path = "../../tests/it/support/mod.rs"]
mod support;

use std::time::{Duration, Instant};

use lictor::internals::{
    admin::Caller,
    policy::{Bundle, Source},
};
use org::Org;
use support::{Db, Sidecar, request};

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let size = std::env::args().find_map(|arg| arg.parse().ok()).unwrap_or(100_000);
    let (db, file) = (Db::migrated().await, Org::generate("bench", size).file());
    let started = Instant::now();
    db.apply(&file).succeeded();
    println!("first apply of {size} principals: {:.1?}", started.elapsed());

    let started = Instant::now();
    let first = Sidecar::on_database(&db.sidecar_url, &["--org", "bench"]).await;
    println!(
        "start to first answer: {:.2?}; {} MB resident",
        started.elapsed(),
        first.resident_mb()
    );

    db.apply(support::ACME).succeeded();
    let sidecars = [
        Sidecar::on_database(&db.sidecar_url, &[]).await,
        Sidecar::on_database(&db.sidecar_url, &[]).await,
    ];
    let admin = db.admin();
    let connection = &mut db.connect().await;
    let enforced = async |org, principal, allowed| {
        let committed = Instant::now();
        for sidecar in &sidecars {
            while sidecar.check(request(org, principal, "doc:read")).await.unwrap().allowed
                != allowed
            {}
        }
        committed.elapsed()
    };

    let mut times = Vec::new();
    for round in 0..400 {
        let text = if round % 2 == 0 {
            support::ACME
        } else {
            support::ACME.split("bindings:").next().unwrap()
        };
        let bundle = Bundle::parse(&[Source::new("acme", text)]);
        admin.apply(&Caller::LOCAL, &bundle, false, &mut |_| {}).await.unwrap();
        times.extend(
            Some(enforced("acme", "user:ann", round % 2 == 0).await).filter(|_| round % 2 == 1),
        );
    }
    report("a binding removed by apply, until two sidecars deny", times);

    db.sql("INSERT INTO lictor.roles (org_id, name, permissions) SELECT id, 'probe', '{doc:read}' FROM lictor.orgs").await;
    let bind = "INSERT INTO lictor.bindings (org_id, holder, role, scope) SELECT org_id, 'user:u1', 'probe', ous.id
                FROM lictor.ous JOIN lictor.orgs ON orgs.id = org_id WHERE parent IS NULL AND orgs.name = 'bench'";
    let mut times = Vec::new();
    for _ in 0..200 {
        sqlx::query(bind).execute(&mut *connection).await.unwrap();
        enforced("bench", "user:u1", true).await;
        sqlx::query("DELETE FROM lictor.bindings WHERE role = 'probe'")
            .execute(&mut *connection)
            .await
            .unwrap();
        times.push(enforced("bench", "user:u1", false).await);
    }
    report("a binding removed in plain SQL, until two sidecars deny", times);
}

fn report(what: &str, mut times: Vec<Duration>) {
    times.sort();
    println!(
        "{what}: p50 {:.2?}, p99 {:.2?}",
        times[times.len() / 2],
        times[times.len() * 99 / 100]
    );
}
