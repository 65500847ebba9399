//! `dev`: everything that it takes to try Lictor, in one process.

use std::{
    env,
    fs::{self, File},
    net::SocketAddr,
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::Context;
use clap::Args;
use serde_json::json;

use super::{
    Outcome, Verdict,
    args::DEFAULT_ADDRESS,
    output::{Output, note},
    serve::termination,
};
use crate::{
    admin::{self, ApplyOptions},
    cache::{Cache, DatabaseCache, FileCache, Options},
    policy::{Bundle, Source},
    server::{self, Bound},
    store::{self, Database, LocalPostgres},
};

const EXAMPLE: &str = include_str!("../../examples/policies/agent-fleet.yaml");

#[derive(Args)]
pub struct Dev {
    /// Where the database and the example's file are kept
    /// [default: ~/.local/share/lictor, or /var/lib/lictor for root]
    #[arg(long, env = "LICTOR_DATA_DIR", value_name = "FOLDER")]
    data_dir: Option<PathBuf>,
    /// Where to answer checks
    #[arg(long, env = "LICTOR_LISTEN", default_value = DEFAULT_ADDRESS, value_name = "ADDR")]
    listen: String,
}

impl Dev {
    pub async fn run(self, output: Output) -> Outcome {
        let shutdown = termination()?;
        let bound = Bound::to(&self.listen).await?;
        let folder = self
            .data_dir
            .or_else(default_folder)
            .context("there is no home folder; pass --data-dir")?;
        let _lock = claim(&folder).with_context(|| format!("cannot use {}", folder.display()))?;
        let example = folder.join("acme.yaml");
        if !example.exists() {
            fs::write(&example, EXAMPLE)?;
        }

        let postgres = store::find_postgres()
            .map(|bin| LocalPostgres::start(&bin, &folder.join("postgres"), &[]));
        let postgres = postgres.transpose().context("cannot start PostgreSQL")?;
        let url = postgres.as_ref().map(|postgres| postgres.url("postgres"));
        let cache = match &url {
            Some(url) => {
                let database = url.parse()?;
                prepare(&database).await?;
                Cache::Database(DatabaseCache::start(database, Options::default()))
            }
            None => {
                note(
                    "PostgreSQL 15 or later is not installed, so the example is served from its file.",
                );
                Cache::Files(FileCache::watch(vec![example.clone()])?)
            }
        };
        let started = json!({"listen": bound.address, "database_url": url, "policy": example});
        output.result(welcome(bound.address, url.as_deref(), &example), &started)?;
        server::serve(bound, Arc::new(cache), shutdown).await?;
        Ok(Verdict::Fine)
    }
}

/// Root's home is closed to the user that PostgreSQL has to run as.
fn default_folder() -> Option<PathBuf> {
    if nix::unistd::Uid::effective().is_root() {
        return Some("/var/lib/lictor".into());
    }
    let chosen = env::var_os("XDG_DATA_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    Some(chosen.or_else(|| Some(env::home_dir()?.join(".local/share")))?.join("lictor"))
}

/// Makes the folder and locks it for as long as the result lives.
fn claim(folder: &Path) -> anyhow::Result<File> {
    fs::create_dir_all(folder)?;
    let lock = File::create(folder.join("lock"))?;
    lock.try_lock().ok().context("another `lictor dev` is using it")?;
    Ok(lock)
}

/// Applies the example only the first time, so that later changes survive a restart.
async fn prepare(database: &Database) -> anyhow::Result<()> {
    let mut connection = database.connect_bare().await?;
    admin::migrate(&mut connection).await?;
    if store::find_org(&mut connection, "acme").await?.is_none() {
        let bundle = Bundle::parse(&[Source::new("acme.yaml", EXAMPLE)]);
        admin::apply(&mut connection, &bundle, ApplyOptions::default(), &mut |_| {}).await?;
    }
    Ok(())
}

fn welcome(address: SocketAddr, database_url: Option<&str>, example: &Path) -> String {
    let call = |scope| {
        let check = r#""org": "acme", "principal": "user:alice", "permission": "agent:create""#;
        format!(
            "grpcurl -plaintext -emit-defaults -d '{{{check}, \"scope\": \"{scope}\"}}' {address} lictor.v1.DecisionService/Check"
        )
    };
    let (example, allowed, denied) =
        (example.display(), call("/acme/engineering"), call("/acme/accounting"));
    let change = match database_url {
        Some(url) => {
            format!("edit {example} and run\n\n  lictor apply '{example}' --database-url {url}")
        }
        None => format!("edit {example}. It is reloaded when saved."),
    };
    format!(
        "Lictor is serving the example organization acme. In another terminal:\n\n  \
         # Alice runs engineering: allowed.\n  {allowed}\n\n  \
         # She does not run accounting: denied.\n  {denied}\n\n  \
         # The same without grpcurl.\n  \
         lictor check user:alice agent:create --org acme --scope /acme/accounting --server {address}\n\n\
         To change the policy, {change}\n"
    )
}
