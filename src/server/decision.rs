//! `lictor.v1.DecisionService`.

use std::sync::Arc;

use tonic::{Request, Response, Status};

use super::wire;
use crate::{
    cache::Cache,
    v1::{self, decision_service_server::DecisionService},
};

/// A batch that is more work than this many checks runs off the threads that serve requests.
const INLINE_WORK: usize = 1_000;

pub struct Decisions(pub Arc<Cache>);

#[tonic::async_trait]
impl DecisionService for Decisions {
    async fn check(
        &self,
        request: Request<v1::CheckRequest>,
    ) -> Result<Response<v1::CheckResponse>, Status> {
        let request = request.get_ref();
        let check = request.to_check()?;
        let org = self
            .0
            .get(wire::org_of(&request.org, self.0.only_org())?, request.min_revision)
            .await?;
        Ok(Response::new(wire::answer(org.as_deref(), &check)))
    }

    async fn batch_check(
        &self,
        request: Request<v1::BatchCheckRequest>,
    ) -> Result<Response<v1::BatchCheckResponse>, Status> {
        let batch = request.into_inner();
        batch.validate()?;
        let org =
            self.0.get(wire::org_of(&batch.org, self.0.only_org())?, batch.min_revision).await?;
        let work = batch.checks.len() * (1 + batch.idp_groups.len() / 8);
        let answer = move || Response::new(wire::answer_batch(org.as_deref(), &batch));
        if work <= INLINE_WORK {
            return Ok(answer());
        }
        tokio::task::spawn_blocking(answer).await.map_err(|_| Status::unavailable("shutting down"))
    }
}
