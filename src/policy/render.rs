//! Writes a record with the fields that a policy file would give it.

use foldhash::HashMap;
use serde_json::{Map, Value, json};

use crate::{
    engine::Snapshot,
    model::{Entry, Holder, OuId, Record, Role, RoleType},
};

pub struct Renderer<'a> {
    snapshot: &'a Snapshot,
    paths: HashMap<OuId, String>,
}

impl<'a> Renderer<'a> {
    pub fn new(snapshot: &'a Snapshot) -> Self {
        Self { snapshot, paths: HashMap::default() }
    }

    pub fn path(&mut self, id: OuId) -> String {
        self.paths.entry(id).or_insert_with(|| self.snapshot.spell_ou(id)).clone()
    }

    pub fn holder(&mut self, holder: &Holder) -> String {
        match holder {
            Holder::Ou(id) => format!("ou:{}", self.path(*id)),
            other => other.to_string(),
        }
    }

    /// Fields that are empty or false are left out.
    pub fn fields(&mut self, record: &Record) -> Map<String, Value> {
        given(match record {
            Record::Settings(it) => json!({
                "admin_role": it.admin_role, "default_role": it.default_role, "strict": it.strict,
                "guest_home": it.guest_home.map(|id| self.path(id)),
            }),
            Record::Uses { catalog } => json!({"catalog": catalog}),
            Record::Entry(entry) => return entry_fields(entry),
            Record::Role(role) => return role_fields(role),
            Record::Ou(it) => json!({"path": self.path(it.id), "id": it.id}),
            Record::Principal(it) => {
                json!({"id": it.id, "home": self.path(it.home), "disabled": it.disabled, "aliases": it.aliases})
            }
            Record::Group(it) => {
                json!({"name": it.name, "ou": self.path(it.ou), "description": it.description})
            }
            Record::Membership(it) => json!({"group": it.group, "member": self.holder(&it.holder)}),
            Record::Binding(it) => json!({
                "principal": self.holder(&it.holder), "role": it.role, "scope": self.path(it.scope),
                "effect": it.effect, "expires": it.expires,
            }),
            Record::Resource(it) => json!({
                "id": it.id, "base": it.base, "scope": it.scope.map(|id| self.path(id)), "owner": it.owner,
                "visibility": it.visibility, "contains": it.contains, "deleted": it.deleted,
            }),
            Record::Grant(it) => json!({
                "principal": self.holder(&it.holder), "resource": it.resource, "permissions": it.permissions,
                "expires": it.expires,
            }),
            Record::Delegation(it) => json!({
                "from": it.from, "to": it.to, "role": it.role, "permissions": it.permissions,
                "scope": self.path(it.scope), "expires": it.expires,
            }),
            Record::App(it) => json!({
                "id": it.id, "entities": it.entities, "actions": it.actions, "permissions": it.permissions,
                "integrations": Vec::from_iter(it.integrations.iter().map(|(name, actions)| json!({"name": name, "actions": actions}))),
                "agent": it.agent, "jobs": it.jobs,
            }),
        })
    }
}

pub(super) fn entry_fields(entry: &Entry) -> Map<String, Value> {
    given(json!(entry))
}

pub(super) fn role_fields(role: &Role) -> Map<String, Value> {
    let mut fields = given(json!(role));
    if role.kind == RoleType::default() {
        fields.shift_remove("type");
    }
    fields
}

pub(super) fn given(fields: Value) -> Map<String, Value> {
    let Value::Object(mut fields) = fields else { return Map::new() };
    fields.retain(|name, value| match value {
        Value::Null | Value::Bool(false) => false,
        Value::String(text) => !text.is_empty(),
        // An empty collection is still a collection.
        Value::Array(items) => !items.is_empty() || name == "contains",
        Value::Object(fields) => !fields.is_empty(),
        _ => true,
    });
    fields
}
