//! How the cache is doing, for metrics.

use std::{sync::atomic::Ordering::Relaxed, time::Duration};

use super::Cache;

#[derive(Default)]
pub struct Statistics {
    pub orgs: usize,
    pub bytes: usize,
    /// The policy files have problems, and the last good policy is being served.
    pub reload_failed: bool,
    pub database: Option<Following>,
}

pub struct Following {
    pub is_connected: bool,
    /// These two are the worst of any organization that is cached.
    pub revision_lag: u64,
    pub staleness: Duration,
    pub max_staleness: Duration,
    pub budget_bytes: u64,
    pub misses: u64,
    pub loads: u64,
}

impl Cache {
    pub fn statistics(&self) -> Statistics {
        let shared = match self {
            Self::Files(files) => return files.statistics(),
            Self::Database(database) => &database.shared,
        };
        let entries = Vec::from_iter(shared.entries.iter().map(|(_, entry)| entry));
        let following = Following {
            is_connected: shared.is_connected.load(Relaxed),
            revision_lag: entries.iter().map(|it| it.revision_lag()).max().unwrap_or_default(),
            staleness: entries.iter().map(|it| it.staleness()).max().unwrap_or_default(),
            max_staleness: shared.options.max_staleness,
            budget_bytes: shared.options.budget_bytes,
            misses: shared.misses.load(Relaxed),
            loads: shared.loads.load(Relaxed),
        };
        Statistics {
            orgs: entries.len(),
            bytes: entries.iter().map(|entry| entry.bytes).sum(),
            reload_failed: false,
            database: Some(following),
        }
    }
}
