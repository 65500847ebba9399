//! Metrics, probes and traces.

mod metrics;
mod probes;
pub mod traces;

pub use metrics::Metrics;
pub use probes::Probes;
pub use traces::Tracer;

/// The kinds of call that are timed apart.
#[derive(Clone, Copy)]
pub enum Call {
    Check,
    BatchCheck,
    Envoy,
    Authzen,
    /// Explain, a lookup or the start of a Watch, on a decision listener.
    Query,
    Admin,
}
