//! `serve`: the sidecar.

use std::{io, path::PathBuf, sync::Arc, time::Duration};

use clap::{ArgGroup, Args};
use tokio::signal::unix::{SignalKind, signal};

use super::{
    Outcome, Verdict,
    args::{self, DEFAULT_ADDRESS},
};
use crate::{
    admin::Admin,
    cache::{Cache, DatabaseCache, FileCache, Options},
    model::Name,
    server::{Authenticator, Bound, DecisionLog, Issuer, Server},
    store::Database,
};

#[derive(Args)]
#[command(group(ArgGroup::new("source").required(true)))]
pub struct Serve {
    /// Answer from PostgreSQL, as in postgres://USER:PASSWORD@HOST/DATABASE
    #[arg(
        long,
        env = "LICTOR_DATABASE_URL",
        hide_env_values = true,
        group = "source",
        value_name = "URL"
    )]
    database_url: Option<String>,
    /// Answer from a policy file or a folder of them, reloaded on change. Repeat it for more
    #[arg(long, env = "LICTOR_POLICY", group = "source", value_name = "PATH")]
    policy: Vec<PathBuf>,
    /// Where to answer checks
    #[arg(long, env = "LICTOR_LISTEN", default_value = DEFAULT_ADDRESS, value_name = "ADDR")]
    listen: String,
    /// Print decisions as JSON on standard output: off, all, denials, or a share such as 0.01
    #[arg(long, env = "LICTOR_DECISION_LOG", default_value = "off", value_name = "WHICH")]
    decision_log: DecisionLog,
    #[command(flatten)]
    cache: CacheArgs,
    #[command(flatten)]
    admin: AdminApiArgs,
}

#[derive(Args)]
#[command(next_help_heading = "Admin API")]
struct AdminApiArgs {
    /// Where to serve the admin API. It is off without this
    #[arg(long, env = "LICTOR_ADMIN_LISTEN", value_name = "ADDR", conflicts_with = "policy")]
    admin_listen: Option<String>,
    /// The token that may do anything in any organization. Prefer the variable, or the file
    #[arg(long, env = "LICTOR_OPERATOR_TOKEN", hide_env_values = true, value_name = "TOKEN")]
    operator_token: Option<String>,
    /// A file that holds the operator token
    #[arg(long, env = "LICTOR_OPERATOR_TOKEN_FILE", value_name = "FILE")]
    operator_token_file: Option<PathBuf>,
    /// Accept an issuer's tokens: issuer=URL,audience=ID,jwks=URL|FILE,org=NAME|org-claim=CLAIM
    /// and optionally user-claim=sub,groups-claim=groups. Repeat it, or put ; between several
    #[arg(long, env = "LICTOR_OIDC", value_name = "SETTINGS", value_delimiter = ';')]
    oidc: Vec<Issuer>,
}

#[derive(Args)]
#[command(next_help_heading = "With a database")]
struct CacheArgs {
    /// Load this organization at the start and serve no others. Repeat it for more
    #[arg(long = "org", env = "LICTOR_ORG", value_name = "NAME", value_parser = Name::step, conflicts_with = "policy")]
    orgs: Vec<Name>,
    /// Answer UNAVAILABLE after this long without confirming an organization's revision
    #[arg(long, env = "LICTOR_MAX_STALENESS", default_value = "2m", value_name = "TIME", value_parser = args::duration)]
    max_staleness: Duration,
    /// How often to compare revisions with the database. At most a quarter of --max-staleness
    #[arg(long, env = "LICTOR_HEARTBEAT", default_value = "1s", value_name = "TIME", value_parser = args::duration)]
    heartbeat: Duration,
    /// Rely on the heartbeat alone and do not LISTEN, as behind PgBouncer's transaction pooling
    #[arg(long, env = "LICTOR_POLL_ONLY", value_parser = args::switch())]
    poll_only: bool,
    /// Memory for snapshots, in MiB. Past it, the least recently used organizations are dropped
    #[arg(long, env = "LICTOR_CACHE_MIB", default_value_t = Options::default().budget_bytes >> 20, value_name = "N",
          value_parser = clap::value_parser!(u64).range(1..=1 << 20))]
    cache_mib: u64,
}

impl Serve {
    pub async fn run(self) -> Outcome {
        let shutdown = termination()?;
        let CacheArgs { orgs, max_staleness, heartbeat, poll_only, cache_mib } = self.cache;
        let database = self.database_url.map(|url| url.parse::<Database>()).transpose()?;
        let cache = Arc::new(match &database {
            Some(database) => {
                let options = Options {
                    orgs,
                    max_staleness,
                    heartbeat,
                    poll_only,
                    budget_bytes: cache_mib << 20,
                };
                Cache::Database(DatabaseCache::start(database.clone(), options)?)
            }
            None => Cache::Files(FileCache::watch(self.policy)?),
        });
        let AdminApiArgs { admin_listen, operator_token, operator_token_file, oidc } = self.admin;
        let mut admin = None;
        if let Some((address, database)) = admin_listen.zip(database) {
            let token = args::secret(operator_token, operator_token_file.as_deref())?;
            let api = Arc::new(Admin::new(&database, Some(cache.clone())));
            admin = Some((
                Bound::to(&address).await?,
                Authenticator::new(api, token.as_deref(), oidc)?,
            ));
        }
        Server {
            cache,
            decisions: Bound::to(&self.listen).await?,
            decision_log: self.decision_log,
            admin,
        }
        .run(shutdown)
        .await?;
        Ok(Verdict::Fine)
    }
}

/// Completes on SIGTERM or Ctrl-C.
pub fn termination() -> io::Result<impl Future<Output = ()>> {
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}
