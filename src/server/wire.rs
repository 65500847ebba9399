//! Turns requests into checks, and decisions into responses.

use std::{collections::HashMap, time::SystemTime};

use tonic::Code;

use super::Trail;
use crate::{
    model::{
        Check, Malformed, Name, PrincipalId, Question, Reason, Timestamp, limits,
        validate_idp_groups,
    },
    store::Versioned,
    v1,
};

/// The organization that a request means.
pub fn org_of<'a>(named: &'a str, only: Option<&'a Name>) -> Result<&'a str, Malformed> {
    match (named, only) {
        ("", Some(only)) => Ok(only.as_str()),
        ("", None) => {
            Err(Malformed::new("org", "it is needed unless exactly one organization is served"))
        }
        _ => Name::validate_step(named).map_err(|invalid| Malformed::new("org", invalid)),
    }
}

impl v1::CheckRequest {
    pub(crate) fn to_check(&self) -> Result<Check<'_>, Malformed> {
        Question {
            principal: &self.principal,
            permission: &self.permission,
            scope: &self.scope,
            resource: &self.resource,
            owner: &self.owner,
            idp_groups: self.idp_groups.iter().map(String::as_str).collect(),
            listing: self.listing,
            usage: usage(&self.usage),
        }
        .validate()
    }
}

impl v1::BatchCheckItem {
    fn to_check<'a>(&'a self, batch: &'a v1::BatchCheckRequest) -> Result<Check<'a>, Malformed> {
        // The batch's groups are those of the batch's principal, and of nobody else.
        let (principal, groups) = match self.principal.as_str() {
            "" => (batch.principal.as_str(), batch.idp_groups.as_slice()),
            own => (own, &[][..]),
        };
        Question {
            principal,
            permission: &self.permission,
            scope: &self.scope,
            resource: &self.resource,
            owner: &self.owner,
            idp_groups: groups.iter().chain(&self.idp_groups).map(String::as_str).collect(),
            listing: self.listing,
            usage: usage(&self.usage),
        }
        .validate()
    }
}

impl v1::BatchCheckRequest {
    /// Checks what belongs to the batch as a whole.
    pub(crate) fn validate(&self) -> Result<(), Malformed> {
        if self.checks.len() > limits::BATCH_CHECKS {
            let (count, limit) = (self.checks.len(), limits::BATCH_CHECKS);
            return Err(Malformed::new(
                "checks",
                format!("there are {count} and the limit is {limit}"),
            ));
        }
        if !self.principal.is_empty() {
            PrincipalId::validate(&self.principal).map_err(|it| Malformed::new("principal", it))?;
        }
        validate_idp_groups(&self.idp_groups)
    }
}

pub fn usage(amounts: &HashMap<String, f64>) -> Vec<(&str, f64)> {
    amounts.iter().map(|(name, amount)| (name.as_str(), *amount)).collect()
}

/// Step 1 of the decision is here: without a snapshot there is no such organization.
fn decide(org: Option<&Versioned>, check: &Check<'_>, now: Timestamp) -> Reason {
    org.map_or(Reason::UnknownOrg, |org| org.snapshot.decide(check, now))
}

pub fn response(org: Option<&Versioned>, reason: Reason) -> v1::CheckResponse {
    v1::CheckResponse {
        allowed: reason.allows(),
        reason: wire_reason(reason).into(),
        revision: revision(org),
    }
}

/// A decision that leaves no record.
pub fn answer(org: Option<&Versioned>, check: &Check<'_>) -> v1::CheckResponse {
    response(org, decide(org, check, SystemTime::now().into()))
}

/// The one way in which every transport decides a service's checks: at one time, and on the record.
pub struct Decider<'a> {
    pub name: &'a str,
    pub org: Option<&'a Versioned>,
    pub now: Timestamp,
    trail: &'a Trail,
}

impl<'a> Decider<'a> {
    pub fn new(name: &'a str, org: Option<&'a Versioned>, trail: &'a Trail) -> Self {
        Self { name, org, now: SystemTime::now().into(), trail }
    }

    pub fn decide(&self, check: &Check<'_>) -> Reason {
        let reason = decide(self.org, check, self.now);
        self.trail.note(self, check, reason);
        reason
    }

    pub fn batch(&self, batch: &v1::BatchCheckRequest) -> v1::BatchCheckResponse {
        let result =
            |item: &v1::BatchCheckItem| match item.to_check(batch).map(|check| self.decide(&check))
            {
                Ok(reason) => v1::BatchCheckResult {
                    allowed: reason.allows(),
                    reason: wire_reason(reason).into(),
                    error: None,
                },
                Err(malformed) => v1::BatchCheckResult {
                    error: Some(v1::CheckError {
                        code: Code::InvalidArgument.into(),
                        message: malformed.to_string(),
                    }),
                    ..Default::default()
                },
            };
        v1::BatchCheckResponse {
            results: batch.checks.iter().map(result).collect(),
            revision: revision(self.org),
        }
    }
}

pub fn revision(org: Option<&Versioned>) -> u64 {
    org.map_or(0, |org| org.head.revision)
}

pub fn wire_reason(reason: Reason) -> v1::Reason {
    match reason {
        Reason::Binding => v1::Reason::Binding,
        Reason::Grant => v1::Reason::Grant,
        Reason::Delegation => v1::Reason::Delegation,
        Reason::NoMatch => v1::Reason::NoMatch,
        Reason::Denied => v1::Reason::Denied,
        Reason::Hidden => v1::Reason::Hidden,
        Reason::OverLimit => v1::Reason::OverLimit,
        Reason::UnknownOrg => v1::Reason::UnknownOrg,
        Reason::UnknownPrincipal => v1::Reason::UnknownPrincipal,
        Reason::PrincipalDisabled => v1::Reason::PrincipalDisabled,
        Reason::UnknownScope => v1::Reason::UnknownScope,
        Reason::ResourceDeleted => v1::Reason::ResourceDeleted,
    }
}

pub fn texts<T: ToString>(items: impl IntoIterator<Item = T>) -> Vec<String> {
    items.into_iter().map(|item| item.to_string()).collect()
}
