//! Long computations on an asynchronous runtime.

use tokio::runtime::{Handle, RuntimeFlavor};

/// Runs work that may take long without holding up any checks that share this thread.
pub fn at_length<T>(work: impl FnOnce() -> T) -> T {
    match Handle::try_current().map(|runtime| runtime.runtime_flavor()) {
        Ok(RuntimeFlavor::MultiThread) => tokio::task::block_in_place(work),
        _ => work(),
    }
}
