//! Why, who and where: questions about many checks at once, whose answers agree with `decide`.

mod diff;
mod explain;
mod key_list;
mod lookups;
mod regions;
mod trace;

pub use diff::{AccessDiff, Owner, Party, Place, Shift};
pub use explain::{Finding, Obstacle};
pub use key_list::KeyList;
pub use lookups::{Permissions, Population};
pub use regions::Region;
