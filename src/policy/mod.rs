//! Policy files and presets: read, resolve, test.

mod bundle;
mod catalog;
mod declared;
mod decode;
mod org;
mod presets;
mod problem;
mod reader;
mod role;
mod source;
mod test;
mod yaml;

pub use bundle::{Bundle, Policy};
pub use org::{Organization, Stored};
pub use presets::presets;
pub use problem::Problems;
pub use source::{Source, files_under, read_sources};
pub use test::Test;
