//! The records that an organization's policy is made of. Files, tables and snapshots all hold
//! these, and a record's fields are named like its table's columns.

use std::{collections::BTreeSet, fmt, str::FromStr, sync::Arc};

use serde::Serialize;

use super::{
    Entry, Holder, Invalid, Name, OuId, Pattern, Patterns, PrincipalId, ResourceId, Role,
    Timestamp, quoted,
};

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub enum Record {
    Settings(Settings),
    /// The organization uses this catalog.
    Uses {
        catalog: Name,
    },
    Entry(Arc<Entry>),
    Role(Arc<Role>),
    Ou(Ou),
    Principal(Principal),
    Group(Group),
    Membership(Membership),
    Binding(Binding),
    Resource(Arc<Resource>),
    Grant(Arc<Grant>),
    Delegation(Arc<Delegation>),
}

/// A record as it is stored.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Row {
    #[serde(flatten)]
    pub record: Record,
    /// It came from a policy file, so a later file that lacks it removes it.
    pub applied: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Settings {
    pub admin_role: Option<Name>,
    pub default_role: Option<Name>,
    /// Refuse patterns that overlap no declared entry.
    pub strict: bool,
    /// Where an unregistered principal is taken to live.
    pub guest_home: Option<OuId>,
}

/// The root has neither a parent nor a name of its own: it is named like the organization.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Ou {
    pub id: OuId,
    pub parent: Option<OuId>,
    pub name: Option<Name>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Principal {
    pub id: PrincipalId,
    pub home: OuId,
    pub disabled: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Group {
    pub name: Name,
    pub ou: OuId,
    pub description: String,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Membership {
    #[serde(rename = "group_name")]
    pub group: Name,
    pub holder: Holder,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Binding {
    pub holder: Holder,
    pub role: Name,
    pub scope: OuId,
    pub effect: Effect,
    pub expires: Option<Timestamp>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Effect {
    #[default]
    Allow,
    Deny,
}

impl FromStr for Effect {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        [Self::Allow, Self::Deny]
            .into_iter()
            .find(|effect| effect.as_str().eq_ignore_ascii_case(text))
            .ok_or_else(|| Invalid::new(text, "an effect", "write allow or deny"))
    }
}

impl Effect {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Allow => "allow",
            Self::Deny => "deny",
        }
    }
}

/// A version has a `base` and no other field. Anything else has a `scope`, and either a
/// `visibility` or, as a collection, `contains`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Resource {
    pub id: ResourceId,
    pub base: Option<ResourceId>,
    pub scope: Option<OuId>,
    pub owner: Option<PrincipalId>,
    pub visibility: Option<Visibility>,
    pub contains: Option<BTreeSet<ResourceId>>,
    pub deleted: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Visibility {
    #[default]
    Org,
    /// Opens by its ID, but only its owner sees it in listings.
    Unlisted,
    Private,
}

impl FromStr for Visibility {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        match text.to_ascii_lowercase().as_str() {
            "org" => Ok(Self::Org),
            "unlisted" => Ok(Self::Unlisted),
            "private" => Ok(Self::Private),
            _ => Err(Invalid::new(text, "a visibility", "write org, unlisted or private")),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Grant {
    pub holder: Holder,
    pub resource: ResourceId,
    pub permissions: Patterns,
    pub expires: Option<Timestamp>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Delegation {
    #[serde(rename = "from_principal")]
    pub from: PrincipalId,
    #[serde(rename = "to_principal")]
    pub to: PrincipalId,
    pub role: Name,
    /// Narrows the role. Never empty.
    pub permissions: Option<Patterns>,
    pub scope: OuId,
    pub expires: Option<Timestamp>,
}

/// What tells one record from the others of its kind: its table's key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Identity<'a> {
    Settings,
    Uses(&'a Name),
    Entry(&'a Pattern),
    Role(&'a Name),
    Ou(&'a OuId),
    Principal(&'a PrincipalId),
    Group(&'a Name),
    Membership(&'a Membership),
    Binding(&'a Binding),
    Resource(&'a ResourceId),
    Grant(&'a Grant),
    Delegation(&'a Delegation),
}

impl Record {
    pub fn identity(&self) -> Identity<'_> {
        match self {
            Self::Settings(_) => Identity::Settings,
            Self::Uses { catalog } => Identity::Uses(catalog),
            Self::Entry(entry) => Identity::Entry(&entry.key),
            Self::Role(role) => Identity::Role(&role.name),
            Self::Ou(ou) => Identity::Ou(&ou.id),
            Self::Principal(principal) => Identity::Principal(&principal.id),
            Self::Group(group) => Identity::Group(&group.name),
            Self::Membership(membership) => Identity::Membership(membership),
            Self::Binding(binding) => Identity::Binding(binding),
            Self::Resource(resource) => Identity::Resource(&resource.id),
            Self::Grant(grant) => Identity::Grant(grant),
            Self::Delegation(delegation) => Identity::Delegation(delegation),
        }
    }
}

impl Identity<'_> {
    /// The word for this kind of record.
    pub fn kind(self) -> &'static str {
        match self {
            Self::Settings => "settings",
            Self::Uses(_) => "catalog",
            Self::Entry(_) => "permission",
            Self::Role(_) => "role",
            Self::Ou(_) => "OU",
            Self::Principal(_) => "principal",
            Self::Group(_) => "group",
            Self::Membership(_) => "membership",
            Self::Binding(_) => "binding",
            Self::Resource(_) => "resource",
            Self::Grant(_) => "grant",
            Self::Delegation(_) => "delegation",
        }
    }
}

impl fmt::Display for Identity<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let which = match *self {
            Self::Settings => return f.write_str("the settings"),
            Self::Uses(name) | Self::Role(name) | Self::Group(name) => quoted(name),
            Self::Entry(key) => quoted(key),
            Self::Ou(id) => id.to_string(),
            Self::Principal(id) => quoted(id),
            Self::Resource(id) => quoted(id),
            Self::Membership(it) => format!("of {} in {}", quoted(&it.holder), quoted(&it.group)),
            Self::Binding(it) => format!("of {} to {}", quoted(&it.holder), quoted(&it.role)),
            Self::Grant(it) => format!("to {} on {}", quoted(&it.holder), quoted(&it.resource)),
            Self::Delegation(it) => format!("from {} to {}", quoted(&it.from), quoted(&it.to)),
        };
        write!(f, "{} {which}", self.kind())
    }
}
