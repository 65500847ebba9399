//! A secret that callers present as a bearer token.

use aws_lc_rs::{
    constant_time::verify_slices_are_equal,
    digest::{Digest, SHA256, digest},
};
use axum::http::{HeaderMap, header::AUTHORIZATION};

use crate::admin::{Cause, Result};

/// Long enough not to be guessed, if it is random.
const SHORTEST: usize = 16;

/// Hashed, so that comparing takes the same time whatever the lengths.
#[derive(Clone, Copy)]
pub struct Token(Digest);

impl Token {
    /// `what` is its name in a message.
    pub fn new(what: &str, secret: &str) -> anyhow::Result<Self> {
        anyhow::ensure!(
            secret.len() >= SHORTEST && secret.bytes().all(|it| it.is_ascii_graphic()),
            "the {what} needs at least {SHORTEST} ASCII characters, without spaces"
        );
        Ok(Self(digest(&SHA256, secret.as_bytes())))
    }

    pub fn is(&self, presented: &str) -> bool {
        let presented = digest(&SHA256, presented.as_bytes());
        verify_slices_are_equal(self.0.as_ref(), presented.as_ref()).is_ok()
    }

    pub fn require(&self, headers: &HeaderMap) -> Result<()> {
        let is_right = self.is(bearer_token(headers)?);
        is_right.then_some(()).ok_or_else(|| Cause::Unauthenticated.because("the token is wrong"))
    }
}

pub fn bearer_token(headers: &HeaderMap) -> Result<&str> {
    let mut values = headers.get_all(AUTHORIZATION).iter();
    let only = values.next().filter(|_| values.next().is_none());
    match only.and_then(|value| value.to_str().ok()?.split_once(' ')) {
        Some((scheme, token)) if scheme.eq_ignore_ascii_case("bearer") => Ok(token.trim()),
        _ => Err(Cause::Unauthenticated.because("send one header `authorization: Bearer TOKEN`")),
    }
}
