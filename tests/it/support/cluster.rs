//! A PostgreSQL of a test's own, to kill, restore and replicate.

use std::{fs, path::PathBuf, process::Command};

use lictor::internals::store::{LocalPostgres, find_postgres};
use nix::{sys::signal::Signal, unistd::Pid};
use tempfile::TempDir;

use super::{Db, Run, eventually, postgres::prepare, scratch_folder};

pub struct Cluster {
    postgres: Option<LocalPostgres>,
    folder: TempDir,
}

impl Cluster {
    pub async fn with(policy: &str) -> Self {
        let mut cluster = Self { postgres: None, folder: scratch_folder() };
        cluster.restart().await;
        prepare(&cluster.db().url);
        cluster.db().apply(policy).succeeded();
        cluster
    }

    /// Its port changes with each start.
    pub fn db(&self) -> Db {
        Db::at(self.postgres.as_ref().unwrap().url("postgres"))
    }

    pub fn tool(name: &str) -> Command {
        Command::new(
            find_postgres().unwrap().join("initdb").canonicalize().unwrap().with_file_name(name),
        )
    }

    fn home(&self) -> PathBuf {
        self.folder.path().join("pg")
    }

    /// SIGKILL for the server and each of its processes.
    pub fn kill(&mut self) {
        let pid = fs::read_to_string(self.home().join("data/postmaster.pid"))
            .unwrap()
            .lines()
            .next()
            .unwrap()
            .to_string();
        let signal = |pid: &str, signal| {
            _ = nix::sys::signal::kill(Pid::from_raw(pid.parse().unwrap()), signal)
        };
        signal(&pid, Signal::SIGSTOP);
        let children = Run::of(Command::new("pgrep").args(["-P", &pid]), b"").stdout;
        children.split_whitespace().chain([&*pid]).for_each(|pid| signal(pid, Signal::SIGKILL));
        self.postgres = None;
    }

    /// After a kill it may have to wait for the old processes to be gone.
    pub async fn restart(&mut self) {
        let (bin, home) = (find_postgres().unwrap(), self.home());
        eventually("PostgreSQL starts", async || {
            let (bin, home) = (bin.clone(), home.clone());
            let start = move || {
                LocalPostgres::start(&bin, &home, &["fsync=off", "wal_receiver_timeout=1s"])
            };
            self.postgres = tokio::task::spawn_blocking(start)
                .await
                .unwrap()
                .inspect_err(|error| eprintln!("{error}"))
                .ok();
            self.postgres.is_some()
        })
        .await;
    }

    /// A streaming standby.
    pub async fn standby(&self) -> Self {
        let mut standby = Self { postgres: None, folder: scratch_folder() };
        let (home, url) = (standby.home(), self.db().url);
        fs::create_dir(&home).unwrap();
        fs::copy(self.home().join("password"), home.join("password")).unwrap();
        let copy = [
            "--write-recovery-conf",
            "--checkpoint=fast",
            "--no-sync",
            "--dbname",
            &url,
            "--pgdata",
        ];
        let mut backup = Self::tool("pg_basebackup");
        backup.args(copy).arg(home.join("data"));
        tokio::task::spawn_blocking(move || Run::of(&mut backup, b"").succeeded()).await.unwrap();
        let owner = std::os::unix::fs::MetadataExt::uid(&self.home().metadata().unwrap());
        Run::of(Command::new("chown").args(["-R", &owner.to_string()]).arg(&home), b"").succeeded();
        standby.restart().await;
        standby
    }
}
