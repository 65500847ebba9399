//! TLS on the listeners and to PostgreSQL.

use std::{fs, os::unix::fs::symlink};

use lictor::{
    internals::store::Database,
    v1::{Reason, decision_service_client::DecisionServiceClient},
};
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Identity};

use super::grpcurl_is_allowed;
use crate::support::{
    ACME, Authority, Bouncer, Db, Instance, OPERATOR_TOKEN, Sidecar, eventually, lictor, request,
    scratch_file, scratch_folder,
};

const HOST: &[&str] = &["127.0.0.1"];

#[tokio::test]
async fn certificates_are_required_and_rotate_without_a_restart() {
    let (policy, folder) = (scratch_file(ACME), scratch_folder());
    let at = |name: &str| folder.path().join(name);
    let (old, new) = (Authority::new("old"), Authority::new("new"));
    let (old_client, new_client) = (old.issue(&["app"], &at("a")), new.issue(&["app"], &at("b")));
    // As Kubernetes mounts a Secret.
    let mount = |version: &str| {
        symlink(version, at("next")).unwrap();
        fs::rename(at("next"), at("data")).unwrap();
    };
    old.issue(HOST, &at("1"));
    mount("1");
    let [ca, cert, key] =
        &["ca.crt", "tls.crt", "tls.key"].map(|it| at("data").join(it).display().to_string());
    let serve =
        ["serve", "--policy", policy.path().to_str().unwrap(), "--status-listen", "127.0.0.1:0"];
    let tls = ["--tls-cert", cert, "--tls-key", key, "--tls-client-ca", ca];
    let sidecar = Sidecar::start(&[&serve[..], &tls].concat()).await;
    let is_allowed = |[trusted, ..]: &[String; 3], [_, cert, key]: &[String; 3]| {
        grpcurl_is_allowed(&["-cacert", trusted, "-cert", cert, "-key", key, &sidecar.address])
    };
    assert!(is_allowed(&old_client, &old_client));
    assert!(!is_allowed(&old_client, &new_client));
    assert!(!grpcurl_is_allowed(&["-cacert", &old_client[0], &sidecar.address]));
    assert!(sidecar.read_by("user:ann").await.is_err(), "it answers without TLS");

    let [trusted, own, secret] = old_client.each_ref().map(|path| fs::read(path).unwrap());
    let settings = ClientTlsConfig::new().ca_certificate(Certificate::from_pem(trusted));
    let endpoint = Channel::from_shared(format!("https://{}", sidecar.address)).unwrap();
    let endpoint = endpoint.tls_config(settings.identity(Identity::from_pem(own, secret))).unwrap();
    let mut connected = DecisionServiceClient::new(endpoint.connect().await.unwrap());
    let mut is_answered =
        async || connected.check(request("", "user:ann", "doc:read")).await.is_ok();

    // A new certificate that came without its key.
    fs::copy(&new_client[2], &new.issue(HOST, &at("2"))[2]).unwrap();
    mount("2");
    sidecar.logged_after("keeping the last good certificates").await;
    assert_eq!(sidecar.metric("lictor_tls_reload_failed").await, 1.0);
    assert!(is_allowed(&old_client, &old_client) && is_answered().await);

    new.issue(HOST, &at("3"));
    mount("3");
    eventually("it is reloaded", async || sidecar.metric("lictor_tls_reload_failed").await == 0.0)
        .await;
    assert!(is_allowed(&new_client, &new_client));
    assert!(!is_allowed(&new_client, &old_client) && !is_allowed(&old_client, &new_client));
    eventually("the old authority's client is cut off", async || !is_answered().await).await;
}

#[tokio::test]
async fn the_admin_listener_has_its_own_tls_and_still_needs_a_token() {
    let (db, folder, authority) = (Db::with(ACME).await, scratch_folder(), Authority::new("ca"));
    let [ca, cert, key] = &authority.issue(HOST, folder.path());
    let tls = ["--admin-tls-cert", cert, "--admin-tls-key", key, "--admin-tls-client-ca", ca];
    let admin = Instance::on(&db, &tls).await;
    assert_eq!(admin.sidecar.read_by("user:ann").await, Ok(Reason::Binding));
    let tree = |token, flags: &[&str]| {
        lictor(
            &[&["tree", "--org", "acme", "--server", &admin.address, "--token", token], flags]
                .concat(),
        )
    };
    let client = ["--ca-cert", ca, "--client-cert", cert, "--client-key", key];
    assert!(tree(OPERATOR_TOKEN, &client).succeeded().stdout.contains("sales"));
    tree("someone-elses-token", &client).refused("not valid");
    for flags in [&client[..0], &client[..2], &client[2..]] {
        assert_eq!(tree(OPERATOR_TOKEN, flags).status, 2);
    }
    let plain = format!("http://{}", admin.address);
    lictor(&["tree", "--server", &plain, "--token", OPERATOR_TOKEN, "--ca-cert", ca])
        .refused("HOST:PORT");
}

