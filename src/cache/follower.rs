//! Keeps the cache current: on each notification, on each heartbeat, and on request.
//!
//! It is the only task that publishes snapshots, and each of its reads starts after the previous
//! one was published. So a load that raced a write cannot win, and no revision goes backwards
//! unless the database's did.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use foldhash::HashMap;
use smol_str::SmolStr;
use tokio::{
    sync::{mpsc, oneshot},
    time::{MissedTickBehavior, timeout},
};
use tracing::{debug, error, info, warn};

use super::{
    Error,
    database::{Answer, Request, Shared},
    entry::Entry,
    loader::{self, Loaded},
};
use crate::{
    model::Name,
    store::{self, CatalogCache, CatchUp, Database, Listener, Notice, OrgId, Versioned},
};

const HEARTBEAT: Duration = Duration::from_secs(1);
const QUERY_TIMEOUT: Duration = Duration::from_secs(5);
const RECONNECT_DELAY: Duration = Duration::from_millis(250);

type Waiters = Vec<oneshot::Sender<Answer>>;

struct Follower {
    shared: Arc<Shared>,
    catalogs: Arc<CatalogCache>,
    /// The cached organizations, by the ID that notices carry.
    tracked: HashMap<OrgId, Arc<Entry>>,
    /// The organizations that are with the loader.
    loading: HashMap<SmolStr, Waiters>,
    to_load: mpsc::UnboundedSender<SmolStr>,
    loaded: mpsc::Receiver<Loaded>,
    requests: mpsc::Receiver<Request>,
}

/// Runs until the cache is dropped.
pub async fn run(database: Database, shared: Arc<Shared>, requests: mpsc::Receiver<Request>) {
    let catalogs = Arc::<CatalogCache>::default();
    let ((to_load, keys), (done, loaded)) = (mpsc::unbounded_channel(), mpsc::channel(1));
    tokio::spawn(loader::run(database.clone(), catalogs.clone(), keys, done));
    let (tracked, loading) = Default::default();
    let mut follower = Follower { shared, catalogs, tracked, loading, to_load, loaded, requests };
    let mut last_problem = String::new();
    while !follower.requests.is_closed() {
        let ended = match Listener::connect(&database).await {
            Ok(mut listener) => {
                info!("connected to the database");
                last_problem.clear();
                follower.follow(&mut listener).await
            }
            Err(error) => Err(error),
        };
        if let Some(problem) = ended.err().map(|it| it.to_string()).filter(|it| *it != last_problem)
        {
            warn!("{problem}; retrying");
            last_problem = problem;
        }
        // Dropping a request tells its check that the database cannot be reached.
        let refuse = async { while follower.requests.recv().await.is_some() {} };
        let _ = timeout(RECONNECT_DELAY, refuse).await;
    }
}

impl Follower {
    async fn follow(&mut self, listener: &mut Listener) -> store::Result<()> {
        // The first tick is at once, and makes up for the notices lost while disconnected.
        let mut heartbeat =
            tokio::time::interval(HEARTBEAT.min(self.shared.options.max_staleness / 4));
        heartbeat.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut requests = Vec::new();
        loop {
            tokio::select! {
                notice = listener.next() => self.on_notice(listener, notice?).await?,
                _ = heartbeat.tick() => self.on_heartbeat(listener).await?,
                Some(loaded) = self.loaded.recv() => self.on_loaded(listener, loaded).await?,
                count = self.requests.recv_many(&mut requests, 1024) => {
                    if count == 0 {
                        return Ok(());
                    }
                    let mut by_key = HashMap::<SmolStr, Waiters>::default();
                    requests.drain(..).for_each(|it| by_key.entry(it.key).or_default().push(it.reply));
                    for (key, waiters) in by_key {
                        self.on_request(listener, key, waiters).await?;
                    }
                }
            }
        }
    }

    async fn on_notice(&mut self, listener: &mut Listener, notice: Notice) -> store::Result<()> {
        match self.tracked.get(&notice.org).cloned() {
            Some(entry) if entry.current().head.revision < notice.revision => {
                self.refresh(listener, &entry, Vec::new()).await?;
            }
            None if notice.revision == 1 => self.shared.misses.invalidate_all(),
            _ => {}
        }
        Ok(())
    }

    async fn on_heartbeat(&mut self, listener: &mut Listener) -> store::Result<()> {
        let shared = self.shared.clone();
        shared.entries.run_pending_tasks();
        self.tracked.retain(|_, entry| shared.entries.contains_key(&entry.key));

        let asked = Instant::now();
        let heads = store::heads(listener.connection().await?, self.tracked.keys().copied());
        let heads = HashMap::from_iter(
            timeout(QUERY_TIMEOUT, heads).await??.into_iter().map(|it| (it.org, it)),
        );
        let mut behind = Vec::new();
        for (id, entry) in &self.tracked {
            if heads.get(id) == Some(&entry.current().head) {
                entry.confirm(asked);
            } else {
                behind.push(entry.clone());
            }
        }
        for entry in behind {
            self.refresh(listener, &entry, Vec::new()).await?;
        }
        for key in
            shared.options.orgs.iter().map(Name::key).filter(|it| !shared.entries.contains_key(it))
        {
            self.on_request(listener, key, Vec::new()).await?;
        }
        self.note_readiness();
        Ok(())
    }

    async fn on_request(
        &mut self,
        listener: &mut Listener,
        key: SmolStr,
        waiters: Waiters,
    ) -> store::Result<()> {
        if let Some(entry) = self.shared.entries.get(&key) {
            return self.refresh(listener, &entry, waiters).await;
        }
        let exists = self.loading.contains_key(&key)
            || timeout(QUERY_TIMEOUT, store::find_org(listener.connection().await?, &key))
                .await??
                .is_some();
        if exists {
            self.load(key, waiters);
        } else {
            self.miss(key, Ok(None), waiters);
        }
        Ok(())
    }

