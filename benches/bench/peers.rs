//! The servers that Lictor is measured beside: an empty tonic handler, and Cerbos.

use std::{
    collections::HashMap,
    process::{Child, Command, Stdio},
};

use lictor::{
    internals::server::grpc::decision_service_server::{DecisionService, DecisionServiceServer},
    v1,
};
use prost::Message;
use tempfile::TempDir;
use tonic::{Request, Response, Status};

use crate::{
    load::{Call, Load},
    questions::Question,
    support::{eventually, free_address, scratch_folder},
};

pub struct Peer {
    pub process: Child,
    pub address: String,
    _folder: TempDir,
}

impl Drop for Peer {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

impl Peer {
    async fn start(command: &mut Command, address: String, folder: TempDir) -> Self {
        let peer = Self {
            process: command.stdout(Stdio::null()).spawn().unwrap(),
            address,
            _folder: folder,
        };
        eventually("the peer listens", async || {
            std::net::TcpStream::connect(&peer.address).is_ok()
        })
        .await;
        peer
    }

    pub async fn floor() -> Self {
        let address = free_address();
        let mut command = Command::new(std::env::current_exe().unwrap());
        Self::start(command.args(["--floor", &address.clone()]), address, scratch_folder()).await
    }

    /// At its best: one rule, no conditions, no audit log, and roles that the caller supplies.
    pub async fn cerbos() -> Self {
        let (folder, address) = (scratch_folder(), free_address());
        let policy =
            "{apiVersion: api.cerbos.dev/v1, resourcePolicy: {version: default, resource: doc,
                       rules: [{actions: [read], effect: EFFECT_ALLOW, roles: [reader]}]}}";
        let policy: String = policy.split_whitespace().map(|word| format!("{word} ")).collect();
        std::fs::write(folder.path().join("doc.yaml"), format!("---\n{policy}\n")).unwrap();
        let settings = [
            format!("server.grpcListenAddr={address}"),
            format!("server.httpListenAddr={}", free_address()),
            "server.metricsEnabled=false".into(),
            "storage.driver=disk".into(),
            format!("storage.disk.directory={}", folder.path().display()),
            "storage.disk.watchForChanges=false".into(),
        ];
        let mut command = Command::new("cerbos");
        command.env("CERBOS_NO_TELEMETRY", "1").args(["server", "--log-level=error"]);
        Self::start(command.args(settings.map(|it| format!("--set={it}"))), address, folder).await
    }

    pub fn cerbos_load(&self, questions: &[Question], batch: usize) -> Load {
        let call = |questions: &[Question]| {
            let entry = |it: &Question| Entry {
                actions: vec![if it.allowed { "read" } else { "write" }.into()],
                resource: Some(Resource { kind: "doc".into(), id: it.scope.clone() }),
            };
            let principal = Some(Principal {
                id: questions[0].principal.clone(),
                roles: vec!["reader".into()],
            });
            let request =
                CheckResources { principal, resources: questions.iter().map(entry).collect() };
            Call::new(request, questions.iter().map(|it| it.allowed))
        };
        let answers = |message: &[u8]| {
            let results = Checked::decode(message).unwrap().results;
            results.iter().map(|it| it.actions.values().eq([&ALLOW])).collect()
        };
        let path = "/cerbos.svc.v1.CerbosService/CheckResources";
        Load::new(
            self.process.id(),
            &self.address,
            path,
            questions.chunks_exact(batch).map(call).collect(),
            answers,
        )
    }
}

struct Floor;

#[tonic::async_trait]
impl DecisionService for Floor {
    async fn check(
        &self,
        _: Request<v1::CheckRequest>,
    ) -> Result<Response<v1::CheckResponse>, Status> {
        Ok(Response::new(Default::default()))
    }

    async fn batch_check(
        &self,
        _: Request<v1::BatchCheckRequest>,
    ) -> Result<Response<v1::BatchCheckResponse>, Status> {
        Ok(Response::new(Default::default()))
    }
}

/// With tonic's and tokio's stock settings and the system's allocator.
pub fn serve_floor(address: &str) {
    let server = tonic::transport::Server::builder().add_service(DecisionServiceServer::new(Floor));
    tokio::runtime::Runtime::new()
        .unwrap()
        .block_on(server.serve(address.parse().unwrap()))
        .unwrap();
}

// The fields of Cerbos's API that are used here.

const ALLOW: i32 = 1;

#[derive(Message)]
struct CheckResources {
    #[prost(message, tag = "3")]
    principal: Option<Principal>,
    #[prost(message, repeated, tag = "4")]
    resources: Vec<Entry>,
}

#[derive(Message)]
struct Principal {
    #[prost(string, tag = "1")]
    id: String,
    #[prost(string, repeated, tag = "3")]
    roles: Vec<String>,
}

#[derive(Message)]
struct Entry {
    #[prost(string, repeated, tag = "1")]
    actions: Vec<String>,
    #[prost(message, tag = "2")]
    resource: Option<Resource>,
}

#[derive(Message)]
struct Resource {
    #[prost(string, tag = "1")]
    kind: String,
    #[prost(string, tag = "3")]
    id: String,
}

#[derive(Message)]
struct Checked {
    #[prost(message, repeated, tag = "2")]
    results: Vec<Verdicts>,
}

#[derive(Message)]
struct Verdicts {
    #[prost(map = "string, int32", tag = "2")]
    actions: HashMap<String, i32>,
}
