//! A listener's certificates, which are read again when their files change.

use std::{
    fs,
    path::PathBuf,
    sync::{
        Arc, Weak,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread,
    time::Duration,
};

use anyhow::{Context, ensure};
use arc_swap::ArcSwap;
use futures_util::{FutureExt, future::BoxFuture};
use tokio::{sync::watch, time::timeout};
use tokio_rustls::{
    TlsAcceptor,
    rustls::{
        RootCertStore, ServerConfig,
        crypto::aws_lc_rs,
        pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
        server::{NoServerSessionStorage, WebPkiClientVerifier},
    },
};
use tracing::{error, info};

/// Polling sees the swapped symlink of a Kubernetes Secret, where file events do not.
const POLL: Duration = Duration::from_millis(500);

/// How long a connection may outlast its client's certificate.
const TRUST: Duration = Duration::from_secs(3_600);

/// All in PEM.
pub struct TlsFiles {
    pub cert: PathBuf,
    pub key: PathBuf,
    /// If there is one, each client needs a certificate that it signed.
    pub client_ca: Option<PathBuf>,
}

#[derive(Clone, PartialEq)]
struct Contents {
    cert: Vec<u8>,
    key: Vec<u8>,
    client_ca: Option<Vec<u8>>,
}

pub struct Tls {
    files: TlsFiles,
    config: ArcSwap<ServerConfig>,
    /// Rings when clients have to prove themselves again.
    trust_changed: watch::Sender<()>,
    reload_failed: AtomicBool,
}

impl Tls {
    pub fn watch(files: TlsFiles) -> anyhow::Result<Arc<Self>> {
        let contents = files.read()?;
        let tls = Arc::new(Self {
            config: ArcSwap::from_pointee(files.configure(&contents)?),
            files,
            trust_changed: watch::Sender::new(()),
            reload_failed: AtomicBool::new(false),
        });
        let weak = Arc::downgrade(&tls);
        thread::Builder::new().name("tls".into()).spawn(move || reload(&weak, contents))?;
        Ok(tls)
    }

    pub fn requires_client_certificates(&self) -> bool {
        self.files.client_ca.is_some()
    }

    /// Whether the files on disk are not those in use.
    pub fn reload_failed(&self) -> bool {
        self.reload_failed.load(Relaxed)
    }

    /// With what completes once a client that it lets in has to prove itself again.
    pub(super) fn acceptor(&self) -> (BoxFuture<'static, ()>, TlsAcceptor) {
        let mut trust = self.trust_changed.subscribe();
        let distrusted = match self.requires_client_certificates() {
            true => async move { _ = timeout(TRUST, trust.changed()).await }.boxed(),
            false => std::future::pending().boxed(),
        };
        (distrusted, self.config.load_full().into())
    }
}

fn reload(tls: &Weak<Tls>, mut in_use: Contents) {
    let mut previous = Some(in_use.clone());
    while let Some(tls) = tls.upgrade() {
        thread::sleep(POLL);
        let found = tls.files.read();
        // Files that are still changing may be half written, or half of a pair.
        if std::mem::replace(&mut previous, found.as_ref().ok().cloned()) != previous {
            continue;
        }
        let reloaded = found.and_then(|found| {
            if found != in_use {
                tls.config.store(tls.files.configure(&found)?.into());
                tls.trust_changed.send_if_modified(|()| found.client_ca != in_use.client_ca);
                info!(cert = %tls.files.cert.display(), "reloaded the certificates");
                in_use = found;
            }
            Ok(())
        });
        if let (false, Err(cause)) = (tls.reload_failed.swap(reloaded.is_err(), Relaxed), reloaded)
        {
            error!("keeping the last good certificates: {cause:#}");
        }
    }
}

impl TlsFiles {
    fn read(&self) -> anyhow::Result<Contents> {
        let read = |path: &PathBuf| {
            fs::read(path).with_context(|| format!("cannot read {}", path.display()))
        };
        Ok(Contents {
            cert: read(&self.cert)?,
            key: read(&self.key)?,
            client_ca: self.client_ca.as_ref().map(read).transpose()?,
        })
    }

    fn configure(&self, contents: &Contents) -> anyhow::Result<ServerConfig> {
        let cannot_use = |path: &PathBuf| format!("cannot use {}", path.display());
        let provider = Arc::new(aws_lc_rs::default_provider());
        let verifier = match self.client_ca.as_ref().zip(contents.client_ca.as_ref()) {
            None => WebPkiClientVerifier::no_client_auth(),
            Some((path, pem)) => {
                let mut roots = RootCertStore::empty();
                for root in certificates(pem).with_context(|| cannot_use(path))? {
                    roots.add(root).with_context(|| cannot_use(path))?;
                }
                WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone())
                    .build()?
            }
        };
        let chain = certificates(&contents.cert).with_context(|| cannot_use(&self.cert))?;
        // The parser's own error may quote a line of the key.
        let key = PrivateKeyDer::from_pem_slice(&contents.key).ok();
        let key = key.context("it has no unencrypted private key in PEM");
        let mut config = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()?
            .with_client_cert_verifier(verifier)
            .with_single_cert(chain, key.with_context(|| cannot_use(&self.key))?)
            .with_context(|| format!("{} with {}", cannot_use(&self.key), self.cert.display()))?;
        // A session that is resumed would not have its client's certificate checked again.
        (config.session_storage, config.send_tls13_tickets) =
            (Arc::new(NoServerSessionStorage {}), 0);
        config.alpn_protocols = vec![b"h2".into(), b"http/1.1".into()];
        Ok(config)
    }
}

fn certificates(pem: &[u8]) -> anyhow::Result<Vec<CertificateDer<'static>>> {
    let found = CertificateDer::pem_slice_iter(pem).collect::<Result<Vec<_>, _>>().ok();
    let found = found.context("its PEM is broken or cut short")?;
    ensure!(!found.is_empty(), "it has no certificate in PEM");
    Ok(found)
}
