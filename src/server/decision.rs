//! `lictor.v1.DecisionService`.

use std::sync::Arc;

use tonic::{Request, Response, Status};

use super::{
    Trail,
    lengthy::Lengthy,
    wire::{self, Decider},
};
use crate::{
    cache::Cache,
    v1::{self, decision_service_server::DecisionService},
};

/// A batch that is more work than this many checks runs off the threads that serve requests.
const INLINE_WORK: usize = 1_000;

pub struct Decisions {
    pub cache: Arc<Cache>,
    pub trail: Arc<Trail>,
    pub lengthy: Lengthy,
}

#[tonic::async_trait]
impl DecisionService for Decisions {
    async fn check(
        &self,
        request: Request<v1::CheckRequest>,
    ) -> Result<Response<v1::CheckResponse>, Status> {
        let request = request.get_ref();
        let (check, name) =
            (request.to_check()?, wire::org_of(&request.org, self.cache.only_org())?);
        let org = self.cache.get(name, request.min_revision).await?;
        let reason = Decider::new(name, org.as_deref(), &self.trail).decide(&check);
        Ok(Response::new(wire::response(org.as_deref(), reason)))
    }

    async fn batch_check(
        &self,
        request: Request<v1::BatchCheckRequest>,
    ) -> Result<Response<v1::BatchCheckResponse>, Status> {
        let batch = request.get_ref();
        batch.validate()?;
        let name = wire::org_of(&batch.org, self.cache.only_org())?;
        let is_lengthy = batch.checks.len() * (1 + batch.idp_groups.len() / 8) > INLINE_WORK;
        let (mut org, mut turn) = (self.cache.get(name, batch.min_revision).await?, None);
        if is_lengthy {
            turn = Some(self.lengthy.turn().await?);
            // The wait must not add to its staleness.
            org = self.cache.get(name, batch.min_revision).await?;
        }
        let answer = || Decider::new(name, org.as_deref(), &self.trail).batch(batch);
        Ok(Response::new(turn.map_or_else(answer, |turn| turn.run(answer))))
    }
}
