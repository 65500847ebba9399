//! `serve`: the sidecar.

use std::{io, path::PathBuf, sync::Arc, time::Duration};

use clap::{ArgGroup, Args};
use tokio::signal::unix::{SignalKind, signal};

use super::{
    Outcome, Verdict,
    args::{self, DEFAULT_ADDRESS},
};
use crate::{
    cache::{Cache, DatabaseCache, FileCache, Options},
    model::Name,
    server::{self, Bound},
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
    #[command(flatten)]
    cache: CacheArgs,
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
    /// Memory for snapshots, in MiB. Past it, the least recently used organizations are dropped
    #[arg(long, env = "LICTOR_CACHE_MIB", default_value_t = Options::default().budget_bytes >> 20, value_name = "N",
          value_parser = clap::value_parser!(u64).range(1..=1 << 20))]
    cache_mib: u64,
}

impl Serve {
    pub async fn run(self) -> Outcome {
        let shutdown = termination()?;
        let CacheArgs { orgs, max_staleness, cache_mib } = self.cache;
        let cache = match self.database_url {
            Some(url) => {
                let options = Options { orgs, max_staleness, budget_bytes: cache_mib << 20 };
                Cache::Database(DatabaseCache::start(url.parse()?, options))
            }
            None => Cache::Files(FileCache::watch(self.policy)?),
        };
        server::serve(Bound::to(&self.listen).await?, Arc::new(cache), shutdown).await?;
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
