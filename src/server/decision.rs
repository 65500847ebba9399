//! The one way in which every transport decides a service's checks: counted, and on the record.

use std::{sync::Arc, time::SystemTime};

use tonic::Status;

use super::{
    Trail,
    lengthy::Lengthy,
    telemetry::{Metrics, traces},
    wire,
};
use crate::{
    cache::Cache,
    model::{Check, Reason, Timestamp},
    store::Versioned,
    v1,
};

/// A batch that is more work than this many checks runs off the threads that serve requests.
const INLINE_WORK: usize = 1_000;

pub struct Decisions {
    pub cache: Arc<Cache>,
    pub trail: Trail,
    pub lengthy: Lengthy,
    pub metrics: Metrics,
}

/// The state that all the checks of one call are decided in.
pub struct Occasion<'a> {
    pub name: &'a str,
    pub org: Option<&'a Versioned>,
    pub now: Timestamp,
}

impl Decisions {
    pub async fn check(&self, request: &v1::CheckRequest) -> Result<v1::CheckResponse, Status> {
        let answer = async {
            let check = request.to_check()?;
            let name = wire::org_of(&request.org, self.cache.only_org())?;
            let org = self.cache.get(name, request.min_revision).await?;
            let occasion = Occasion::now(name, org.as_deref());
            let reason = self.decide(&occasion, &check);
            traces::note_check(&occasion, &check, reason);
            Ok(wire::response(occasion.org, reason))
        };
        answer.await.inspect_err(|status| self.metrics.note_unanswered(status))
    }

    pub async fn batch(
        &self,
        batch: &v1::BatchCheckRequest,
    ) -> Result<v1::BatchCheckResponse, Status> {
        let answer = async {
            batch.validate()?;
            let name = wire::org_of(&batch.org, self.cache.only_org())?;
            let work = |it: &v1::BatchCheckItem| {
                1 + (batch.idp_groups.len() + it.idp_groups.len() + it.usage.len()) / 8
            };
            let is_lengthy = batch.checks.iter().map(work).sum::<usize>() > INLINE_WORK;
            let (mut org, mut turn) = (self.cache.get(name, batch.min_revision).await?, None);
            if is_lengthy {
                turn = Some(self.lengthy.turn().await?);
                // The wait must not add to its staleness.
                org = self.cache.get(name, batch.min_revision).await?;
            }
            let occasion = Occasion::now(name, org.as_deref());
            traces::note_batch(&occasion, batch.checks.len());
            let result = |item: &v1::BatchCheckItem| {
                wire::batch_result(item.to_check(batch).map(|it| self.decide(&occasion, &it)))
            };
            let all = || batch.checks.iter().map(result).collect();
            let results = turn.map_or_else(all, |turn| turn.run(all));
            Ok(v1::BatchCheckResponse { results, revision: wire::revision(occasion.org) })
        };
        answer.await.inspect_err(|status| self.metrics.note_unanswered(status))
    }

    fn decide(&self, occasion: &Occasion<'_>, check: &Check<'_>) -> Reason {
        let reason = occasion.decide(check);
        self.metrics.note_decision(reason);
        self.trail.note(occasion, check, reason);
        reason
    }
}

impl<'a> Occasion<'a> {
    fn now(name: &'a str, org: Option<&'a Versioned>) -> Self {
        Self { name, org, now: SystemTime::now().into() }
    }

    /// Step 1 of the decision is here: without a snapshot there is no such organization.
    fn decide(&self, check: &Check<'_>) -> Reason {
        self.org.map_or(Reason::UnknownOrg, |org| org.snapshot.decide(check, self.now))
    }
}

/// A decision that leaves no record.
pub fn answer(name: &str, org: Option<&Versioned>, check: &Check<'_>) -> v1::CheckResponse {
    wire::response(org, Occasion::now(name, org).decide(check))
}
