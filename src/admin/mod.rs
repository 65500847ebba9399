//! A write, from request to commit.

mod apply;
mod catalogs;

pub use apply::{Applied, ApplyOptions, Counts, Progress, apply};
pub use catalogs::migrate;

use crate::{policy::Problems, store};

/// Whichever it is, nothing was written.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Policy(#[from] Problems),
    #[error("{0}")]
    Refused(String),
    #[error(transparent)]
    Store(#[from] store::Error),
}
