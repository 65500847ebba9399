//! `lictor.v1.WatchService`.

use std::sync::Arc;

use futures_util::{
    StreamExt,
    stream::{self, BoxStream},
};
use tokio::sync::{Semaphore, watch};
use tonic::{Request, Response, Status};

use super::{grpc::watch_service_server::WatchService, wire};
use crate::{
    admin,
    cache::{Cache, Event, Watch},
    engine::Affected,
    model::Malformed,
    store::Position,
    v1,
};

const MOST_WATCHES: usize = 256;

pub struct Watches {
    cache: Arc<Cache>,
    stopping: watch::Receiver<bool>,
    places: Arc<Semaphore>,
}

impl Watches {
    pub fn new(cache: Arc<Cache>, stopping: watch::Receiver<bool>) -> Self {
        Self { cache, stopping, places: Arc::new(Semaphore::new(MOST_WATCHES)) }
    }
}

#[tonic::async_trait]
impl WatchService for Watches {
    type WatchStream = BoxStream<'static, Result<v1::WatchResponse, Status>>;

    async fn watch(
        &self,
        request: Request<v1::WatchRequest>,
    ) -> Result<Response<Self::WatchStream>, Status> {
        let v1::WatchRequest { org, after_revision, mark } = request.into_inner();
        let org = wire::org_of(&org, self.cache.only_org())?.to_string();
        let mark = (!mark.is_empty()).then(|| mark.parse()).transpose();
        let mark = mark.map_err(|_| Malformed::new("mark", "it is not one that a response had"))?;
        let place = self.places.clone().try_acquire_owned();
        let place = place.map_err(|_| {
            super::status::exhausted(&format!("the limit is {MOST_WATCHES} watches"))
        })?;

        let seen = (after_revision > 0).then_some(Position { revision: after_revision, mark });
        let state =
            (Watch::new(self.cache.clone(), org.clone(), seen), self.stopping.clone(), org, place);
        let events = stream::try_unfold(state, async |mut state| {
            let (watch, stopping, org, _) = &mut state;
            let event = tokio::select! {
                event = watch.next() => event?.ok_or_else(|| admin::Error::not_found("org", "organization", org))?,
                _ = stopping.wait_for(|stopping| *stopping) => return Err(Status::unavailable("shutting down")),
            };
            Ok(Some((response(event), state)))
        });
        Ok(Response::new(events.boxed()))
    }
}

fn response(Event { head, affected }: Event) -> v1::WatchResponse {
    let start_over = affected.is_none();
    let Affected { everyone, principals, idp_groups, guests, resources } =
        affected.unwrap_or_else(Affected::everyone);
    v1::WatchResponse {
        revision: head.revision,
        mark: head.mark.to_string(),
        start_over,
        everyone,
        principals: wire::texts(principals),
        idp_groups: wire::texts(idp_groups),
        guests,
        resources: wire::texts(resources),
    }
}
