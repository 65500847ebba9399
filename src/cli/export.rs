//! `export`.

use clap::Args;
use serde_json::json;

use super::{Outcome, Verdict, manage::Target, output::Output};
use crate::v1::{self, policy_service_client::PolicyServiceClient};

#[derive(Args)]
pub struct Export {
    #[command(flatten)]
    target: Target,
}

impl Export {
    pub async fn run(self, output: Output) -> Outcome {
        let mut client = PolicyServiceClient::new(self.target.admin.transport().await?);
        let mut parts =
            client.export(v1::ExportRequest { org: self.target.org.name() }).await?.into_inner();
        // Nothing is printed until all has arrived: half a policy would lack some of its denies.
        let mut file = Vec::new();
        while let Some(part) = parts.message().await? {
            file.extend(part.content);
        }
        let file = String::from_utf8(file)?;
        output.result(file.trim_end(), &json!({"policy": file}))?;
        Ok(Verdict::Fine)
    }
}
