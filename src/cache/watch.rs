//! Follows one organization for a consumer that wants to know whose access may have changed.
//!
//! Nothing is queued for a consumer. Each event covers all that happened since the previous one, so
//! a slow consumer gets fewer and larger events, and costs nothing while it is not reading.

use std::{sync::Arc, time::Duration};

use tokio::sync::watch;

use super::{Cache, Error};
use crate::{
    blocking::at_length,
    engine::Affected,
    store::{Head, Log, Position, Versioned},
};

/// How often a quiet organization is looked at, to notice that it has gone stale.
const LOOK_ANYWAY: Duration = Duration::from_secs(1);

pub struct Watch {
    cache: Arc<Cache>,
    org: String,
    seen: Option<Position>,
    changed: watch::Receiver<()>,
}

pub struct Event {
    pub head: Head,
    /// `None` if what happened since the consumer's position is not known.
    pub affected: Option<Affected>,
}

impl Watch {
    pub fn new(cache: Arc<Cache>, org: String, seen: Option<Position>) -> Self {
        let changed = match &*cache {
            Cache::Files(files) => files.changed.subscribe(),
            Cache::Database(database) => database.shared.changed.subscribe(),
        };
        Self { cache, org, seen, changed }
    }

    /// Waits for the organization to move on. `None` if it does not exist.
    pub async fn next(&mut self) -> Result<Option<Event>, Error> {
        loop {
            self.changed.mark_unchanged();
            // A consumer may come from a sidecar that was ahead of this one.
            let wanted = self.seen.map_or(0, |seen| seen.revision);
            let Some(latest) = self.cache.latest(&self.org, wanted).await? else { return Ok(None) };
            let head = latest.head;
            if self.seen.is_some_and(|seen| {
                seen.revision == head.revision && seen.mark.is_none_or(|it| it == head.mark)
            }) {
                self.seen = Some(head.into());
                let _ = tokio::time::timeout(LOOK_ANYWAY, self.changed.changed()).await;
                continue;
            }
            let affected = match self.seen.filter(|seen| seen.revision < head.revision) {
                Some(seen) => self.since(seen, &latest).await?,
                None => None,
            };
            self.seen = Some(head.into());
            return Ok(Some(Event { head, affected }));
        }
    }

    async fn since(&self, seen: Position, latest: &Versioned) -> Result<Option<Affected>, Error> {
        if let Some((_, topics)) =
            latest.step.as_ref().filter(|(from, _)| Position::from(*from) == seen)
        {
            return Ok(Some(at_length(|| {
                latest.affected.get_or_init(|| latest.snapshot.affected_by(topics)).clone()
            })));
        }
        let Cache::Database(database) = &*self.cache else { return Ok(Some(Affected::everyone())) };
        let log = database.log(seen, latest.head).await?;
        Ok(match (log.topics(), log) {
            (_, Log::Broken) => None,
            (Ok(Some(topics)), _) => Some(at_length(|| latest.snapshot.affected_by(&topics))),
            _ => Some(Affected::everyone()),
        })
    }
}
