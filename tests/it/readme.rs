//! `lictor dev`, and the README's calls in real grpcurl.

use std::{path::Path, process::Command};

use crate::support::{Run, Sidecar, lictor, request, scratch_folder};

async fn dev(folder: &Path, adjust: impl FnOnce(&mut Command)) -> Sidecar {
    Sidecar::start_with(
        &["dev", "--data-dir", folder.to_str().unwrap(), "--admin-listen", "127.0.0.1:0"],
        adjust,
    )
    .await
    .ready()
    .await
}

/// Runs the grpcurl commands in `text`, and returns whether each was allowed.
fn paste(text: &str, address: &str) -> Vec<bool> {
    let text = text.replace("\\\n", " ").replace("127.0.0.1:7400", address);
    let calls =
        text.lines().filter(|line| line.trim().starts_with("grpcurl ") && line.contains("/Check"));
    calls
        .map(|call| {
            Run::of(Command::new("sh").args(["-c", call]), b"").succeeded().json()["allowed"]
                .as_bool()
                .unwrap()
        })
        .collect()
}

#[tokio::test]
async fn the_readmes_calls_and_the_printed_ones_give_an_allow_and_a_deny() {
    let folder = scratch_folder();
    let dev = dev(folder.path(), |_| {}).await;
    assert!(dev.log().contains("connected to the database"));
    assert_eq!(paste(include_str!("../../README.md"), &dev.address), [true, false]);
    assert_eq!(paste(&dev.log(), &dev.address), [true, false]);
    let describe = ["-plaintext", &dev.address, "describe", "lictor.v1.CheckRequest"];
    assert!(
        Run::of(Command::new("grpcurl").args(describe), b"")
            .succeeded()
            .stdout
            .contains("Never a pattern")
    );
}

#[tokio::test]
async fn dev_keeps_its_database_across_restarts_and_stops_it_on_exit() {
    let folder = scratch_folder();
    let first = dev(folder.path(), |_| {}).await;
    lictor(&["dev", "--data-dir", folder.path().to_str().unwrap(), "--listen", "127.0.0.1:0"])
        .refused("another");
    let (server, token) =
        (first.logged_after("admin API on ").await, folder.path().join("operator-token"));
    let apply = ["apply", "examples/policies/apps.yaml", "--server", &server];
    lictor(&[&apply[..], &["--token-file", token.to_str().unwrap()]].concat()).succeeded();
    assert!(!first.log().contains(&std::fs::read_to_string(token).unwrap()));
    assert_eq!(first.stop().await, Some(0));
    assert!(!folder.path().join("postgres/data/postmaster.pid").exists());
    let second = dev(folder.path(), |_| {}).await;
    assert!(second.check(request("tailspin", "user:ada", "tool:any")).await.unwrap().allowed);
    second.stop().await;
}

#[tokio::test]
async fn without_postgresql_dev_says_so_and_serves_the_examples_file() {
    let folder = scratch_folder();
    let dev = dev(folder.path(), |it| _ = it.env("LICTOR_PG_BIN", folder.path())).await;
    assert!(dev.log().contains("is not installed"));
    assert_eq!(paste(include_str!("../../README.md"), &dev.address), [true, false]);
}
