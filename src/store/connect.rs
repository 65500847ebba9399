//! Connections and transactions.

use std::{str::FromStr, time::Duration};

use sqlx::{
    ConnectOptions, Connection as _, Postgres,
    postgres::{PgConnectOptions, PgConnection},
};
use tokio::time::timeout;

use super::{Error, Result, migrate::require_schema};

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

/// All reads in this transaction see one revision of each organization.
pub async fn begin_read(connection: &mut Connection) -> Result<Transaction<'_>> {
    Ok(connection.begin_with("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY").await?)
}

/// Foreign keys are checked at the commit, so records can be written in any order. Each statement
/// sees what committed before it, so what is read under an organization's lock is current.
pub async fn begin_write(connection: &mut Connection) -> Result<Transaction<'_>> {
    let begin = "BEGIN ISOLATION LEVEL READ COMMITTED; SET CONSTRAINTS ALL DEFERRED";
    Ok(connection.begin_with(begin).await?)
}

pub async fn commit(transaction: Transaction<'_>) -> Result<()> {
    Ok(transaction.commit().await?)
}
