//! The example services, run as their users would run them.

use std::process::Command;

use crate::support::{
    ACME, Background, Run, Sidecar, free_address, http, listens, scratch_file, scratch_folder,
};

/// Over TCP and over a Unix socket.
async fn lets_through_refuses_and_fails_closed(service: impl Fn() -> Command) {
    let (policy, folder) = (scratch_file(ACME), scratch_folder());
    let socket = format!("unix:{}/lictor.sock", folder.path().display());
    let serve = ["serve", "--policy", policy.path().to_str().unwrap(), "--listen", &socket];
    let sidecar = Sidecar::start(&serve).await.ready().await;
    let mut services = Vec::new();
    for target in [&sidecar.address, &socket] {
        let address = free_address();
        let process = Background::start(service().args([&address, target]));
        listens(&address).await;
        let (status, body) = http(&address, "GET /", &[("x-user", "ann")]).await;
        assert!(status == 200 && body.contains("the document"), "{target}: {status} {body}");
        let (status, body) = http(&address, "GET /", &[("x-user", "bob")]).await;
        assert!(status == 403 && !body.contains("the document"), "{target}: {status} {body}");
        assert_eq!(http(&address, "GET /", &[]).await.0, 401);
        services.push((address, process));
    }
    // First it hangs, and then it is gone.
    sidecar.pause();
    for sidecar in [Some(sidecar), None] {
        for (address, _) in &services {
            assert_eq!(http(address, "GET /", &[("x-user", "ann")]).await.0, 503);
        }
        drop(sidecar);
    }
}

#[tokio::test]
async fn the_rust_service_is_guarded() {
    let built = std::path::Path::new(env!("CARGO_BIN_EXE_lictor")).with_file_name("examples/rust");
    assert!(built.exists(), "scripts/test builds it");
    lets_through_refuses_and_fails_closed(|| Command::new(&built)).await;
}

#[tokio::test]
async fn the_python_service_is_guarded() {
    let generated = scratch_folder();
    let mut protoc = Command::new("python3");
    protoc.args(["-m", "grpc_tools.protoc", "-I", "proto", "lictor/v1/decision.proto"]);
    protoc.args(
        ["python", "grpc_python"].map(|it| format!("--{it}_out={}", generated.path().display())),
    );
    Run::of(&mut protoc, b"").succeeded();
    let script = generated.path().join("service.py");
    std::fs::copy("examples/python/service.py", &script).unwrap();
    lets_through_refuses_and_fails_closed(|| program("python3", &script)).await;
}

#[tokio::test]
async fn the_node_service_is_guarded() {
    lets_through_refuses_and_fails_closed(|| program("node", "examples/node/service.js")).await;
}

fn program(interpreter: &str, script: impl AsRef<std::ffi::OsStr>) -> Command {
    let mut command = Command::new(interpreter);
    command.arg(script);
    command
}
