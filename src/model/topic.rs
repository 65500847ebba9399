//! The unit in which a policy changes.

use super::{Holder, Name, OuId, Pattern, PrincipalId, Record, ResourceId};

/// A small set of records that is always replaced whole. Every record belongs to one topic.
///
/// The change log names topics instead of describing edits, so following it is the same work as
/// loading, and neither the order of a transaction's statements nor a repeat can matter.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Topic {
    Settings,
    /// Which catalogs are used, and what is in them.
    Catalogs,
    Entry(Pattern),
    Role(Name),
    Ou(OuId),
    Principal(PrincipalId),
    Group(Name),
    MembershipsOf(Holder),
    BindingsOf(Holder),
    Resource(ResourceId),
    GrantsOn(ResourceId),
    DelegationsTo(PrincipalId),
}

impl Record {
    pub fn topic(&self) -> Topic {
        match self {
            Self::Settings(_) => Topic::Settings,
            Self::Uses { .. } => Topic::Catalogs,
            Self::Entry(entry) => Topic::Entry(entry.key.clone()),
            Self::Role(role) => Topic::Role(role.name.clone()),
            Self::Ou(ou) => Topic::Ou(ou.id),
            Self::Principal(principal) => Topic::Principal(principal.id.clone()),
            Self::Group(group) => Topic::Group(group.name.clone()),
            Self::Membership(membership) => Topic::MembershipsOf(membership.holder.clone()),
            Self::Binding(binding) => Topic::BindingsOf(binding.holder.clone()),
            Self::Resource(resource) => Topic::Resource(resource.id.clone()),
            Self::Grant(grant) => Topic::GrantsOn(grant.resource.clone()),
            Self::Delegation(delegation) => Topic::DelegationsTo(delegation.to.clone()),
        }
    }
}
