//! Bounds the work that takes much longer than a check: large batches and lookups.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tonic::Status;

use crate::blocking::at_length;

const WAITING: usize = 256;

#[derive(Clone)]
pub struct Lengthy {
    running: Arc<Semaphore>,
    admitted: Arc<Semaphore>,
}

pub struct Turn {
    _permits: [OwnedSemaphorePermit; 2],
}

impl Default for Lengthy {
    /// It may take half of the cores, so that single checks always have the rest.
    fn default() -> Self {
        let threads =
            std::thread::available_parallelism().map_or(1, |cores| cores.get().div_ceil(2));
        Self {
            running: Arc::new(Semaphore::new(threads)),
            admitted: Arc::new(Semaphore::new(threads + WAITING)),
        }
    }
}

impl Lengthy {
    pub async fn turn(&self) -> Result<Turn, Status> {
        let busy = || Status::unavailable("too many large batches and lookups are waiting");
        let admitted = self.admitted.clone().try_acquire_owned().map_err(|_| busy())?;
        // Off the connection's task, which has other calls to serve.
        tokio::task::yield_now().await;
        Ok(Turn {
            _permits: [admitted, self.running.clone().acquire_owned().await.map_err(|_| busy())?],
        })
    }
}

impl Turn {
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        at_length(work)
    }
}
