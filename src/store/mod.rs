//! PostgreSQL. All SQL in Rust lives here.

mod catalogs;
mod connect;
mod decode;
mod error;
mod listen;
mod local;
mod migrate;
mod orgs;
mod read;
mod snapshots;
mod tables;
mod write;

pub use catalogs::{CatalogCache, all_catalogs, lock_catalogs, put_catalog, users_of_catalog};
pub use connect::{Connection, Database, begin_read, begin_write, commit};
pub use error::Error;
pub use listen::{Listener, Notice};
pub use local::{LocalPostgres, find_postgres};
pub use migrate::migrate;
pub use orgs::{Head, Org, OrgId, create_org, find_org, heads, lock_org};
pub use read::read_rows;
pub use snapshots::{CatchUp, Versioned, catch_up, load};
pub use write::{Difference, analyze, put_rows, remove_rows};

pub type Result<T> = std::result::Result<T, Error>;
