//! Registered resources and the grants on them.

use std::{collections::BTreeSet, sync::Arc};

use super::{
    holders::Slot,
    order,
    shared::{Heap, SharedMap, slice_heap, text_heap},
    snapshot::Who,
};
use crate::model::{Grant, Holder, PrincipalId, Resource, ResourceId, Visibility};

#[derive(Clone, Debug, Default)]
pub struct ResourceNode {
    pub record: Option<Arc<Resource>>,
    pub scope: Option<Slot>,
    /// It has a record that is neither deleted nor a version.
    pub is_live: bool,
    /// The record's own, or for a collection what follows from its contents.
    pub visibility: Visibility,
    pub grants: Vec<Granted>,
    /// Its versions and the collections that hold it.
    dependents: Vec<ResourceId>,
}

#[derive(Clone, Debug)]
pub struct Granted {
    pub record: Arc<Grant>,
    /// The holder, unless it is a principal.
    pub slot: Option<Slot>,
}

/// What decides a check on a resource.
pub enum Standing<'a> {
    Unregistered,
    Deleted,
    Live(&'a Resource, &'a ResourceNode),
}

#[derive(Clone, Default)]
pub struct Resources {
    nodes: SharedMap<ResourceId, ResourceNode>,
    /// The grants again, by holder.
    held: SharedMap<Grantee, Arc<Vec<Arc<Grant>>>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Grantee {
    Principal(PrincipalId),
    Node(Slot),
}

impl Granted {
    fn grantee(&self) -> Grantee {
        match (&self.record.holder, self.slot) {
            (Holder::Principal(id), _) => Grantee::Principal(id.clone()),
            (_, slot) => Grantee::Node(slot.unwrap_or(Slot::NONE)),
        }
    }
}

impl Resources {
    pub fn record(&self, id: &str) -> Option<&Resource> {
        self.nodes.get(id)?.record.as_deref()
    }

    pub fn nodes(&self) -> impl Iterator<Item = (&ResourceId, &ResourceNode)> {
        self.nodes.iter()
    }

    pub fn ids(&self) -> impl Iterator<Item = &ResourceId> {
        self.nodes.iter().filter(|(_, node)| node.record.is_some()).map(|(id, _)| id)
    }

    /// Looks through a version to its base.
    pub fn standing(&self, id: &str) -> Standing<'_> {
        let registered =
            |id| self.nodes.get(id).and_then(|node| Some((node.record.as_deref()?, node)));
        let Some(own) = registered(id) else { return Standing::Unregistered };
        let deciding = own.0.base.as_ref().map_or(Some(own), |base| registered(base.as_str()));
        match deciding {
            Some((record, node)) if node.is_live => Standing::Live(record, node),
            _ => Standing::Deleted,
        }
    }

    /// Replaces a record. It has to be among the `changed` of the next [`Resources::settle`].
    pub fn put(&mut self, id: &ResourceId, record: Option<Arc<Resource>>, scope: Option<Slot>) {
        let old = self.nodes.update(id, |node| {
            node.scope = scope;
            node.is_live = record.as_ref().is_some_and(|it| !it.deleted && it.base.is_none());
            node.visibility = record.as_ref().and_then(|it| it.visibility).unwrap_or_default();
            std::mem::replace(&mut node.record, record.clone())
        });
        for target in old.iter().flat_map(|old| depends_on(old)) {
            self.nodes.update(target, |node| node.dependents.retain(|dependent| dependent != id));
            self.drop_if_empty(target);
        }
        for target in record.iter().flat_map(|new| depends_on(new)) {
            self.nodes.update(target, |node| node.dependents.push(id.clone()));
        }
    }

    pub fn add_grant(&mut self, granted: Granted) {
        let record = granted.record.clone();
        self.held.update(&granted.grantee(), |held| Arc::make_mut(held).push(record.clone()));
        self.nodes.update(&record.resource, |node| node.grants.push(granted));
    }

    /// The resource has to be among the `changed` of the next [`Resources::settle`].
    pub fn remove_grants(&mut self, id: &ResourceId, which: impl Fn(&Granted) -> bool) {
        let removed = self
            .nodes
            .update(id, |node| Vec::from_iter(node.grants.extract_if(.., |it| which(it))));
        for granted in removed {
            let none_left = self.held.update(&granted.grantee(), |held| {
                Arc::make_mut(held).retain(|it| !Arc::ptr_eq(it, &granted.record));
                held.is_empty()
            });
            if none_left {
                self.held.remove(&granted.grantee());
            }
        }
    }

    pub fn grants(&self) -> impl Iterator<Item = &Granted> {
        self.nodes.iter().flat_map(|(_, node)| &node.grants)
    }

    pub fn has_grants(&self) -> bool {
        self.held.len() > 0
    }

    /// These, their versions, and the collections that hold any of those.
    pub fn with_dependents<'a>(&'a self, ids: Vec<&'a ResourceId>) -> BTreeSet<ResourceId> {
        let dependents =
            |id| self.nodes.get::<ResourceId>(id).into_iter().flat_map(|it| &it.dependents);
        order::reachable(ids, dependents).into_iter().cloned().collect()
    }

    /// The grants to this very holder.
    pub fn grants_to(&self, holder: Who<'_>) -> &[Arc<Grant>] {
        let grantee = match holder {
            Who::Principal(id) => Grantee::Principal(id.clone()),
            Who::Node(slot) => Grantee::Node(slot),
        };
        self.held.get(&grantee).map_or(&[], |held| held)
    }

    /// Recomputes the visibility of each collection that the `changed` resources bear on.
    pub fn settle(&mut self, changed: &[ResourceId]) {
        let collections: Vec<_> = self
            .with_dependents(changed.iter().collect())
            .into_iter()
            .filter_map(|id| {
                let contents = self.record(id.as_str())?.contains.as_ref()?;
                let open = contents.iter().any(|item| self.opens_a_collection(item));
                Some((id.clone(), if open { Visibility::Org } else { Visibility::Private }))
            })
            .collect();
        for (id, visibility) in collections {
            self.nodes.update(&id, |node| node.visibility = visibility);
        }
        changed.iter().for_each(|id| self.drop_if_empty(id));
    }

    fn opens_a_collection(&self, item: &ResourceId) -> bool {
        matches!(self.standing(item.as_str()),
            Standing::Live(record, _) if record.visibility == Some(Visibility::Org))
    }

    fn drop_if_empty(&mut self, id: &ResourceId) {
        let empty = |it: &ResourceNode| {
            it.record.is_none() && it.grants.is_empty() && it.dependents.is_empty()
        };
        if self.nodes.get(id).is_some_and(empty) {
            self.nodes.remove(id);
        }
    }
}

fn depends_on(record: &Resource) -> impl Iterator<Item = &ResourceId> {
    record.base.iter().chain(record.contains.iter().flatten())
}

impl Heap for Grantee {
    fn heap(&self) -> usize {
        0
    }
}

impl Heap for ResourceId {
    fn heap(&self) -> usize {
        text_heap(self.as_str())
    }
}

impl Heap for Resource {
    fn heap(&self) -> usize {
        self.contains.as_ref().map_or(0, |items| items.len() * 2 * size_of::<ResourceId>())
    }
}

impl Heap for ResourceNode {
    fn heap(&self) -> usize {
        let grants = self.grants.len() * 2 * size_of::<Grant>();
        self.record.heap() + grants + slice_heap(&self.dependents)
    }
}

impl Heap for Resources {
    fn heap(&self) -> usize {
        self.nodes.heap() + self.held.heap()
    }
}
