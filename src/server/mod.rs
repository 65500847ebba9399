//! Listeners, authentication, and thin adapters from gRPC to the engine and the admin API.

mod admin;
mod auth;
mod decision;
mod lengthy;
mod listen;
mod query;
mod status;
mod trail;
mod watch;
mod wire;

pub use admin::{admin_routes, applied_to_wire, preview_to_wire, time_from_wire, time_to_wire};
pub use auth::{Authenticator, Issuer};
pub use listen::{Bound, Server};
pub use query::Queries;
pub use trail::{DecisionLog, Trail};
pub use wire::{answer, org_of};
