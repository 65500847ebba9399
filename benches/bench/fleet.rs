//! Many sidecars on one PostgreSQL, and many organizations in one sidecar.

use std::time::{Duration, Instant};

use crate::{
    measure::{cpu_time, time},
    org::Org,
    report::{self, row, target},
    support::{ACME, Db, Sidecar, eventually, request},
    writes,
};

const SIDECARS: usize = 120;
const ORGS: usize = 10_000;
const IDLE: Duration = Duration::from_secs(10);

fn spent(pids: &[u32]) -> Duration {
    pids.iter().map(|pid| cpu_time(*pid)).sum()
}

async fn percent_of_a_core(pids: &[u32]) -> f64 {
    let before = spent(pids);
    tokio::time::sleep(IDLE).await;
    100.0 * (spent(pids) - before).div_duration_f64(IDLE)
}

pub async fn run() {
    report::heading("Fleets");
    many_sidecars().await;
    many_orgs().await;
}

async fn many_sidecars() {
    const WRITES: usize = 100;
    let db = Db::with(&Org::generate("bench", 1_000).file()).await;
    db.sql(writes::PROBE).await;
    let mut sidecars = Vec::new();
    for _ in 0..SIDECARS {
        sidecars.push(Sidecar::on_database(&db.sidecar_url, &["--org", "bench"]).await);
    }
    let connections = "SELECT count(*) FROM pg_stat_activity WHERE usename = 'sidecar' AND datname = current_database()";
    eventually("each has one connection", async || db.number(connections).await == SIDECARS as u64)
        .await;
    let backends =
        db.column("SELECT pid::text FROM pg_stat_activity WHERE usename = 'sidecar'").await;
    let backends = Vec::from_iter(backends.iter().map(|pid| pid.parse().unwrap()));
    let idle = percent_of_a_core(&backends).await;
    row(
        format!("PostgreSQL under {SIDECARS} idle sidecars"),
        format!("{} connections; {idle:.1}% of a core", backends.len()),
    );
    let before = spent(&backends);
    let times = writes::until_enforced(&db, &sidecars, writes::BINDING, WRITES / 2).await;
    row("From a commit until all of them enforce it", times);
    row(
        "PostgreSQL's CPU time for each sidecar and write",
        time((spent(&backends) - before) / (WRITES * SIDECARS) as u32),
    );
}

async fn many_orgs() {
    let db = Db::with(ACME).await;
    // Copied in SQL, which is quicker than as many applies.
    db.sql(&format!(
        "INSERT INTO lictor.orgs (name) SELECT 'org' || generate_series(0, {ORGS} - 1)"
    ))
    .await;
    for (table, columns) in [
        ("ous", "id, parent, name"),
        ("roles", "name, permissions"),
        ("principals", "id, home"),
        ("groups", "name, ou"),
        ("memberships", "holder, group_name"),
        ("bindings", "holder, role, scope"),
    ] {
        let rows = format!("SELECT {columns} FROM lictor.{table}");
        let copies = format!(
            "SELECT orgs.id, it.* FROM lictor.orgs, ({rows}) AS it WHERE orgs.name <> 'acme'"
        );
        db.sql(&format!("ANALYZE lictor.orgs, lictor.revisions; INSERT INTO lictor.{table} (org_id, {columns}) {copies}")).await;
    }
    db.sql("VACUUM ANALYZE").await;
    let sidecar = Sidecar::on_database(&db.sidecar_url, &[]).await;
    let empty = sidecar.resident_mb();
    target("Resident memory with nothing loaded", format!("{empty} MB"), "under 20 MB", empty < 20);
    let started = Instant::now();
    for index in 0..ORGS {
        assert!(
            sidecar
                .check(request(&format!("org{index}"), "user:ann", "doc:read"))
                .await
                .unwrap()
                .allowed
        );
    }
    row("The first check in a small organization", time(started.elapsed() / ORGS as u32));
    let (idle, resident) = (percent_of_a_core(&[sidecar.pid()]).await, sidecar.resident_mb());
    let measured = format!("{resident} MB; {idle:.1}% of a core when idle");
    target(
        "10,000 of them in one sidecar",
        measured,
        "within 512 MiB, under 2%",
        resident < 512 && idle < 2.0,
    );
}
