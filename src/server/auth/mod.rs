//! Finds out who is calling the admin API. No token ever reaches a log or an error.

mod jwks;
mod oidc;

use std::sync::Arc;

use aws_lc_rs::{
    constant_time::verify_slices_are_equal,
    digest::{Digest, SHA256, digest},
};
use axum::{
    extract::{Request, State},
    http::{HeaderMap, header::AUTHORIZATION},
    middleware::Next,
    response::Response,
};
pub use oidc::Issuer;
use tonic::Status;

use crate::admin::{Admin, Caller, Cause, Credential, Result, SECRET_PREFIX};

/// Long enough not to be guessed, if it is random.
const SHORTEST_OPERATOR_TOKEN: usize = 16;

pub struct Authenticator {
    admin: Arc<Admin>,
    /// Hashed, so that comparing takes the same time whatever the lengths.
    operator_token: Option<Digest>,
    issuers: Vec<Issuer>,
    /// The caller is this process's own command line.
    is_local: bool,
}

impl Authenticator {
    pub fn new(
        admin: Arc<Admin>,
        operator_token: Option<&str>,
        issuers: Vec<Issuer>,
    ) -> anyhow::Result<Self> {
        let usable = |token: &str| {
            token.len() >= SHORTEST_OPERATOR_TOKEN && token.bytes().all(|it| it.is_ascii_graphic())
        };
        anyhow::ensure!(
            operator_token.is_none_or(usable),
            "the operator token needs at least {SHORTEST_OPERATOR_TOKEN} ASCII characters, without spaces"
        );
        let operator_token = operator_token.map(|token| digest(&SHA256, token.as_bytes()));
        Ok(Self { admin, operator_token, issuers, is_local: false })
    }

    /// For routes that no socket leads to.
    pub fn local(admin: Arc<Admin>) -> Self {
        Self { admin, operator_token: None, issuers: Vec::new(), is_local: true }
    }

    pub(super) fn admin(&self) -> Arc<Admin> {
        self.admin.clone()
    }

    async fn authenticate(&self, headers: &HeaderMap) -> Result<Caller> {
        if self.is_local {
            return Ok(Caller::LOCAL);
        }
        let token = bearer_token(headers);
        let token = token.ok_or_else(|| {
            Cause::Unauthenticated.because("send one header `authorization: Bearer TOKEN`")
        })?;
        let presented = digest(&SHA256, token.as_bytes());
        if self
            .operator_token
            .is_some_and(|it| verify_slices_are_equal(it.as_ref(), presented.as_ref()).is_ok())
        {
            Ok(Caller { credential: Credential::OperatorToken, principal: None })
        } else if token.starts_with(SECRET_PREFIX) {
            self.admin.authenticate_key(token).await
        } else {
            oidc::authenticate(&self.issuers, token).await
        }
    }
}

pub fn bearer_token(headers: &HeaderMap) -> Option<&str> {
    let mut values = headers.get_all(AUTHORIZATION).iter();
    let (scheme, token) =
        values.next().filter(|_| values.next().is_none())?.to_str().ok()?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then_some(token.trim())
}

/// Stands before the routes, so that no call can be left out and no stranger's request is read.
pub async fn require_caller(
    State(authenticator): State<Arc<Authenticator>>,
    mut request: Request,
    next: Next,
) -> Response {
    match authenticator.authenticate(request.headers()).await {
        Ok(caller) => {
            request.extensions_mut().insert(caller);
            next.run(request).await
        }
        Err(error) => Status::from(error).into_http(),
    }
}
