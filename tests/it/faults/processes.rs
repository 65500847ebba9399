//! What can happen to Lictor's own processes.

use std::time::Duration;

use base64::prelude::*;
use lictor::v1::{CheckRequest, Reason, WatchRequest, watch_service_client::WatchServiceClient};
use nix::sys::signal::Signal;
use serde_json::json;
use tonic::Code;
use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};

use crate::support::{ACME, Db, Instance, Proxy, REVOKE, Sidecar, acme_with, request};

#[tokio::test]
async fn a_sidecar_that_was_paused_for_longer_than_the_bound_allows_nothing_stale() {
    let db = Db::with(ACME).await;
    let proxy = Proxy::to(&db).await;
    let sidecar =
        Sidecar::on_database(&proxy.url, &["--org", "acme", "--max-staleness", "1s"]).await;
    sidecar.pause();
    db.sql(REVOKE).await;
    // The pause is the fault itself. The check then gets there before the change can.
    tokio::time::sleep(Duration::from_millis(1_100)).await;
    proxy.hold(Some("lictor.changes"));
    sidecar.signal(Signal::SIGCONT);
    assert_eq!(sidecar.read_by("user:ann").await, Err(Code::Unavailable));
    proxy.hold(None);
    sidecar.comes_to("user:ann", Ok(Reason::NoMatch)).await;
}

#[tokio::test]
async fn an_admin_process_that_is_killed_during_a_large_apply_leaves_nothing_behind() {
    let db = Db::with(ACME).await;
    let proxy = Proxy::to(&db).await;
    let (instance, sidecar) = (
        Instance::at(&proxy.db.admin_url, &[]).await,
        Sidecar::on_database(&db.sidecar_url, &[]).await,
    );
    // By then the old binding is deleted and the principals are written.
    proxy.hold(Some("INSERT INTO lictor.bindings"));
    let larger = acme_with(25_000).replace("principal: \"user:ann\"", "principal: \"user:bob\"");
    let apply = instance
        .operator
        .call("Apply", json!({"files": [{"content": BASE64_STANDARD.encode(larger)}]}));
    let (applied, ()) = tokio::join!(apply, async {
        proxy.is_holding().await;
        instance.sidecar.signal(Signal::SIGKILL);
        proxy.hold(None);
    });
    assert!(applied.is_err());
    assert_eq!(db.apply(ACME).succeeded().stdout, "acme: no changes, revision 1\n");
    assert_eq!(sidecar.read_by("user:ann").await, Ok(Reason::Binding));
}

#[tokio::test]
async fn sigterm_finishes_the_calls_in_progress_and_waits_for_no_stream_for_ever() {
    let db = Db::with(ACME).await;
    let proxy = Proxy::to(&db).await;
    let sidecar = Sidecar::on_database(&proxy.url, &["--org", "acme"]).await;
    let _never_ends = HealthClient::new(sidecar.channel.clone())
        .watch(HealthCheckRequest::default())
        .await
        .unwrap();
    let watch = WatchRequest { after_revision: 1, ..Default::default() };
    let mut watch =
        WatchServiceClient::new(sidecar.channel.clone()).watch(watch).await.unwrap().into_inner();
    proxy.hold(Some("lictor.changes"));
    let (in_progress, ()) = tokio::join!(
        sidecar.check(CheckRequest { min_revision: 2, ..request("", "user:ann", "doc:read") }),
        async {
            proxy.is_holding().await;
            sidecar.signal(Signal::SIGTERM);
            assert_eq!(watch.message().await.unwrap_err().code(), Code::Unavailable);
            proxy.hold(None);
        }
    );
    assert_eq!(in_progress.unwrap_err().code(), Code::FailedPrecondition);
    assert_eq!(sidecar.stop().await, Some(0));
}
