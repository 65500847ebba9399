//! An immutable snapshot of one organization, and pure functions on it. The clock is an argument.

mod affected;
mod aliases;
mod decide;
mod editor;
pub mod guard;
mod holders;
mod inspect;
mod order;
mod paths;
mod principals;
pub mod query;
mod resources;
mod roles;
mod roster;
mod rule;
mod shared;
mod snapshot;
mod spelling;
mod validate;

pub use affected::Affected;
pub use editor::{Cycle, Editor};
pub use snapshot::Snapshot;
pub use validate::{Fault, Flaw, Kind};
