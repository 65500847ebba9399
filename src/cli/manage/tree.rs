//! `tree`: the OUs.

use clap::Args;
use serde_json::json;

use super::Target;
use crate::{
    cli::{Outcome, Verdict, output::Output},
    v1::{self, ou_service_client::OuServiceClient},
};

#[derive(Args)]
pub struct Tree {
    /// Where to start [default: the root]
    ou: Option<String>,
    #[command(flatten)]
    target: Target,
}

impl Tree {
    pub async fn run(self, output: Output) -> Outcome {
        let request =
            v1::GetOuTreeRequest { org: self.target.org.name(), ou: self.ou.unwrap_or_default() };
        let mut client = OuServiceClient::new(self.target.admin.transport().await?)
            .max_decoding_message_size(usize::MAX);
        let ous = client.get_ou_tree(request).await?.into_inner().ous;
        let listed = Vec::from_iter(ous.iter().map(|ou| json!({"id": ou.id, "path": ou.path})));
        output.result(draw(&ous), &json!({"ous": listed}))?;
        Ok(Verdict::Fine)
    }
}

/// An OU whose parent is not shown gets its whole path.
fn draw(ous: &[v1::Ou]) -> String {
    let last_child = foldhash::HashMap::from_iter(ous.iter().map(|ou| (&ou.parent_id, &ou.id)));
    let mut indents = foldhash::HashMap::<&String, String>::default();
    let lines = ous.iter().map(|ou| {
        let Some(indent) = indents.get(&ou.parent_id).cloned() else {
            indents.insert(&ou.id, String::new());
            return ou.path.clone();
        };
        let (branch, below) = if last_child.get(&ou.parent_id) == Some(&&ou.id) {
            ("└── ", "    ")
        } else {
            ("├── ", "│   ")
        };
        indents.insert(&ou.id, format!("{indent}{below}"));
        format!("{indent}{branch}{}", ou.path.rsplit('/').next().unwrap_or_default())
    });
    Vec::from_iter(lines).join("\n")
}
