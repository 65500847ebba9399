//! OIDC tokens.

use std::{collections::BTreeMap, str::FromStr, sync::Arc};

use jsonwebtoken::{AlgorithmFamily, Validation, errors::ErrorKind};
use serde_json::Value;

use super::{
    claims::{Claims, idp_groups_of, malformed, text_claim},
    jwks::Jwks,
};
use crate::{
    admin::{Caller, Cause, Credential, Error, Result},
    engine::guard::Actor,
    model::{Name, Timestamp, did_you_mean, nearest},
};

const SETTINGS: [&str; 7] =
    ["issuer", "audience", "jwks", "org", "org-claim", "user-claim", "groups-claim"];

/// An identity provider whose tokens are accepted.
#[derive(Clone)]
pub struct Issuer {
    issuer: String,
    audience: String,
    jwks: Arc<Jwks>,
    org: Tie,
    user_claim: String,
    groups_claim: String,
}

/// What ties a token to its one organization.
#[derive(Clone)]
enum Tie {
    Always(Name),
    Claim(String),
}

/// Reads `name=value` pairs, with commas between them.
impl FromStr for Issuer {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let mut given = BTreeMap::new();
        for pair in text.split(',').map(str::trim) {
            let (name, value) = pair
                .split_once('=')
                .filter(|it| !it.1.is_empty())
                .ok_or(format!("{pair:?} is not name=value"))?;
            if !SETTINGS.contains(&name) {
                return Err(format!(
                    "unknown setting {name:?}{}",
                    did_you_mean(nearest(name, SETTINGS))
                ));
            }
            if given.insert(name, value.to_string()).is_some() {
                return Err(format!("{name} is repeated"));
            }
        }
        let org = match (given.remove("org"), given.remove("org-claim")) {
            (Some(org), None) => Tie::Always(Name::step(&org).map_err(|it| it.to_string())?),
            (None, Some(claim)) => Tie::Claim(claim),
            _ => return Err("give either org or org-claim".into()),
        };
        let mut required = |name| given.remove(name).ok_or(format!("{name} is needed"));
        Ok(Self {
            issuer: required("issuer")?,
            audience: required("audience")?,
            jwks: Arc::new(required("jwks")?.parse()?),
            org,
            user_claim: given.remove("user-claim").unwrap_or("sub".into()),
            groups_claim: given.remove("groups-claim").unwrap_or("groups".into()),
        })
    }
}

fn refuse(why: impl std::fmt::Display) -> Error {
    Cause::Unauthenticated.because(format_args!("the token is not valid: {why}"))
}

pub async fn authenticate(issuers: &[Issuer], token: &str) -> Result<Caller> {
    let unverified = jsonwebtoken::dangerous::insecure_decode::<Claims>(token);
    let unverified =
        unverified.map_err(|_| refuse("it is not the operator's, an API key or a signed JWT"))?;
    // These two claims only choose whose keys to verify it with.
    let names = |claim, wanted: &str| match unverified.claims.get(claim) {
        Some(Value::Array(values)) => claim == "aud" && values.iter().any(|it| it == wanted),
        value => value.is_some_and(|it| it == wanted),
    };
    let mut matching =
        issuers.iter().filter(|it| names("iss", &it.issuer) && names("aud", &it.audience));
    let issuer = matching.next().filter(|_| matching.next().is_none());
    let issuer = issuer
        .ok_or_else(|| refuse("its issuer and audience are not those of exactly one --oidc"))?;

    let algorithm = unverified.header.alg;
    if algorithm.family() == AlgorithmFamily::Hmac {
        return Err(refuse("it is signed with a shared secret"));
    }
    let mut validation = Validation::new(algorithm);
    validation.set_issuer(&[&issuer.issuer]);
    validation.set_audience(&[&issuer.audience]);
    validation.set_required_spec_claims(&["exp", "iss", "aud"]);
    validation.validate_nbf = true;
    let mut failure = refuse("its key is not among the issuer's");
    for key in issuer.jwks.keys_for(unverified.header.kid.as_deref(), algorithm).await? {
        failure = match jsonwebtoken::decode::<Claims>(token, &key, &validation)
            .map_err(|it| it.into_kind())
        {
            Ok(verified) => return issuer.caller(&verified.claims).map_err(refuse),
            Err(ErrorKind::ExpiredSignature) => return Err(refuse("it has expired")),
            Err(ErrorKind::ImmatureSignature) => return Err(refuse("its time has not come")),
            Err(ErrorKind::MissingRequiredClaim(claim) | ErrorKind::InvalidClaimFormat(claim)) => {
                return Err(refuse(malformed(&claim)));
            }
            Err(_) => refuse("its signature is wrong"),
        };
    }
    Err(failure)
}

impl Issuer {
    fn caller(&self, claims: &Claims) -> std::result::Result<Caller, String> {
        let id = format!("user:{}", text_claim(claims, &self.user_claim)?);
        let id = id.parse().map_err(|_| malformed(&self.user_claim))?;
        let org = match &self.org {
            Tie::Always(org) => org.clone(),
            Tie::Claim(claim) => {
                Name::step(text_claim(claims, claim)?).map_err(|_| malformed(claim))?
            }
        };
        let idp_groups = idp_groups_of(claims, &self.groups_claim)?;
        let expires =
            claims.get("exp").and_then(Value::as_f64).map(|seconds| (seconds * 1e6) as i64);
        let until = expires
            .and_then(|micros| Timestamp::from_micros(micros).ok())
            .ok_or_else(|| malformed("exp"))?;
        let credential = Credential::Oidc { issuer: self.issuer.clone() };
        Ok(Caller { credential, principal: Some((Actor { id, idp_groups, until }, org)) })
    }
}
