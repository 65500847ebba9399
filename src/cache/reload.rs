//! Reloads policy files when they change, and never while they are half written.

use std::{
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    sync::{Arc, Weak, atomic::Ordering::Relaxed},
    thread,
    time::Duration,
};

use foldhash::HashSet;
use tracing::{error, info};

use super::{FileCache, writers::Writers};
use crate::policy::{Policy, Problems, Source, files_under, read_sources};

/// Polling sees a swapped symlink and a network file system, where file events do not.
const POLL: Duration = Duration::from_millis(200);

/// Each file with its inode, size and time of change.
type Stamp = Vec<(PathBuf, Option<(u64, u64, i64, i64)>)>;

struct Reloader {
    paths: Vec<PathBuf>,
    writers: Writers,
    /// What was last read, whether or not it was good.
    read: Stamp,
    /// The files that had an end marker in the last good policy.
    marked: HashSet<Arc<str>>,
}

impl FileCache {
    /// Each reload is the next revision. Files with problems leave the last good policy in place.
    pub fn watch(paths: Vec<PathBuf>) -> Result<Arc<Self>, Problems> {
        // Standard input and pipes can be read only once.
        if !paths.iter().all(|path| path != Path::new("-") && (path.is_file() || path.is_dir())) {
            return Ok(Self::fixed(Policy::load(&paths)?));
        }
        let (read, writers, marked) = (stamp(&paths), Writers::new(), HashSet::default());
        let mut reloader = Reloader { paths, writers, read, marked };
        reloader.writers.have_any(reloader.read.iter().map(|(file, _)| file));
        let (policy, marked) = reloader.load()?;
        let cache = Self::fixed(policy);
        let weak = Arc::downgrade(&cache);
        thread::spawn(move || Reloader { marked, ..reloader }.run(&weak));
        Ok(cache)
    }
}

impl Reloader {
    fn run(mut self, cache: &Weak<FileCache>) {
        let (mut previous, mut revision) = (self.read.clone(), 1);
        while let Some(cache) = cache.upgrade() {
            thread::sleep(POLL);
            let current = stamp(&self.paths);
            let is_open = self.writers.have_any(current.iter().map(|(file, _)| file));
            let is_changing = std::mem::replace(&mut previous, current.clone()) != current;
            if is_changing || is_open || current == self.read {
                continue;
            }
            let loaded = self.load();
            if stamp(&self.paths) != current {
                continue;
            }
            self.read = current;
            cache.reload_failed.store(loaded.is_err(), Relaxed);
            match loaded {
                Ok((policy, marked)) => {
                    (self.marked, revision) = (marked, revision + 1);
                    cache.replace(policy, revision);
                    info!(revision, "reloaded the policy");
                }
                Err(problems) => {
                    problems.iter().for_each(|problem| error!("{problem}"));
                    error!(revision, "keeping the last good policy");
                }
            }
        }
    }

    /// With the files that have an end marker.
    fn load(&self) -> Result<(Policy, HashSet<Arc<str>>), Problems> {
        let sources = read_sources(&self.paths)?;
        let (marked, unmarked): (Vec<_>, Vec<_>) =
            sources.iter().partition(|it| it.has_end_marker());
        // YAML that is cut after any line is still YAML, so nothing else tells that its writer died.
        if let Some(cut) = unmarked.iter().find(|it| self.marked.contains(&it.name)) {
            return Err(cut.problem("it no longer ends with the line ...; is it half written?"));
        }
        let marked = marked.into_iter().map(|Source { name, .. }| name.clone());
        Ok((Policy::parse(&sources)?, marked.collect()))
    }
}

fn stamp(paths: &[PathBuf]) -> Stamp {
    let of = |file: &Path| {
        file.metadata().ok().map(|it| (it.ino(), it.len(), it.ctime(), it.ctime_nsec()))
    };
    let files = files_under(paths).unwrap_or_default();
    files.into_iter().map(|file| (file.clone(), of(&file))).collect()
}
