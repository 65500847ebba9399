//! What can go wrong between Lictor and its database.

use crate::model::Invalid;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the database URL is not valid: {0}")]
    BadUrl(String),
    #[error("database: {}", describe(.0))]
    Database(sqlx::Error),
    #[error("the database did not answer in time")]
    TimedOut,
    #[error("schema lictor is missing or older than this version needs; run `lictor migrate`")]
    NotMigrated,
    #[error("the database's encoding is {0}, and Lictor needs UTF8")]
    Encoding(String),
    #[error("Lictor needs PostgreSQL 15 or later, and this is {0}")]
    TooOld(i32),
    #[error("migration failed: {0}")]
    Migration(String),
    /// The constraints rule this out unless they were switched off.
    #[error("the stored policy is damaged: {0}")]
    Damaged(String),
}

fn describe(error: &sqlx::Error) -> String {
    error.as_database_error().map_or_else(|| error.to_string(), |error| error.message().into())
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        Self::Database(error)
    }
}

impl From<Invalid> for Error {
    fn from(invalid: Invalid) -> Self {
        Self::Damaged(invalid.to_string())
    }
}

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::Damaged(error.to_string())
    }
}

impl From<tokio::time::error::Elapsed> for Error {
    fn from(_: tokio::time::error::Elapsed) -> Self {
        Self::TimedOut
    }
}