#[test]
fn it_does_not_start_with_certificates_that_it_cannot_use() {
    let (policy, folder, empty) = (scratch_file(ACME), scratch_folder(), scratch_file(""));
    let [ca, cert, key] = &Authority::new("ca").issue(HOST, folder.path());
    let [policy, empty] = [&policy, &empty].map(|it| it.path().to_str().unwrap());
    for (cert, key, ca, cause) in [
        (key.as_str(), key.as_str(), ca.as_str(), "has no certificate"),
        (cert, cert, ca, "no unencrypted private key"),
        (ca, key, ca, "KeyMismatch"),
        (cert, key, empty, "has no certificate"),
        (cert, "missing.key", ca, "cannot read missing.key"),
    ] {
        let tls = ["--tls-cert", cert, "--tls-key", key, "--tls-client-ca", ca];
        lictor(&[&["serve", "--policy", policy, "--listen", "127.0.0.1:0"][..], &tls].concat())
            .refused(cause);
    }
}

/// PgBouncer ends the TLS, since not every build of PostgreSQL can.
#[tokio::test]
async fn the_databases_certificate_is_verified() {
    let (db, folder) = (Db::with(ACME).await, scratch_folder());
    let [ca, cert, key] = Authority::new("ca").issue(HOST, folder.path());
    let [other_ca, ..] = Authority::new("other").issue(HOST, &folder.path().join("other"));
    let settings = format!(
        "client_tls_sslmode = verify-ca\nclient_tls_ca_file = {ca}\n\
         client_tls_cert_file = {cert}\nclient_tls_key_file = {key}"
    );
    let bouncer = Bouncer::before(&db, &settings).await;
    let url = |ca| {
        format!("{}&sslmode=verify-full&sslrootcert={ca}&sslcert={cert}&sslkey={key}", bouncer.url)
    };
    assert_eq!(
        Sidecar::on_database(&url(&ca), &[]).await.read_by("user:ann").await,
        Ok(Reason::Binding)
    );
    for url in [url(&other_ca), url(&ca).replace("127.0.0.1", "localhost")] {
        lictor(&["tree", "--org", "acme", "--database-url", &url])
            .refused("invalid peer certificate");
    }
}

#[test]
fn a_remote_database_counts_as_verified_only_if_its_certificate_is() {
    let urls = [
        "db/x",
        "db/x?sslmode=require",
        "db/x?sslmode=verify-full",
        "localhost/x",
        "[::1]/x",
        "/x?host=/run",
    ];
    let unverified =
        urls.map(|it| format!("postgres://{it}").parse::<Database>().unwrap().is_unverified());
    assert_eq!(unverified, [true, true, false, false, false, false]);
}

/// A client could otherwise outlive its certificate, by going from one ticket to the next.
#[tokio::test]
async fn no_session_can_be_resumed() {
    let (policy, folder) = (scratch_file(ACME), scratch_folder());
    let [ca, cert, key] = &Authority::new("ca").issue(HOST, folder.path());
    let serve = [
        "serve",
        "--policy",
        policy.path().to_str().unwrap(),
        "--tls-cert",
        cert,
        "--tls-key",
        key,
    ];
    let sidecar = Sidecar::start(&[&serve[..], &["--tls-client-ca", ca]].concat()).await;
    let twice = "
import socket, ssl, sys
port, ca, cert, key = sys.argv[1:]
for version in ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3:
    context, session = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), None
    context.load_verify_locations(ca)
    context.load_cert_chain(cert, key)
    context.maximum_version = version
    for _ in range(2):
        plain = socket.create_connection(('127.0.0.1', port))
        with context.wrap_socket(plain, server_hostname='127.0.0.1', session=session) as tls:
            tls.recv(1)
            session = tls.session
            print(tls.session_reused)";
    let mut python = std::process::Command::new("python3");
    python.args(["-c", twice, sidecar.address.rsplit_once(':').unwrap().1, ca, cert, key]);
    assert_eq!(crate::support::Run::of(&mut python, b"").succeeded().stdout, "False\n".repeat(4));
}
