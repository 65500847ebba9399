//! Runs a connection's calls on the connection's own task, for as long as they need not wait.
//!
//! With a task for each call, each answer would wake the connection and be a write of its own, and
//! those writes cost more than all else. This way the calls that came together leave together.

use std::{
    future::poll_fn,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    task::{Context, Waker},
};

use futures_util::future::BoxFuture;
use hyper::rt::Executor;

/// Those that have yet to start. One that would hold up the others has to yield first.
#[derive(Clone, Default)]
pub struct Calls(Arc<Mutex<Vec<BoxFuture<'static, ()>>>>);

impl<F: Future<Output = ()> + Send + 'static> Executor<F> for Calls {
    fn execute(&self, call: F) {
        self.waiting().push(Box::pin(call));
    }
}

impl Calls {
    pub async fn along_with(self, mut connection: BoxFuture<'static, ()>) {
        poll_fn(|context| {
            let state = connection.as_mut().poll(context);
            let arrived = std::mem::take(&mut *self.waiting());
            for mut call in arrived {
                // A new task polls it again, and so no wake-up is lost.
                if call.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending() {
                    tokio::spawn(call);
                }
            }
            state
        })
        .await
    }

    fn waiting(&self) -> MutexGuard<'_, Vec<BoxFuture<'static, ()>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
