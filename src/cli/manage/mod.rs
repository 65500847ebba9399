//! Everyday administration, and what its commands share.

mod binding;
mod key;
mod member;
mod principal;
mod tree;

pub use binding::{Bind, Bindings, binding_json};
use clap::Args;
pub use key::Key;
pub use member::Member;
pub use principal::Principal;
use serde_json::json;
pub use tree::Tree;

use super::{Outcome, Verdict, args::OrgArg, connection::AdminArgs, output::Output};

/// The organization, and the way to it.
#[derive(Args)]
pub struct Target {
    #[command(flatten)]
    pub org: OrgArg,
    #[command(flatten)]
    pub admin: AdminArgs,
}

fn done(output: Output, revision: u64) -> Outcome {
    output.result(format_args!("revision {revision}"), &json!({"revision": revision}))?;
    Ok(Verdict::Fine)
}
