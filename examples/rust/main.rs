//! A service that Lictor guards: `cargo run --example rust -- 127.0.0.1:8000 127.0.0.1:7400`.

mod guard;

use axum::{Router, extract::Request, routing::get};
use guard::GuardLayer;
use lictor::v1::{CheckRequest, decision_service_client::DecisionServiceClient};
use tonic::transport::Endpoint;

/// The header stands in for your own authentication. Never take a client's word for who it is.
fn may_read(request: &Request) -> Option<CheckRequest> {
    let user = request.headers().get("x-user")?.to_str().ok()?;
    Some(CheckRequest {
        org: "acme".into(),
        principal: format!("user:{user}"),
        permission: "doc:read".into(),
        ..Default::default()
    })
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let [address, sidecar] = arguments.as_slice() else {
        return Err("pass the address to listen on, and Lictor's".into());
    };
    let url =
        if sidecar.starts_with("unix:") { sidecar.clone() } else { format!("http://{sidecar}") };
    let channel = Endpoint::from_shared(url)?.connect_lazy();
    let guard = GuardLayer { lictor: DecisionServiceClient::new(channel), question: may_read };
    let service = Router::new().route("/", get(async || "the document\n")).layer(guard);
    Ok(axum::serve(tokio::net::TcpListener::bind(address).await?, service).await?)
}
