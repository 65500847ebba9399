//! Serves policy files, and reloads them when they change.

use std::{
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    sync::{Arc, Weak},
    thread,
    time::Duration,
};

use arc_swap::ArcSwap;
use foldhash::HashMap;
use smol_str::SmolStr;
use tokio::sync::watch;
use tracing::{error, info};

use crate::{
    model::{Name, folded},
    policy::{Policy, Problems, files_under},
    store::Versioned,
};

/// Polling sees a swapped symlink and a network file system, where file events do not.
const POLL: Duration = Duration::from_millis(200);

type Orgs = HashMap<SmolStr, Arc<Versioned>>;

/// Each file with its inode, size and time of change.
type Stamp = Vec<(PathBuf, Option<(u64, u64, i64, i64)>)>;

pub struct FileCache {
    orgs: ArcSwap<Orgs>,
    only_org: Option<Name>,
    pub(super) changed: watch::Sender<()>,
}

impl FileCache {
    /// Serves `policy` as revision 1.
    pub fn fixed(policy: Policy) -> Arc<Self> {
        let only = policy.orgs.first().filter(|_| policy.orgs.len() == 1);
        let only_org = only.map(|org| org.snapshot.org().clone());
        Arc::new(Self {
            orgs: ArcSwap::from_pointee(by_name(policy, 1)),
            only_org,
            changed: watch::Sender::new(()),
        })
    }

    /// Each reload is the next revision. Files with problems leave the last good policy in place.
    pub fn watch(paths: Vec<PathBuf>) -> Result<Arc<Self>, Problems> {
        let loaded = stamp(&paths);
        let cache = Self::fixed(Policy::load(&paths)?);
        // Standard input and pipes can be read only once.
        if paths.iter().all(|path| path != Path::new("-") && (path.is_file() || path.is_dir())) {
            let weak = Arc::downgrade(&cache);
            thread::spawn(move || reload_on_change(&weak, &paths, loaded));
        }
        Ok(cache)
    }

    pub fn get(&self, org: &str) -> Option<Arc<Versioned>> {
        self.orgs.load().get(&folded(org)).cloned()
    }

    pub fn only_org(&self) -> Option<&Name> {
        self.only_org.as_ref()
    }
}

fn reload_on_change(cache: &Weak<FileCache>, paths: &[PathBuf], mut loaded: Stamp) {
    let (mut previous, mut revision) = (loaded.clone(), 1);
    while let Some(cache) = cache.upgrade() {
        thread::sleep(POLL);
        let current = stamp(paths);
        // Files that are still changing, before or during the read, may be half written.
        if current != loaded && current == previous {
            let policy = Policy::load(paths);
            if stamp(paths) != current {
                continue;
            }
            loaded.clone_from(&current);
            match policy {
                Ok(policy) => {
                    revision += 1;
                    cache.orgs.store(Arc::new(by_name(policy, revision)));
                    cache.changed.send_replace(());
                    info!(revision, "reloaded the policy");
                }
                Err(problems) => {
                    problems.iter().for_each(|problem| error!("{problem}"));
                    error!(revision, "keeping the last good policy");
                }
            }
        }
        previous = current;
    }
}

fn stamp(paths: &[PathBuf]) -> Stamp {
    let of = |file: &Path| {
        file.metadata().ok().map(|it| (it.ino(), it.len(), it.ctime(), it.ctime_nsec()))
    };
    files_under(paths)
        .unwrap_or_default()
        .into_iter()
        .map(|file| (file.clone(), of(&file)))
        .collect()
}

fn by_name(policy: Policy, revision: u64) -> Orgs {
    let snapshots = policy.orgs.into_iter().map(|org| org.snapshot);
    snapshots.map(|it| (it.org().key(), Arc::new(Versioned::unstored(it, revision)))).collect()
}
