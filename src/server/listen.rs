//! The listeners, each with health and reflection.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use anyhow::Context;
use futures_util::future::try_join_all;
use prost::Message;
use tokio::sync::watch;
use tonic::{
    server::NamedService,
    service::Routes,
    transport::{self, server::TcpIncoming},
};
use tonic_health::{
    ServingStatus,
    pb::health_server::HealthServer,
    server::{HealthReporter, HealthService},
};
use tracing::info;

use super::{
    Authenticator, DecisionLog, Queries, Trail, admin_routes, decision::Decisions,
    lengthy::Lengthy, watch::Watches,
};
use crate::{
    cache::Cache,
    model::limits,
    v1::{
        decision_service_server::DecisionServiceServer, watch_service_server::WatchServiceServer,
    },
};

const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
/// How long calls in progress get to finish. Without a bound, an open stream would wait for ever.
const DRAIN: Duration = Duration::from_secs(5);

/// Calls in progress on one connection.
const STREAMS: u32 = 1_024;
/// A policy file of many megabytes arrives sooner in large frames.
const FRAME_BYTES: u32 = 256 << 10;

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

/// The listeners of one process.
pub struct Server {
    pub cache: Arc<Cache>,
    pub decisions: Bound,
    pub decision_log: DecisionLog,
    pub admin: Option<(Bound, Authenticator)>,
}

impl Server {
    /// Serves until `shutdown` completes and the calls in progress have drained.
    pub async fn run(self, shutdown: impl Future<Output = ()>) -> anyhow::Result<()> {
        let Self { cache, decisions, decision_log, admin } = self;
        let health = HealthReporter::new();
        report(&health, ServingStatus::NotServing).await;
        let (stop, stopped) = watch::channel(false);

        let (trail, lengthy) =
            (Arc::new(Trail::start(cache.clone(), decision_log)?), Lengthy::default());
        let service =
            Decisions { cache: cache.clone(), trail: trail.clone(), lengthy: lengthy.clone() };
        let routes = Routes::new(
            DecisionServiceServer::new(service).max_decoding_message_size(limits::REQUEST_BYTES),
        )
        .add_service(Queries::open(cache.clone(), lengthy.clone()).service())
        .add_service(WatchServiceServer::new(Watches::new(cache.clone(), stopped.clone())));
        let mut listeners = vec![("decisions", decisions, routes)];
        let queries = Some(Queries::guarded(cache.clone(), lengthy));
        listeners.extend(admin.map(|(bound, authenticator)| {
            ("admin API", bound, admin_routes(authenticator, queries))
        }));
        let mut servers = Vec::new();
        for (what, bound, routes) in listeners {
            info!("{what} on {}", bound.address);
            let mut stopped = stopped.clone();
            let stopping = async move { _ = stopped.wait_for(|stopped| *stopped).await };
            let routes = with_open_services(routes, &health, what == "decisions")?;
            servers.push(
                transport::Server::builder()
                    .max_concurrent_streams(STREAMS)
                    .max_frame_size(FRAME_BYTES)
                    .add_routes(routes)
                    .serve_with_incoming_shutdown(bound.incoming, stopping),
            );
        }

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
            stop.send_replace(true);
            tokio::time::sleep(DRAIN).await;
        };
        let served = tokio::select! {
            () = life => Ok(()),
            served = try_join_all(servers) => served.map(drop),
        };
        trail.flush().await;
        Ok(served?)
    }
}

/// Adds health and reflection, which anyone may call.
fn with_open_services(
    routes: Routes,
    health: &HealthReporter,
    for_decisions: bool,
) -> anyhow::Result<Routes> {
    let described = prost_types::FileDescriptorSet::decode(DESCRIPTORS)?;
    let names = described
        .file
        .iter()
        .flat_map(|file| &file.service)
        .map(|it| format!("lictor.v1.{}", it.name()));
    let for_services =
        |name: &str| ["lictor.v1.DecisionService", "lictor.v1.WatchService"].contains(&name);
    let here = names
        .filter(|name| for_services(name) == for_decisions || name == "lictor.v1.QueryService");
    let here = Vec::from_iter(here.chain(["grpc.health.v1.Health".into()]));
    let reflection = || {
        let builder = tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
            .register_encoded_file_descriptor_set(tonic_types::pb::FILE_DESCRIPTOR_SET);
        here.iter().fold(builder, |builder, name| builder.with_service_name(name))
    };
    Ok(routes
        .add_service(HealthServer::new(HealthService::from_health_reporter(health.clone())))
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?))
}

async fn report(health: &HealthReporter, status: ServingStatus) {
    for service in ["", DecisionServiceServer::<Decisions>::NAME] {
        health.set_service_status(service, status).await;
    }
}
