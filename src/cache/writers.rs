//! Knows which files have been written to and not yet closed.

use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify, WatchDescriptor};

/// It sees writers on this machine alone, and none if the kernel has no watch to spare.
pub struct Writers {
    events: Option<Inotify>,
    folders: HashMap<WatchDescriptor, PathBuf>,
    unfinished: HashSet<PathBuf>,
}

impl Writers {
    pub fn new() -> Self {
        let events = Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC).ok();
        Self { events, folders: HashMap::default(), unfinished: HashSet::default() }
    }

    /// Whether one of `files` has a writer that is not done. It watches their folders from then on.
    pub fn have_any<'a>(&mut self, files: impl Iterator<Item = &'a PathBuf>) -> bool {
        let Some(events) = &self.events else { return false };
        let files = Vec::from_iter(files.filter_map(|file| file.canonicalize().ok()));
        let finished =
            AddWatchFlags::IN_CLOSE_WRITE | AddWatchFlags::IN_MOVE | AddWatchFlags::IN_DELETE;
        for folder in HashSet::<&Path>::from_iter(files.iter().filter_map(|file| file.parent())) {
            let watch = events.add_watch(folder, finished | AddWatchFlags::IN_MODIFY);
            self.folders.extend(watch.map(|watch| (watch, folder.into())));
        }
        for event in std::iter::from_fn(|| events.read_events().ok()).flatten() {
            match self.folders.get(&event.wd).zip(event.name).map(|(it, name)| it.join(name)) {
                Some(file) if event.mask.intersects(finished) => _ = self.unfinished.remove(&file),
                Some(file) => _ = self.unfinished.insert(file),
                None if event.mask.contains(AddWatchFlags::IN_IGNORED) => {
                    _ = self.folders.remove(&event.wd)
                }
                None => {}
            }
        }
        files.iter().any(|file| self.unfinished.contains(file))
    }
}
