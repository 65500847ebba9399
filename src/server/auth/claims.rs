//! Reads the claims of a token that has been verified. An error completes "the token is not valid".

use serde_json::{Map, Value};

use crate::model::validate_idp_groups;

pub type Claims = Map<String, Value>;

pub fn malformed(claim: &str) -> String {
    format!("its claim {claim} is missing or malformed")
}

/// The claim of that very name, or else the one that its dots lead to, as in `realm_access.roles`.
fn find<'a>(claims: &'a Claims, claim: &str) -> Option<&'a Value> {
    claims.get(claim).or_else(|| {
        let mut splits = claim.match_indices('.').map(|(at, _)| claim.split_at(at));
        splits.find_map(|(outer, inner)| find(claims.get(outer)?.as_object()?, inner.get(1..)?))
    })
}

/// Never empty.
pub fn text_claim<'a>(claims: &'a Claims, claim: &str) -> Result<&'a str, String> {
    if claim == "email" && claims.get("email_verified").is_some_and(|it| it != true && it != "true")
    {
        return Err("its email address is not verified".into());
    }
    let text = find(claims, claim).and_then(Value::as_str).filter(|text| !text.is_empty());
    text.ok_or_else(|| malformed(claim))
}

pub fn idp_groups_of(claims: &Claims, claim: &str) -> Result<Vec<String>, String> {
    // Entra ID leaves out a list that is too long. Taking that for none would miss a deny.
    let elsewhere = claims.get("_claim_names").is_some_and(|names| names.get(claim).is_some());
    if elsewhere || claims.get("hasgroups").is_some_and(|it| it != false) {
        return Err("the issuer left its groups out, since there are too many".into());
    }
    let groups = match find(claims, claim) {
        None => Some(Vec::new()),
        Some(Value::String(group)) => Some(vec![group.clone()]),
        Some(list) => serde_json::from_value::<Vec<String>>(list.clone()).ok(),
    };
    groups.filter(|it| validate_idp_groups(it).is_ok()).ok_or_else(|| malformed(claim))
}
