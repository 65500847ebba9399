//! Makes a check from a route's context extensions and what Envoy has verified.

use prost::Message;
use prost_types::{Struct, value::Kind};
use serde_json::Value;
use tonic::Status;
use tonic_types::StatusExt;

use super::{Refusal, messages::AttributeContext, path};
use crate::{
    model::{did_you_mean, nearest, quoted},
    server::auth::{Claims, idp_groups_of, text_claim},
    v1,
};

const EXTENSIONS: [&str; 9] = [
    "permission",
    "org",
    "scope",
    "resource",
    "owner",
    "principal",
    "path",
    "groups_claim",
    "payload",
];
const JWT_FILTER: &str = "envoy.filters.http.jwt_authn";
/// Several times what fits the headers that Envoy takes.
const CLAIMS_BYTES: usize = 256 << 10;

/// What a `{variable}` can stand for.
struct Variables<'a> {
    claims: Option<Claims>,
    peer: &'a str,
    from_path: Vec<(&'a str, &'a str)>,
}

pub fn to_check(attributes: &AttributeContext) -> Result<v1::CheckRequest, Refusal> {
    let extensions = &attributes.context_extensions;
    // A slip must not leave the check at the root, or without its resource.
    for (name, value) in extensions {
        if !EXTENSIONS.contains(&name.as_str()) {
            let help = did_you_mean(nearest(name, EXTENSIONS));
            return Err(Refusal::Misconfigured(format!("{} is unknown{help}", quoted(name))));
        } else if value.is_empty() {
            return Err(Refusal::Misconfigured(format!("{name} is empty")));
        }
    }
    let given = |name: &str| extensions.get(name).map(String::as_str);
    if given("permission").is_none() {
        return Err(Refusal::Misconfigured("permission is needed".into()));
    }
    let mut variables = Variables {
        claims: claims(attributes, given("payload").unwrap_or("jwt")),
        peer: &attributes.source.principal,
        from_path: Vec::new(),
    };

    // Before the path's variables exist, since the client chooses those.
    let template = given("principal").unwrap_or("user:{jwt.sub}");
    let principal = variables.fill("principal", template)?;
    let idp_groups = match variables.claims.as_ref().filter(|_| template.contains("{jwt.")) {
        Some(claims) => idp_groups_of(claims, given("groups_claim").unwrap_or("groups")),
        None => Ok(Vec::new()),
    };
    let idp_groups = idp_groups.map_err(Refusal::Unauthenticated)?;

    let segments = path::segments(&attributes.request.http.path)?;
    if let Some(template) = given("path") {
        variables.from_path = path::capture(template, &segments)?;
    }
    let field = |name| variables.fill(name, given(name).unwrap_or_default());
    Ok(v1::CheckRequest {
        org: field("org")?,
        principal,
        permission: field("permission")?,
        scope: field("scope")?,
        resource: field("resource")?,
        owner: field("owner")?,
        idp_groups,
        ..Default::default()
    })
}

/// A malformed field that has no variable is the route's fault, and not the client's.
pub fn blame(attributes: &AttributeContext, status: Status) -> Refusal {
    let is_the_routes = |field: &str| match attributes.context_extensions.get(field) {
        Some(template) => !template.contains('{'),
        None => field == "org",
    };
    let violations = status.get_details_bad_request().map(|it| it.field_violations);
    if violations.iter().flatten().any(|it| is_the_routes(&it.field)) {
        Refusal::Misconfigured(status.message().into())
    } else {
        Refusal::Unanswered(status)
    }
}

impl Variables<'_> {
    fn fill(&self, field: &str, template: &str) -> Result<String, Refusal> {
        let (mut filled, mut rest) = (String::new(), template);
        while let Some((before, after)) = rest.split_once('{') {
            let unclosed = || Refusal::Misconfigured(format!("{field} has a {{ without its }}"));
            let (name, after) = after.split_once('}').ok_or_else(unclosed)?;
            let value = self.value(field, name)?;
            // It would add steps to the path that the route spells out.
            if field == "scope" && value.contains('/') && template != format!("{{{name}}}") {
                return Err(Refusal::Forbidden);
            }
            filled.extend([before, value]);
            rest = after;
        }
        Ok(filled + rest)
    }

    /// Never empty.
    fn value(&self, field: &str, name: &str) -> Result<&str, Refusal> {
        let lacks = |what: &str| Refusal::Unauthenticated(format!("there is no verified {what}"));
        if let Some(claim) = name.strip_prefix("jwt.") {
            let claims = self.claims.as_ref().ok_or_else(|| lacks("token"))?;
            return text_claim(claims, claim).map_err(Refusal::Unauthenticated);
        }
        if name == "peer" {
            return Some(self.peer).filter(|it| !it.is_empty()).ok_or_else(|| lacks("certificate"));
        }
        let found = self.from_path.iter().find(|(captured, _)| *captured == name);
        found.map(|(_, value)| *value).ok_or_else(|| {
            Refusal::Misconfigured(format!("{field} has no variable {}", quoted(name)))
        })
    }
}

/// `payload` is the `payload_in_metadata` of Envoy's JWT filter.
fn claims(attributes: &AttributeContext, payload: &str) -> Option<Claims> {
    let verified = attributes.metadata_context.filter_metadata.get(JWT_FILTER)?;
    let verified =
        Struct::decode(Some(verified).filter(|it| it.len() <= CLAIMS_BYTES)?.as_slice()).ok()?;
    match json(verified.fields.get(payload)?) {
        Value::Object(claims) => Some(claims),
        _ => None,
    }
}

/// Decoding has bounded its depth.
fn json(value: &prost_types::Value) -> Value {
    match &value.kind {
        None | Some(Kind::NullValue(_)) => Value::Null,
        Some(Kind::BoolValue(flag)) => (*flag).into(),
        Some(Kind::NumberValue(number)) => (*number).into(),
        Some(Kind::StringValue(text)) => text.as_str().into(),
        Some(Kind::ListValue(list)) => list.values.iter().map(json).collect(),
        Some(Kind::StructValue(map)) => {
            map.fields.iter().map(|(name, it)| (name, json(it))).collect()
        }
    }
}
