//! Describes the table of each kind of record, so that one reader and one writer serve them all.

use super::{
    Result,
    decode::{self, Columns},
};
use crate::model::{Invalid, Record, Topic};

pub struct Table {
    pub name: &'static str,
    /// Its topic's name in the change log.
    pub topic: &'static str,
    /// The column that holds a topic's subject, and that column's type. `None` if it has one topic.
    pub subject: Option<(&'static str, &'static str)>,
    pub parse_topic: fn(&str) -> std::result::Result<Topic, Invalid>,
    /// The columns that a record's fields are written to.
    pub columns: &'static str,
    /// What `decode` reads, if that is not `columns`.
    pub selected: Option<&'static str>,
    pub decode: fn(&mut Columns<'_>) -> Result<Record>,
    /// Which of its rows are records.
    pub only: &'static str,
    /// The constraint that is a record's identity.
    pub key: &'static str,
    /// When row `t` has the identity of record `r`.
    pub same: &'static str,
    /// Its rows refer to each other, so they are written in one statement: a part of them might
    /// form a cycle with what they replace.
    pub interlinked: bool,
}

/// What most tables have.
const USUAL: Table = Table {
    name: "",
    topic: "",
    subject: None,
    parse_topic: |_| Ok(Topic::Settings),
    columns: "",
    selected: None,
    decode: decode::settings,
    only: "true",
    key: "",
    same: "true",
    interlinked: false,
};

pub const ROLE_COLUMNS: &str = r#"name, display_name, description, type, permissions, own, inherits, "except", denies, limits"#;

/// In the order of writing: each refers only to those before it, or through a deferred key.
pub static TABLES: [Table; 12] = [
    Table {
        name: "org_catalogs",
        topic: "catalogs",
        parse_topic: |_| Ok(Topic::Catalogs),
        columns: "catalog",
        decode: decode::uses,
        key: "org_catalogs_pkey",
        same: "t.catalog = r.catalog",
        ..USUAL
    },
    Table {
        name: "permissions",
        topic: "permission",
        subject: Some(("key", "text")),
        parse_topic: |key| key.parse().map(Topic::Entry),
        columns: "key, description, implies, audit",
        selected: Some("key, description, implies::text[], audit, false"),
        decode: |row| Ok(Record::Entry(decode::entry(row)?.into())),
        key: "permissions_pkey",
        same: "t.key = r.key",
        ..USUAL
    },
    Table {
        name: "roles",
        topic: "role",
        subject: Some(("name", "text")),
        parse_topic: |name| name.parse().map(Topic::Role),
        columns: ROLE_COLUMNS,
        selected: Some(
            r#"name, display_name, description, type, permissions::text[], own::text[],
               inherits::text[], "except"::text[], denies::text[], limits::text, false"#,
        ),
        decode: |row| Ok(Record::Role(decode::role(row)?.into())),
        only: "catalog IS NULL",
        key: "roles_pkey",
        same: "t.name = r.name",
        interlinked: true,
    },
    Table {
        name: "ous",
        topic: "ou",
        subject: Some(("id", "uuid")),
        parse_topic: |id| id.parse().map(Topic::Ou),
        columns: "id, parent, name",
        decode: decode::ou,
        key: "ous_pkey",
        same: "t.id = r.id",
        interlinked: true,
        ..USUAL
    },
    Table {
        name: "settings",
        topic: "settings",
        columns: "admin_role, default_role, strict, guest_home",
        key: "settings_pkey",
        ..USUAL
    },
    Table {
        name: "principals",
        topic: "principal",
        subject: Some(("id", "text")),
        parse_topic: |id| id.parse().map(Topic::Principal),
        columns: "id, home, disabled",
        decode: decode::principal,
        key: "principals_pkey",
        same: "t.id = r.id",
        ..USUAL
    },
    Table {
        name: "groups",
        topic: "group",
        subject: Some(("name", "text")),
        parse_topic: |name| name.parse().map(Topic::Group),
        columns: "name, ou, description",
        decode: decode::group,
        key: "groups_pkey",
        same: "t.name = r.name",
        ..USUAL
    },
    Table {
        name: "memberships",
        topic: "memberships",
        subject: Some(("holder", "text")),
        parse_topic: |holder| holder.parse().map(Topic::MembershipsOf),
        columns: "holder, group_name",
        decode: decode::membership,
        key: "memberships_pkey",
        same: "(t.holder, t.group_name) = (r.holder, r.group_name)",
        ..USUAL
    },
    Table {
        name: "bindings",
        topic: "bindings",
        subject: Some(("holder", "text")),
        parse_topic: |holder| holder.parse().map(Topic::BindingsOf),
        columns: "holder, role, scope, effect, expires",
        decode: decode::binding,
        key: "bindings_key",
        same: "(t.holder, t.role, t.scope, t.effect) = (r.holder, r.role, r.scope, r.effect)
               AND t.expires IS NOT DISTINCT FROM r.expires",
        ..USUAL
    },
    Table {
        name: "resources",
        topic: "resource",
        subject: Some(("id", "text")),
        parse_topic: |id| id.parse().map(Topic::Resource),
        columns: "id, base, scope, owner, visibility, contains, deleted",
        selected: Some("id, base, scope, owner, visibility, contains::text[], deleted"),
        decode: decode::resource,
        key: "resources_pkey",
        same: "t.id = r.id",
        interlinked: true,
        ..USUAL
    },
    Table {
        name: "grants",
        topic: "grants",
        subject: Some(("resource", "text")),
        parse_topic: |id| id.parse().map(Topic::GrantsOn),
        columns: "resource, holder, permissions, expires",
        selected: Some("resource, holder, permissions::text[], expires"),
        decode: decode::grant,
        key: "grants_key",
        same:
            "(t.resource, t.holder, t.digest) = (r.resource, r.holder, lictor.digest(r.permissions))
               AND t.expires IS NOT DISTINCT FROM r.expires",
        ..USUAL
    },
    Table {
        name: "delegations",
        topic: "delegations",
        subject: Some(("to_principal", "text")),
        parse_topic: |id| id.parse().map(Topic::DelegationsTo),
        columns: "to_principal, from_principal, role, scope, permissions, expires",
        selected: Some("to_principal, from_principal, role, scope, permissions::text[], expires"),
        decode: decode::delegation,
        key: "delegations_key",
        same: "(t.to_principal, t.from_principal, t.role, t.scope, t.digest)
                 = (r.to_principal, r.from_principal, r.role, r.scope, lictor.digest(r.permissions))
               AND t.expires IS NOT DISTINCT FROM r.expires",
        ..USUAL
    },
];

impl Table {
    pub fn holds(&self, record: &Record) -> bool {
        self.name
            == match record {
                Record::Uses { .. } => "org_catalogs",
                Record::Entry(_) => "permissions",
                Record::Role(_) => "roles",
                Record::Ou(_) => "ous",
                Record::Settings(_) => "settings",
                Record::Principal(_) => "principals",
                Record::Group(_) => "groups",
                Record::Membership(_) => "memberships",
                Record::Binding(_) => "bindings",
                Record::Resource(_) => "resources",
                Record::Grant(_) => "grants",
                Record::Delegation(_) => "delegations",
            }
    }
}
