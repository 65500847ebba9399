//! Knows which files have been written to and not yet closed.

use std::{
    path::PathBuf,
    time::{Duration, Instant},
};

use foldhash::{HashMap, HashSet};
use nix::sys::inotify::{AddWatchFlags as Event, InitFlags, Inotify, WatchDescriptor};

/// A writer that is idle for this long must not hold up a revoke any longer.
const PATIENCE: Duration = Duration::from_secs(60);

/// It sees writers on this machine alone, and none if the kernel has no watch to spare.
pub struct Writers {
    events: Option<Inotify>,
    watched: HashMap<WatchDescriptor, PathBuf>,
    /// With the time of the last write.
    unfinished: HashMap<PathBuf, Instant>,
}

impl Writers {
    pub fn new() -> Self {
        let events = Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC).ok();
        Self { events, watched: HashMap::default(), unfinished: HashMap::default() }
    }

    /// Whether one of `files` has a writer that is not done. It watches them from then on.
    pub fn have_any<'a>(&mut self, files: impl Iterator<Item = &'a PathBuf>) -> bool {
        let Some(events) = &self.events else { return false };
        let files = Vec::from_iter(files.filter_map(|file| file.canonicalize().ok()));
        let finished = Event::IN_CLOSE_WRITE | Event::IN_MOVE | Event::IN_DELETE;
        // A folder tells of a new file. Only the file tells of a write through a link or a mount.
        let folders = HashSet::from_iter(files.iter().filter_map(|file| file.parent()));
        for path in files.iter().map(PathBuf::as_path).chain(folders) {
            let watch = events.add_watch(path, finished | Event::IN_MODIFY);
            self.watched.extend(watch.map(|watch| (watch, path.into())));
        }
        for event in std::iter::from_fn(|| events.read_events().ok()).flatten() {
            let Some(mut file) = self.watched.get(&event.wd).cloned() else { continue };
            file.extend(event.name);
            if event.mask.contains(Event::IN_IGNORED) {
                self.watched.remove(&event.wd);
            } else if event.mask.intersects(finished) {
                self.unfinished.remove(&file);
            } else {
                self.unfinished.insert(file, Instant::now());
            }
        }
        self.unfinished.retain(|_, written| written.elapsed() < PATIENCE);
        files.iter().any(|file| self.unfinished.contains_key(file))
    }
}
