//! Turns requests into checks, and decisions into responses. Records have the two modules below.

pub mod from_wire;
pub mod to_wire;

use std::collections::HashMap;

use tonic::Code;

use crate::{
    model::{Check, Malformed, Name, PrincipalId, Question, Reason, limits, validate_idp_groups},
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
        self.to_question().validate()
    }

    pub(crate) fn to_question(&self) -> Question<'_> {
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
    }
}

impl v1::BatchCheckItem {
    pub(crate) fn to_check<'a>(
        &'a self,
        batch: &'a v1::BatchCheckRequest,
    ) -> Result<Check<'a>, Malformed> {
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
        Malformed::unless_within("checks", self.checks.len(), limits::BATCH_CHECKS)?;
        if !self.principal.is_empty() {
            PrincipalId::validate(&self.principal).map_err(|it| Malformed::new("principal", it))?;
        }
        validate_idp_groups(&self.idp_groups)
    }
}

pub fn usage(amounts: &HashMap<String, f64>) -> Vec<(&str, f64)> {
    amounts.iter().map(|(name, amount)| (name.as_str(), *amount)).collect()
}

pub fn response(org: Option<&Versioned>, reason: Reason) -> v1::CheckResponse {
    v1::CheckResponse {
        allowed: reason.allows(),
        reason: wire_reason(reason).into(),
        revision: revision(org),
    }
}

pub fn batch_result(outcome: Result<Reason, Malformed>) -> v1::BatchCheckResult {
    match outcome {
        Ok(reason) => v1::BatchCheckResult {
            allowed: reason.allows(),
            reason: wire_reason(reason).into(),
            error: None,
        },
        Err(malformed) => {
            let (code, message) = (Code::InvalidArgument.into(), malformed.to_string());
            v1::BatchCheckResult {
                error: Some(v1::CheckError { code, message }),
                ..Default::default()
            }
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

/// As a policy file's tests spell it.
pub fn reason_word(reason: v1::Reason) -> String {
    reason.as_str_name().trim_start_matches("REASON_").to_lowercase()
}

pub fn texts<T: ToString>(items: impl IntoIterator<Item = T>) -> Vec<String> {
    items.into_iter().map(|item| item.to_string()).collect()
}
