//! A connection that hears about each commit.

use sqlx::{
    Acquire, Connection as _,
    postgres::{PgListener, PgPoolOptions},
};
use tokio::time::timeout;

use super::{Connection, Database, OrgId, Result, connect::CONNECT_TIMEOUT, health};

/// Says that an organization has reached a revision. Anyone who can connect to the database can
/// send one, so it is a reason to look and never a fact.
#[derive(Clone, Copy, Debug)]
pub struct Notice {
    pub org: OrgId,
    pub revision: u64,
}

/// After any error, drop it and make a new one: notices were lost in between.
///
/// Dropping it spawns a task that waits for the server's goodbye, for ever if the connection has
/// gone silent. So it needs a runtime that is dropped with it.
pub struct Listener {
    inner: PgListener,
    pub is_listening: bool,
}

impl Listener {
    /// Listens if that is `wanted` and the server is no standby, where it cannot.
    pub async fn connect(database: &Database, wanted: bool) -> Result<Self> {
        // The listener's pool retries a refused connection until its timeout, and hides the cause.
        let mut probe = database.connect().await?;
        let is_standby = timeout(CONNECT_TIMEOUT, async {
            let mut transaction = super::begin_read(&mut probe).await?;
            health::condition(&mut transaction).await.map(|it| it.replica_lag.is_some())
        });
        let is_listening = !is_standby.await?? && wanted;
        timeout(CONNECT_TIMEOUT, probe.close()).await??;

        let pool = PgPoolOptions::new()
            .max_connections(1)
            .max_lifetime(None)
            .idle_timeout(None)
            .acquire_timeout(CONNECT_TIMEOUT)
            .connect_lazy_with(database.options.clone());
        let mut inner = PgListener::connect_with(&pool).await?;
        inner.eager_reconnect(false);
        if is_listening {
            timeout(CONNECT_TIMEOUT, inner.listen("lictor")).await??;
        }
        Ok(Self { inner, is_listening })
    }

    /// Waits for the next notice. Safe to cancel.
    pub async fn next(&mut self) -> Result<Notice> {
        loop {
            let lost = || sqlx::Error::Io(std::io::ErrorKind::ConnectionAborted.into());
            let notification = self.inner.try_recv().await?.ok_or_else(lost)?;
            if let Some(notice) = parse(notification.payload()) {
                return Ok(notice);
            }
        }
    }

    /// For short transactions. Notices that arrive meanwhile are kept.
    pub async fn connection(&mut self) -> Result<&mut Connection> {
        Ok(self.inner.acquire().await?)
    }
}

fn parse(payload: &str) -> Option<Notice> {
    let (org, revision) = payload.split_once(' ')?;
    Some(Notice { org: OrgId(org.parse().ok()?), revision: revision.parse().ok()? })
}
