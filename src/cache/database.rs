//! The side of the PostgreSQL cache that checks see. A hit takes no lock and sends no query.

use std::{sync::Arc, time::Duration};

use moka::{policy::EvictionPolicy, sync::Cache};
use smol_str::SmolStr;
use tokio::sync::{mpsc, oneshot, watch};

use super::{Error, entry::Entry, follower};
use crate::{
    model::{Name, folded},
    store::{Database, Versioned},
};

/// How long a check waits for its organization to be read.
const WAIT: Duration = Duration::from_secs(30);
const QUEUED_REQUESTS: usize = 4_096;
const REMEMBERED_MISSES: u64 = 10_000;
const MISS_MEMORY: Duration = Duration::from_secs(1);

#[derive(Clone)]
pub struct Options {
    /// If there are any, they are loaded at the start, never evicted, and the only ones served.
    pub orgs: Vec<Name>,
    pub max_staleness: Duration,
    pub budget_bytes: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self { orgs: Vec::new(), max_staleness: Duration::from_secs(120), budget_bytes: 512 << 20 }
    }
}

pub type Answer = Result<Option<Arc<Versioned>>, Error>;

/// Asks the follower for an organization as the database has it now.
pub struct Request {
    pub key: SmolStr,
    pub reply: oneshot::Sender<Answer>,
}

/// What the checks and the follower share. Both maps are keyed by folded name.
pub struct Shared {
    pub options: Options,
    pub entries: Cache<SmolStr, Arc<Entry>, foldhash::fast::RandomState>,
    /// The recent answers for organizations that do not exist or could not be loaded.
    pub misses: Cache<SmolStr, Answer>,
    pub ready: watch::Sender<bool>,
}

pub struct DatabaseCache {
    shared: Arc<Shared>,
    requests: mpsc::Sender<Request>,
}

impl DatabaseCache {
    /// Connects in the background, and keeps trying until it is dropped.
    pub fn start(database: Database, mut options: Options) -> Self {
        options.orgs.sort_by_key(Name::key);
        options.orgs.dedup_by_key(|name| name.key());
        // The default policy can refuse to admit an entry, which would mean a load for each check.
        let mut entries = Cache::builder().eviction_policy(EvictionPolicy::lru());
        if options.orgs.is_empty() {
            // In KiB. An entry heavier than the whole cache would be dropped at once.
            let capacity = u32::try_from(options.budget_bytes >> 10).unwrap_or(u32::MAX).max(1);
            let weight = move |bytes: usize| bytes.div_ceil(1 << 10).min(capacity as usize) as u32;
            entries = entries
                .max_capacity(capacity.into())
                .weigher(move |_, it: &Arc<Entry>| weight(it.bytes));
        }
        let shared = Arc::new(Shared {
            options,
            entries: entries.build_with_hasher(Default::default()),
            misses: Cache::builder()
                .eviction_policy(EvictionPolicy::lru())
                .max_capacity(REMEMBERED_MISSES)
                .time_to_live(MISS_MEMORY)
                .build(),
            ready: watch::Sender::new(false),
        });
        let (requests, received) = mpsc::channel(QUEUED_REQUESTS);
        tokio::spawn(follower::run(database, shared.clone(), received));
        Self { shared, requests }
    }

    /// The snapshot is older than `min_revision` only if the database's is.
    pub(super) async fn get(&self, org: &str, min_revision: u64) -> Answer {
        let Shared { options, entries, misses, .. } = &*self.shared;
        let key = folded(org);
        if let Some(entry) = entries.get(&key) {
            let stale =
                Error::Unavailable("the policy could not be confirmed within --max-staleness");
            let current = entry.fresh(options.max_staleness).ok_or(stale)?;
            if current.head.revision >= min_revision {
                return Ok(Some(current));
            }
        } else if !self.serves(&key) {
            return Ok(None);
        } else if let Some(miss) =
            misses.get(&key).filter(|miss| min_revision == 0 || miss.is_err())
        {
            return miss;
        }
        // Boxed to keep the future of a hit small.
        Box::pin(self.fetch(key)).await
    }

    async fn fetch(&self, key: SmolStr) -> Answer {
        let (reply, answer) = oneshot::channel();
        let busy = Error::Unavailable("too many checks are waiting for the database");
        self.requests.try_send(Request { key, reply }).map_err(|_| busy)?;
        match tokio::time::timeout(WAIT, answer).await {
            Ok(Ok(answer)) => answer,
            Ok(Err(_)) => Err(Error::Unavailable("the database cannot be reached")),
            Err(_) => Err(Error::Unavailable("the organization is still loading")),
        }
    }

    pub(super) fn confined_to(&self) -> &[Name] {
        &self.shared.options.orgs
    }

    fn serves(&self, key: &SmolStr) -> bool {
        let orgs = &self.shared.options.orgs;
        orgs.is_empty() || orgs.binary_search_by_key(key, Name::key).is_ok()
    }

    pub(super) fn only_org(&self) -> Option<&Name> {
        self.shared.options.orgs.first().filter(|_| self.shared.options.orgs.len() == 1)
    }

    pub(super) async fn ready(&self) {
        // The sender lives in `shared`, so this cannot fail.
        let _ = self.shared.ready.subscribe().wait_for(|ready| *ready).await;
    }
}
