//! Current snapshots, from PostgreSQL or from files.

mod database;
mod entry;
mod files;
mod follower;
mod loader;

use std::sync::Arc;

pub use database::{DatabaseCache, Options};
pub use files::FileCache;

use crate::{model::Name, store::Versioned};

pub enum Cache {
    Files(Arc<FileCache>),
    Database(DatabaseCache),
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// The answer is not known.
    #[error("{0}")]
    Unavailable(&'static str),
    #[error("min_revision is {wanted}, and the organization has only reached revision {reached}")]
    RevisionNotReached { wanted: u64, reached: u64 },
}

impl Cache {
    /// The organization's snapshot, at `min_revision` or later. `None` if there is no such one.
    pub async fn get(&self, org: &str, min_revision: u64) -> Result<Option<Arc<Versioned>>, Error> {
        let found = match self {
            Self::Files(files) => files.get(org),
            Self::Database(database) => database.get(org, min_revision).await?,
        };
        at_least(found, min_revision)
    }

    /// The only organizations that it serves, or none if it serves all.
    pub fn confined_to(&self) -> &[Name] {
        match self {
            Self::Files(_) => &[],
            Self::Database(database) => database.confined_to(),
        }
    }

    /// The organization of a request that names none: the only one that it was started for.
    pub fn only_org(&self) -> Option<&Name> {
        match self {
            Self::Files(files) => files.only_org(),
            Self::Database(database) => database.only_org(),
        }
    }

    /// Waits until it can answer for the organizations that it was started for.
    pub async fn ready(&self) {
        if let Self::Database(database) = self {
            database.ready().await;
        }
    }
}

/// Refuses a snapshot that is older than `wanted`.
pub fn at_least(
    found: Option<Arc<Versioned>>,
    wanted: u64,
) -> Result<Option<Arc<Versioned>>, Error> {
    match found.as_ref().map(|found| found.head.revision) {
        Some(reached) if reached < wanted => Err(Error::RevisionNotReached { wanted, reached }),
        _ => Ok(found),
    }
}
