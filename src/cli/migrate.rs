//! `migrate`.

use clap::Args;
use serde_json::json;

use super::{Outcome, Verdict, output::Output};
use crate::{admin::Admin, store::Duty};

#[derive(Args)]
pub struct Migrate {
    /// As in postgres://USER:PASSWORD@HOST/DATABASE
    // Parsed later, because clap would print a URL that it refuses, password and all.
    #[arg(long, env = "LICTOR_DATABASE_URL", hide_env_values = true, value_name = "URL")]
    database_url: String,
    /// Let this database role read policy, as a sidecar does, now and after later migrations
    #[arg(long, env = "LICTOR_SIDECAR_DB_ROLE", value_name = "ROLE")]
    sidecar_db_role: Vec<String>,
    /// Let this database role change policy and append to the audit log, as the admin API does
    #[arg(long, env = "LICTOR_ADMIN_DB_ROLE", value_name = "ROLE")]
    admin_db_role: Vec<String>,
    /// Let this database role call the SQL functions that decide, as a product does
    #[arg(long, env = "LICTOR_CHECKER_DB_ROLE", value_name = "ROLE")]
    checker_db_role: Vec<String>,
}

impl Migrate {
    pub async fn run(self, output: Output) -> Outcome {
        let duties = [
            (self.sidecar_db_role, Duty::Sidecar),
            (self.admin_db_role, Duty::Admin),
            (self.checker_db_role, Duty::Checker),
        ];
        let roles = Vec::from_iter(
            duties
                .into_iter()
                .flat_map(|(roles, duty)| roles.into_iter().map(move |role| (role, duty))),
        );
        let (from, to) = Admin::migrate(&self.database_url.parse()?, &roles).await?;
        let line = match from {
            0 => format!("created schema lictor, version {to}"),
            _ if from == to => format!("schema lictor is up to date, at version {to}"),
            _ => format!("upgraded schema lictor from version {from} to {to}"),
        };
        output.result(line, &json!({"from": from, "to": to}))?;
        Ok(Verdict::Fine)
    }
}