    async fn on_loaded(&mut self, listener: &mut Listener, loaded: Loaded) -> store::Result<()> {
        let Loaded { key, started, result } = loaded;
        let waiters = self.loading.remove(&key).unwrap_or_default();
        match result {
            Ok(Some(loaded)) => {
                let (org, revision) = (loaded.snapshot.org(), loaded.head.revision);
                debug!(%org, revision, bytes = loaded.snapshot.bytes(), took = ?started.elapsed(), "loaded");
                let loaded = Arc::new(loaded);
                // It is newer than what is being served, even if it turns out not to be the latest.
                if self.shared.entries.contains_key(&key) {
                    self.publish(loaded.clone(), started);
                }
                // Notices that came during the load were not acted on.
                self.advance(listener, key, loaded, waiters).await?;
            }
            Ok(None) => self.miss(key, Ok(None), waiters),
            Err(error @ store::Error::Damaged(_)) => self.damaged(key, &error, waiters),
            Err(error) => {
                warn!(org = %key, "cannot load: {error}");
                let failed = Err(Error::Unavailable("the organization could not be loaded"));
                self.shared.misses.insert(key, failed.clone());
                answer(waiters, &failed);
            }
        }
        Ok(())
    }

    async fn refresh(
        &mut self,
        listener: &mut Listener,
        entry: &Entry,
        waiters: Waiters,
    ) -> store::Result<()> {
        let (key, current) = (entry.key.clone(), entry.current());
        if self.loading.contains_key(&key) || current.is_cluttered() {
            self.load(key, waiters);
            return Ok(());
        }
        self.advance(listener, key, current, waiters).await
    }

    /// Brings `from` up to date through the change log, and publishes the result.
    async fn advance(
        &mut self,
        listener: &mut Listener,
        key: SmolStr,
        from: Arc<Versioned>,
        waiters: Waiters,
    ) -> store::Result<()> {
        let asked = Instant::now();
        let read = async {
            let mut transaction = store::begin_read(listener.connection().await?).await?;
            let outcome = store::catch_up(&mut transaction, &from, &self.catalogs).await?;
            store::commit(transaction).await.map(|()| outcome)
        };
        let latest = match timeout(QUERY_TIMEOUT, read).await.unwrap_or(Err(store::Error::TimedOut))
        {
            Ok(CatchUp::Current) => from,
            Ok(CatchUp::Advanced(next)) => Arc::from(next),
            Ok(CatchUp::LoadAfresh) => {
                self.load(key, waiters);
                return Ok(());
            }
            Ok(CatchUp::OrgDeleted) => {
                self.evict(&key);
                // The name may belong to a new organization by now.
                return Box::pin(self.on_request(listener, key, waiters)).await;
            }
            Err(error @ store::Error::Damaged(_)) => {
                self.damaged(key, &error, waiters);
                return Ok(());
            }
            Err(error) => {
                // The change may simply be too large for the time allowed here.
                if matches!(error, store::Error::TimedOut) {
                    self.load(key, Vec::new());
                }
                return Err(error);
            }
        };
        self.publish(latest.clone(), asked);
        answer(waiters, &Ok(Some(latest)));
        Ok(())
    }

    fn publish(&mut self, next: Arc<Versioned>, confirmed: Instant) {
        let (id, bytes) = (next.head.org, next.snapshot.bytes());
        if let Some(entry) = self.tracked.get(&id) {
            entry.replace(next.clone(), confirmed);
            if entry.bytes.abs_diff(bytes) <= entry.bytes / 8
                && self.shared.entries.contains_key(&entry.key)
            {
                return;
            }
        }
        let entry = Arc::new(Entry::new(next, confirmed));
        if let Some(old) = self.shared.entries.get(&entry.key) {
            self.tracked.remove(&old.current().head.org);
        }
        self.shared.entries.insert(entry.key.clone(), entry.clone());
        self.shared.misses.invalidate(&entry.key);
        self.tracked.insert(id, entry);
        self.note_readiness();
    }

    /// Concurrent misses share one load.
    fn load(&mut self, key: SmolStr, waiters: Waiters) {
        let waiting = self.loading.entry(key).or_insert_with_key(|key| {
            // The loader runs for as long as this channel is open.
            let _ = self.to_load.send(key.clone());
            Vec::new()
        });
        waiting.retain(|waiter| !waiter.is_closed());
        waiting.extend(waiters);
    }

    /// There is a newer policy that cannot be read, so the older one must not answer either.
    fn damaged(&mut self, key: SmolStr, cause: &store::Error, waiters: Waiters) {
        error!(org = %key, "{cause}");
        self.miss(key, Err(Error::Unavailable("the stored policy is damaged")), waiters);
    }

    fn miss(&mut self, key: SmolStr, outcome: Answer, waiters: Waiters) {
        self.evict(&key);
        self.shared.misses.insert(key, outcome.clone());
        answer(waiters, &outcome);
    }

    fn evict(&mut self, key: &SmolStr) {
        if let Some(entry) = self.shared.entries.remove(key) {
            self.tracked.remove(&entry.current().head.org);
        }
    }

    /// Readiness is never withdrawn: an outage would take every replica out at once.
    fn note_readiness(&self) {
        let Shared { options, entries, ready, .. } = &*self.shared;
        if !*ready.borrow() && options.orgs.iter().all(|org| entries.contains_key(&org.key())) {
            ready.send_replace(true);
        }
    }
}

fn answer(waiters: Waiters, outcome: &Answer) {
    for waiter in waiters {
        // Its check may have given up.
        let _ = waiter.send(outcome.clone());
    }
}
