//! Envoy's `ext_authz` service.
//!
//! Whatever goes wrong is answered with a denial and not with an error, which `failure_mode_allow`
//! would let through.

pub mod messages;
mod path;
pub mod route;

use messages::{
    CheckRequest, CheckResponse, DeniedHttpResponse, HeaderValue, HeaderValueOption, HttpStatus,
    OVERWRITE_IF_EXISTS_OR_ADD, OkHttpResponse,
};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use tonic::{Code, Status};
use tracing::{debug, warn};

use super::decision::Decisions;

const ESCAPED_IN_A_HEADER: &AsciiSet = &CONTROLS.add(b'%').add(b' ').add(b',');

#[derive(Debug)]
pub enum Refusal {
    BadPath(&'static str),
    Unauthenticated(String),
    /// It says no more, since why is for the operator to know and not for the client.
    Forbidden,
    Misconfigured(String),
    Unanswered(Status),
}

pub async fn check(decisions: &Decisions, request: Result<CheckRequest, Status>) -> CheckResponse {
    let allowed = async {
        let attributes = request.map_err(Refusal::Unanswered)?.attributes;
        let check = route::to_check(&attributes)?;
        let decision = decisions.check(&check).await.map_err(|it| route::blame(&attributes, it))?;
        decision.allowed.then_some(check.principal).ok_or(Refusal::Forbidden)
    };
    let allowed = allowed.await;
    if let Err(Refusal::Misconfigured(_)) = allowed {
        decisions.metrics.note_misconfigured_route();
    }
    allowed.map_or_else(deny, |principal| allow(&principal))
}

fn allow(principal: &str) -> CheckResponse {
    let value = utf8_percent_encode(principal, ESCAPED_IN_A_HEADER).to_string();
    let header = HeaderValueOption {
        header: HeaderValue { key: "x-lictor-principal".into(), value },
        append_action: OVERWRITE_IF_EXISTS_OR_ADD,
    };
    CheckResponse {
        ok_response: Some(OkHttpResponse { headers: vec![header] }),
        ..Default::default()
    }
}

fn deny(refusal: Refusal) -> CheckResponse {
    let (code, body) = match refusal {
        Refusal::BadPath(why) => (400, format!("the path is refused: {why}")),
        Refusal::Unauthenticated(why) => (401, format!("not authenticated: {why}")),
        Refusal::Forbidden => (403, "forbidden".into()),
        Refusal::Misconfigured(why) => {
            warn!("an Envoy route's context_extensions are wrong: {why}");
            (500, "the route's authorization is misconfigured; Lictor's log says how".into())
        }
        Refusal::Unanswered(status) if status.code() == Code::Unavailable => {
            (503, "authorization is unavailable".into())
        }
        Refusal::Unanswered(status) => {
            debug!("Envoy's check is malformed: {}", status.message());
            (400, "the request cannot be authorized".into())
        }
    };
    CheckResponse {
        status: tonic_types::Status { code: Code::PermissionDenied.into(), ..Default::default() },
        denied_response: Some(DeniedHttpResponse {
            status: HttpStatus { code },
            body: body + "\n",
        }),
        ok_response: None,
    }
}
