//! One organization's policy, in the form that checks read.

use std::sync::Arc;

use super::{
    holders::{Definition, Holders, Slot},
    paths::Paths,
    principals::PrincipalNode,
    resources::Resources,
    roles::Roles,
    shared::{Heap, SharedMap},
};
use crate::model::{Catalog, Holder, Name, OuId, PrincipalId, Scope, Settings};

/// Immutable, and cheap to clone. An [`Editor`](super::Editor) makes the next one, which shares
/// all that did not change.
#[derive(Clone)]
pub struct Snapshot {
    pub(super) org: Name,
    pub(super) settings: Settings,
    pub(super) guest_home: Option<Slot>,
    pub(super) principals: SharedMap<PrincipalId, PrincipalNode>,
    pub(super) holders: Holders,
    pub(super) paths: Paths,
    pub(super) roles: Roles,
    pub(super) resources: Resources,
}

impl Snapshot {
    pub(super) fn empty(org: Name) -> Self {
        Self {
            org,
            settings: Settings::default(),
            guest_home: None,
            principals: SharedMap::default(),
            holders: Holders::default(),
            paths: Paths::default(),
            roles: Roles::default(),
            resources: Resources::default(),
        }
    }

    pub fn org(&self) -> &Name {
        &self.org
    }

    pub fn catalogs(&self) -> &[Arc<Catalog>] {
        self.roles.catalogs()
    }

    /// An estimate of the memory that it takes.
    pub fn bytes(&self) -> usize {
        let graph = self.principals.heap() + self.holders.heap() + self.paths.heap();
        size_of::<Self>() + graph + self.roles.heap() + self.resources.heap()
    }

    /// How many names it has interned. Edits only add to them, so a snapshot with many more than
    /// it was loaded with is worth loading afresh.
    pub fn interned_names(&self) -> usize {
        self.holders.slots() + self.roles.slots()
    }

    pub(super) fn find_ou(&self, scope: Scope<'_>) -> Option<Slot> {
        match scope {
            Scope::Path(path) => self.paths.find(path),
            Scope::Id(id) => self.holders.ou(id).filter(|slot| self.paths.level(*slot).is_some()),
        }
    }

    /// The slot of any holder but a principal.
    pub(super) fn slot_of(&self, holder: &Holder) -> Option<Slot> {
        match holder {
            Holder::Principal(_) => None,
            Holder::Group(name) => self.holders.group(name.as_str()),
            Holder::Ou(id) => self.holders.ou(*id),
            Holder::Idp(id) => self.holders.idp_group(id.as_str()),
        }
    }

    /// The OU's path as it is spelled.
    pub fn path_of(&self, id: OuId) -> Option<String> {
        let mut steps = Vec::new();
        let mut next = Some(self.find_ou(Scope::Id(id))?);
        while let Some(Definition::Ou { parent, name, .. }) =
            next.and_then(|slot| self.holders.node(slot)).map(|node| &node.definition)
        {
            steps.push(name.as_ref().unwrap_or(&self.org).as_str());
            next = *parent;
        }
        Some(steps.iter().rev().flat_map(|step| ["/", step]).collect())
    }
}
