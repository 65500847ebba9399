//! Listeners, and thin adapters from gRPC to the engine.

mod decision;
mod listen;
mod wire;

pub use listen::{Bound, serve};
pub use wire::{answer, org_of};
