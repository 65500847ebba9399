//! Measures the real binary against a real PostgreSQL. Run it with `scripts/bench`, and see
//! `docs/performance.md`.

#![allow(clippy::expect_used, clippy::indexing_slicing, clippy::panic, clippy::unwrap_used)]

mod calls;
mod load;
mod measure;
mod org;
mod peers;
mod queries;
mod questions;
mod report;
#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
#[path = "../../tests/it/support/mod.rs"]
mod support;
mod writes;

use std::time::{Duration, Instant};

use clap::{Parser, ValueEnum};
use measure::{median, time};
use org::Org;
use questions::{Oracle, Question};
use report::target;
use support::{Db, Sidecar};

#[derive(Parser)]
struct Args {
    /// All of them if none is named
    parts: Vec<Part>,
    #[arg(long, default_value_t = 100_000)]
    principals: usize,
    #[arg(long, hide = true)]
    floor: Option<String>,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    Calls,
    Queries,
    Writes,
}

/// The benchmark organization, in a database.
pub struct Stored {
    db: Db,
    org: Org,
    questions: Vec<Question>,
}

fn main() {
    let args = Args::parse();
    match &args.floor {
        Some(address) => peers::serve_floor(address),
        None => tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .unwrap()
            .block_on(run(args)),
    }
}

async fn run(Args { parts, principals, .. }: Args) {
    let wants = |part| parts.is_empty() || parts.contains(&part);
    let stored = store(principals).await;
    if wants(Part::Calls) {
        calls::run(&stored).await;
    }
    if wants(Part::Queries) {
        queries::run(&stored).await;
    }
    if wants(Part::Writes) {
        writes::run(&stored).await;
    }
}

async fn store(principals: usize) -> Stored {
    report::heading(format!("Loading {principals} principals"));
    let (db, org) = (Db::migrated().await, Org::generate("bench", principals));
    let (file, questions) = (org.file(), Oracle::new(&org).questions(200_000));
    let scale = (principals as f64 / 100_000.0).max(1.0);
    let timed = |what, took: Duration, seconds: f64| {
        let limit = seconds * scale;
        target(what, time(took), &format!("under {limit} s"), took.as_secs_f64() < limit);
    };
    let started = Instant::now();
    db.apply(&file).succeeded();
    timed("The first `apply`", started.elapsed(), 20.0);
    db.sql(writes::PROBE).await;
    // As autovacuum would have, and so that it does not in the middle of a measurement.
    db.sql("VACUUM ANALYZE").await;

    let mut starts = Vec::new();
    for _ in 0..3 {
        let started = Instant::now();
        let sidecar = Sidecar::on_database(&db.sidecar_url, &["--org", "bench"]).await;
        assert_eq!(
            sidecar.check(questions[0].request("bench")).await.unwrap().allowed,
            questions[0].allowed
        );
        starts.push((started.elapsed(), sidecar.resident_mb()));
    }
    let (took, resident) = median(starts, |it| it.0.as_secs_f64());
    timed("From start to first answer", took, 1.0);
    let limit = if principals > 100_000 { 500 } else { 64 };
    target(
        "Resident memory",
        format!("{resident} MB"),
        &format!("under {limit} MB"),
        resident < limit,
    );
    Stored { db, org, questions }
}
