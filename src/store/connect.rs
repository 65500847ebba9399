//! Connections and transactions.

use std::{str::FromStr, time::Duration};

use sqlx::{
    ConnectOptions, Connection as _, Postgres,
    pool::PoolConnection,
    postgres::{PgConnectOptions, PgConnection, PgPool, PgPoolOptions, PgSslMode},
};
use tokio::time::timeout;

use super::{Error, Result, migrate::require_schema};
use crate::loopback::is_loopback;

pub(super) const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

pub type Connection = PgConnection;
pub type Transaction<'c> = sqlx::Transaction<'c, Postgres>;

/// Where the database is. It has no `Debug`, which would show the password.
#[derive(Clone)]
pub struct Database {
    pub(super) options: PgConnectOptions,
}

impl FromStr for Database {
    type Err = Error;

    fn from_str(url: &str) -> Result<Self> {
        if !["postgres://", "postgresql://"].iter().any(|scheme| url.starts_with(scheme)) {
            return Err(Error::BadUrl("write postgres://USER:PASSWORD@HOST/DATABASE".into()));
        }
        let mut options =
            PgConnectOptions::from_str(url).map_err(|it| Error::BadUrl(it.to_string()))?;
        if options.get_application_name().is_none() {
            options = options.application_name("lictor");
        }
        // PgBouncer refuses extra_float_digits as a start-up parameter.
        Ok(Self { options: options.extra_float_digits(None).disable_statement_logging() })
    }
}

impl Database {
    /// Whether it is on another machine, and anyone on the way there could pose as it.
    pub fn is_unverified(&self) -> bool {
        let host = self.options.get_host();
        let is_local =
            self.options.get_socket().is_some() || host.starts_with('/') || is_loopback(host);
        !is_local
            && !matches!(self.options.get_ssl_mode(), PgSslMode::VerifyCa | PgSslMode::VerifyFull)
    }

    /// Connects to a database that has been migrated.
    pub async fn connect(&self) -> Result<Connection> {
        let mut connection = self.connect_bare().await?;
        timeout(CONNECT_TIMEOUT, require_schema(&mut connection)).await??;
        Ok(connection)
    }

    pub async fn connect_bare(&self) -> Result<Connection> {
        Ok(timeout(CONNECT_TIMEOUT, self.options.connect()).await??)
    }
}

/// Dropping a future does not cancel its query, and a paused process holds its snapshot for ever.
/// Compiling a plan would take longer than any of these queries.
const BEGIN_READ: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL jit = off;
    SET LOCAL statement_timeout = '2min'; SET LOCAL idle_in_transaction_session_timeout = '2min'";

/// Foreign keys are checked at the commit, so records can be written in any order. Each statement
/// sees what committed before it, so what is read under an organization's lock is current. The
/// timeouts free that lock if its holder hangs, and bound the wait for it.
const BEGIN_WRITE: &str =
    "BEGIN ISOLATION LEVEL READ COMMITTED; SET CONSTRAINTS ALL DEFERRED; SET LOCAL jit = off;
    SET LOCAL lock_timeout = '5min'; SET LOCAL idle_in_transaction_session_timeout = '4min'";

/// All reads in this transaction see one revision of each organization.
pub async fn begin_read(connection: &mut Connection) -> Result<Transaction<'_>> {
    Ok(connection.begin_with(BEGIN_READ).await?)
}

pub async fn commit(transaction: Transaction<'_>) -> Result<()> {
    Ok(transaction.commit().await?)
}

pub async fn rollback(transaction: Transaction<'_>) -> Result<()> {
    Ok(transaction.rollback().await?)
}

/// The connections of the admin API. They are opened when needed.
#[derive(Clone)]
pub struct Pool(PgPool);

impl Pool {
    pub fn new(database: &Database) -> Self {
        let options =
            PgPoolOptions::new().max_connections(10).idle_timeout(Duration::from_secs(60));
        Self(
            options
                .acquire_timeout(2 * CONNECT_TIMEOUT)
                .connect_lazy_with(database.options.clone()),
        )
    }

    pub async fn connection(&self) -> Result<PoolConnection<Postgres>> {
        Ok(self.0.acquire().await?)
    }

    pub async fn begin_read(&self) -> Result<Transaction<'static>> {
        Ok(self.0.begin_with(BEGIN_READ).await?)
    }

    pub async fn begin_write(&self) -> Result<Transaction<'static>> {
        Ok(self.0.begin_with(BEGIN_WRITE).await?)
    }
}
