//! A tower layer that lets a request through only if Lictor allows it.

use std::{
    pin::Pin,
    task::{Context, Poll},
    time::Duration,
};

use axum::http::{Request, Response, StatusCode};
use lictor::v1::{CheckRequest, decision_service_client::DecisionServiceClient};
use tonic::transport::Channel;
use tower::{Layer, Service};

const DEADLINE: Duration = Duration::from_secs(2);

/// `question` says what a request would do, or gives `None` if its sender is not known.
#[derive(Clone)]
pub struct GuardLayer<Q> {
    pub lictor: DecisionServiceClient<Channel>,
    pub question: Q,
}

#[derive(Clone)]
pub struct Guard<S, Q> {
    inner: S,
    layer: GuardLayer<Q>,
}

impl<S, Q: Clone> Layer<S> for GuardLayer<Q> {
    type Service = Guard<S, Q>;

    fn layer(&self, inner: S) -> Guard<S, Q> {
        Guard { inner, layer: self.clone() }
    }
}

impl<S, Q, In, Out> Service<Request<In>> for Guard<S, Q>
where
    S: Service<Request<In>, Response = Response<Out>, Future: Send> + Clone + Send + 'static,
    Q: Fn(&Request<In>) -> Option<CheckRequest>,
    In: Send + 'static,
    Out: Default,
{
    type Response = Response<Out>;
    type Error = S::Error;
    type Future = Pin<Box<dyn Future<Output = Result<Response<Out>, S::Error>> + Send>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, request: Request<In>) -> Self::Future {
        let (mut lictor, check) = (self.layer.lictor.clone(), (self.layer.question)(&request));
        // The one that is ready goes with this request.
        let clone = self.inner.clone();
        let mut inner = std::mem::replace(&mut self.inner, clone);
        Box::pin(async move {
            let refusal = match check {
                None => StatusCode::UNAUTHORIZED,
                Some(check) => match tokio::time::timeout(DEADLINE, lictor.check(check)).await {
                    Ok(Ok(answer)) if answer.get_ref().allowed => return inner.call(request).await,
                    Ok(Ok(_)) => StatusCode::FORBIDDEN,
                    // No answer is never a yes.
                    Ok(Err(_)) | Err(_) => StatusCode::SERVICE_UNAVAILABLE,
                },
            };
            let mut response = Response::default();
            *response.status_mut() = refusal;
            Ok(response)
        })
    }
}
