//! `check`: asks a running sidecar, or policy files.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::{
    Outcome, Verdict,
    args::{self, DEFAULT_ADDRESS},
    connection,
    output::Output,
};
use crate::{
    cache::{Cache, FileCache},
    policy::Policy,
    server,
    v1::{self, decision_service_client::DecisionServiceClient},
};

#[derive(Args)]
pub struct Check {
    /// As in user:alice, agent:triage or service:ci
    principal: String,
    /// A permission key, as in agent:create
    permission: String,
    /// The organization, unless only one is served
    #[arg(long, env = "LICTOR_ORG", value_name = "NAME")]
    org: Option<String>,
    /// An OU's path or UUID [default: the root]
    #[arg(long, env = "LICTOR_SCOPE", value_name = "OU")]
    scope: Option<String>,
    /// What is acted on
    #[arg(long, env = "LICTOR_RESOURCE", value_name = "TYPE:ID")]
    resource: Option<String>,
    /// The principal that owns the resource
    #[arg(long, env = "LICTOR_OWNER", value_name = "PRINCIPAL")]
    owner: Option<String>,
    /// An identity-provider group of the principal. Repeat it for more
    #[arg(long = "idp-group", env = "LICTOR_IDP_GROUP", value_name = "ID")]
    idp_groups: Vec<String>,
    /// Ask whether the resource appears in a list
    #[arg(long, env = "LICTOR_LISTING", value_parser = args::switch())]
    listing: bool,
    /// An amount to compare with the roles' limits. Repeat it for more
    #[arg(long, env = "LICTOR_USAGE", value_name = "NAME=AMOUNT", value_parser = usage)]
    usage: Vec<(String, f64)>,
    /// Answer from this revision or a later one
    #[arg(long, env = "LICTOR_MIN_REVISION", default_value_t = 0, value_name = "N")]
    min_revision: u64,
    /// The sidecar to ask
    #[arg(long, env = "LICTOR_SERVER", default_value = DEFAULT_ADDRESS, value_name = "ADDR")]
    server: String,
    /// Ask policy files instead of a sidecar
    #[arg(long, env = "LICTOR_POLICY", value_name = "PATH")]
    policy: Vec<PathBuf>,
}

fn usage(text: &str) -> Result<(String, f64), &'static str> {
    let parsed = text.rsplit_once('=').and_then(|(name, it)| Some((name.into(), it.parse().ok()?)));
    parsed.ok_or("write a name and a number, as in monthly_usd=42.5")
}

impl Check {
    pub async fn run(self, output: Output) -> Outcome {
        let names = self.usage.len();
        let request = v1::CheckRequest {
            org: self.org.unwrap_or_default(),
            principal: self.principal,
            permission: self.permission,
            scope: self.scope.unwrap_or_default(),
            resource: self.resource.unwrap_or_default(),
            owner: self.owner.unwrap_or_default(),
            idp_groups: self.idp_groups,
            listing: self.listing,
            usage: self.usage.into_iter().collect(),
            min_revision: self.min_revision,
        };
        anyhow::ensure!(request.usage.len() == names, "usage: a name is repeated");
        let check = request.to_check()?;
        let response = if self.policy.is_empty() {
            DecisionServiceClient::new(connection::connect(&self.server).await?)
                .check(request)
                .await?
                .into_inner()
        } else {
            let cache = Cache::Files(FileCache::fixed(Policy::load(&self.policy)?));
            let org = cache
                .get(server::org_of(&request.org, cache.only_org())?, request.min_revision)
                .await?;
            server::answer(org.as_deref(), &check)
        };

        let v1::CheckResponse { allowed, revision, .. } = response;
        let reason = response.reason().as_str_name().trim_start_matches("REASON_").to_lowercase();
        let line = format!("{} ({reason})", if allowed { "allow" } else { "deny" });
        output
            .result(line, &json!({"allowed": allowed, "reason": reason, "revision": revision}))?;
        Ok(if allowed { Verdict::Fine } else { Verdict::No })
    }
}
