//! A connection that hears about each commit.

use sqlx::{
    Acquire, Connection as _,
    postgres::{PgListener, PgPoolOptions},
};
use tokio::time::timeout;

use super::{Connection, Database, OrgId, Result, connect::CONNECT_TIMEOUT};

/// Says that an organization has reached a revision. Anyone who can connect to the database can
/// send one, so it is a reason to look and never a fact.
#[derive(Clone, Copy, Debug)]
pub struct Notice {
    pub org: OrgId,
    pub revision: u64,
}

/// After any error, drop it and make a new one: notices were lost in between.
pub struct Listener(PgListener);

impl Listener {
    pub async fn connect(database: &Database) -> Result<Self> {
        // The listener's pool retries a refused connection until its timeout, and hides the cause.
        timeout(CONNECT_TIMEOUT, database.connect().await?.close()).await??;
        let pool = PgPoolOptions::new()
            .max_connections(1)
            .max_lifetime(None)
            .idle_timeout(None)
            .acquire_timeout(CONNECT_TIMEOUT)
            .connect_lazy_with(database.options.clone());
        let mut listener = Self(PgListener::connect_with(&pool).await?);
        listener.0.eager_reconnect(false);
        timeout(CONNECT_TIMEOUT, listener.0.listen("lictor")).await??;
        Ok(listener)
    }

    /// Waits for the next notice. Safe to cancel.
    pub async fn next(&mut self) -> Result<Notice> {
        loop {
            let lost = || sqlx::Error::Io(std::io::ErrorKind::ConnectionAborted.into());
            let notification = self.0.try_recv().await?.ok_or_else(lost)?;
            if let Some(notice) = parse(notification.payload()) {
                return Ok(notice);
            }
        }
    }

    /// For short transactions. Notices that arrive meanwhile are kept.
    pub async fn connection(&mut self) -> Result<&mut Connection> {
        Ok(self.0.acquire().await?)
    }
}

fn parse(payload: &str) -> Option<Notice> {
    let (org, revision) = payload.split_once(' ')?;
    Some(Notice { org: OrgId(org.parse().ok()?), revision: revision.parse().ok()? })
}
