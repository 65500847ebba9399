//! The decision listener, with health and reflection.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use anyhow::Context;
use tokio::sync::oneshot;
use tonic::{
    server::NamedService,
    transport::{Server, server::TcpIncoming},
};
use tonic_health::{ServingStatus, server::HealthReporter};
use tracing::info;

use super::decision::Decisions;
use crate::{cache::Cache, model::limits, v1::decision_service_server::DecisionServiceServer};

const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
/// How long calls in progress get to finish. Without a bound, an open stream would wait for ever.
const DRAIN: Duration = Duration::from_secs(5);

/// A socket that is listening.
pub struct Bound {
    incoming: TcpIncoming,
    pub address: SocketAddr,
}

impl Bound {
    pub async fn to(address: &str) -> anyhow::Result<Self> {
        let listener = tokio::net::TcpListener::bind(address).await;
        let listener = listener.with_context(|| format!("cannot listen on {address}"))?;
        // The server's own `tcp_nodelay` does not apply to a socket that it is handed.
        Ok(Self {
            address: listener.local_addr()?,
            incoming: TcpIncoming::from(listener).with_nodelay(Some(true)),
        })
    }
}

/// Serves until `shutdown` completes and the calls in progress have drained.
pub async fn serve(
    bound: Bound,
    cache: Arc<Cache>,
    shutdown: impl Future<Output = ()>,
) -> anyhow::Result<()> {
    let (health, health_service) = tonic_health::server::health_reporter();
    report(&health, ServingStatus::NotServing).await;
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let decisions = DecisionServiceServer::new(Decisions(cache.clone()));
    let (stop, stopped) = oneshot::channel::<()>();
    let server = Server::builder()
        .add_service(decisions.max_decoding_message_size(limits::REQUEST_BYTES))
        .add_service(health_service)
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?)
        .serve_with_incoming_shutdown(bound.incoming, async {
            let _ = stopped.await;
        });

    let life = async {
        let become_ready = async {
            cache.ready().await;
            report(&health, ServingStatus::Serving).await;
            info!("ready");
            std::future::pending().await
        };
        tokio::select! {
            () = become_ready => {}
            () = shutdown => {}
        }
        info!("shutting down");
        report(&health, ServingStatus::NotServing).await;
        drop(stop);
        tokio::time::sleep(DRAIN).await;
    };
    info!("decisions on {}", bound.address);
    tokio::select! {
        biased;
        () = life => Ok(()),
        served = server => Ok(served?),
    }
}

async fn report(health: &HealthReporter, status: ServingStatus) {
    for service in ["", DecisionServiceServer::<Decisions>::NAME] {
        health.set_service_status(service, status).await;
    }
}
