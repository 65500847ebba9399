//! The graph of groups, OUs and identity-provider groups, flattened for checks.
//!
//! An edge runs from a holder to a group that it is a member of, and from an OU to its parent.
//! Each node keeps what it reaches, so a check reads one list for each of a principal's direct
//! groups however deep they nest. A change recomputes the nodes below it.

use std::sync::Arc;

use prefetch_index::prefetch_index;
use smol_str::SmolStr;

use super::{
    order::{self, Ordered},
    rule::{self, Rule, Sieve},
    shared::{Heap, SharedMap, SharedVec, prefetch, slice_heap},
};
use crate::model::{IdpGroup, Name, OuId, folded};

/// A holder with more bindings than this is referred to instead of copied into the nodes below it,
/// which would take memory in proportion to its bindings times those nodes.
const COPIED_RULES: usize = 64;

/// An interned group, OU or identity-provider group. A name keeps its slot after a delete, so a
/// slot never comes to mean something else.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Slot(u32);

impl Slot {
    /// No node has it.
    pub const NONE: Self = Self(u32::MAX);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What a node's own record says.
#[derive(Clone, Debug, Default)]
pub enum Definition {
    #[default]
    None,
    Group {
        name: Name,
        ou: OuId,
    },
    /// It has no record: it exists by being named.
    Idp {
        id: IdpGroup,
    },
    /// The root has no parent and no name.
    Ou {
        id: OuId,
        parent: Option<Slot>,
        name: Option<Name>,
    },
}

/// What was said about a holder directly.
#[derive(Clone, Debug, Default)]
pub struct Node {
    pub definition: Definition,
    pub groups: Vec<Slot>,
    /// Sorted.
    pub rules: Vec<Rule>,
    /// The nodes with an edge to this one, sorted.
    pub children: Vec<Slot>,
}

impl Node {
    pub fn parent_ou(&self) -> Option<Slot> {
        match self.definition {
            Definition::Ou { parent, .. } => parent,
            _ => None,
        }
    }

    pub fn parents(&self) -> impl Iterator<Item = Slot> {
        self.groups.iter().copied().chain(self.parent_ou())
    }
}

/// What follows from a node's place in the graph.
#[derive(Clone, Debug, Default)]
pub struct Reach {
    /// This node and all that it reaches, sorted. The OUs among them are an OU's ancestors.
    pub holders: Arc<[Slot]>,
    /// For an OU, which as a scope is asked for this in each check.
    pub holders_sieve: Sieve,
    /// The bindings of those holders, sorted, less those of `crowded`.
    rules: Arc<[Rule]>,
    /// The holders with too many bindings to copy.
    crowded: Arc<[Slot]>,
    /// The scopes of all those bindings. It spares most checks the wait for a list to be read.
    sieve: Sieve,
    /// The longest chain of nested groups from here up.
    pub group_levels: u32,
}

#[derive(Clone, Default)]
pub struct Holders {
    groups: SharedMap<SmolStr, Option<Slot>>,
    idp_groups: SharedMap<SmolStr, Option<Slot>>,
    ous: SharedMap<OuId, Option<Slot>>,
    slots: u32,
    nodes: SharedVec<Option<Arc<Node>>>,
    reaches: SharedVec<Reach>,
}

impl Holders {
    pub fn group(&self, name: &str) -> Option<Slot> {
        *self.groups.get(&folded(name))?
    }

    pub fn idp_group(&self, id: &str) -> Option<Slot> {
        *self.idp_groups.get(&*IdpGroup::canonical(id))?
    }

    pub fn ou(&self, id: OuId) -> Option<Slot> {
        *self.ous.get(&id)?
    }

    pub fn node(&self, slot: Slot) -> Option<&Node> {
        self.nodes.get(slot.index())?.as_deref()
    }

    pub fn nodes(&self) -> impl Iterator<Item = (Slot, &Node)> {
        (0..)
            .map(Slot)
            .zip(self.nodes.iter())
            .filter_map(|(slot, node)| Some((slot, node.as_deref()?)))
    }

    pub fn idp_groups(&self) -> impl Iterator<Item = (Slot, &IdpGroup)> {
        self.nodes().filter_map(|(slot, node)| match &node.definition {
            Definition::Idp { id } => Some((slot, id)),
            _ => None,
        })
    }

    pub fn reach(&self, slot: Slot) -> Option<&Reach> {
        self.reaches.get(slot.index())
    }

    pub fn slots(&self) -> usize {
        self.slots as usize
    }

    pub fn group_name(&self, slot: Slot) -> Option<&Name> {
        match &self.node(slot)?.definition {
            Definition::Group { name, .. } => Some(name),
            _ => None,
        }
    }

    pub fn group_names(&self) -> impl Iterator<Item = &Name> {
        self.groups.iter().filter_map(|(_, slot)| self.group_name((*slot)?))
    }

    /// An OU and those above it, nearest first.
    pub fn lineage(&self, ou: Slot) -> impl Iterator<Item = Slot> {
        std::iter::successors(Some(ou), |slot| self.node(*slot)?.parent_ou())
    }

    /// Whether `to` is `from` or lies above it.
    pub fn reaches(&self, from: Slot, to: Slot) -> bool {
        self.reach(from).is_some_and(|reach| reach.holders.binary_search(&to).is_ok())
    }

    /// The bindings of all that `slot` reaches, as sorted lists. There is seldom more than one.
    pub fn rule_lists(&self, slot: Slot) -> impl Iterator<Item = &[Rule]> {
        self.reach(slot).into_iter().flat_map(|reach| {
            let crowded = reach.crowded.iter().filter_map(|slot| self.node(*slot));
            std::iter::once(&*reach.rules).chain(crowded.map(|node| node.rules.as_slice()))
        })
    }

    /// False if `slot` reaches no binding at any of the scopes.
    pub fn may_be_bound_at(&self, slot: Slot, scopes: &Sieve) -> bool {
        self.reach(slot).is_some_and(|reach| reach.sieve.meets(scopes))
    }

    pub fn prefetch_reach(&self, slot: Slot) {
        if let Some(Reach { sieve, rules, .. }) = self.reach(slot) {
            prefetch(sieve);
            prefetch(rules);
        }
    }

    /// Has the processor start on reading the first three cache lines of the slot's bindings.
    pub fn prefetch_rules(&self, slot: Slot) {
        if let Some(Reach { rules, .. }) = self.reach(slot) {
            [0, 4, 8].into_iter().for_each(|index| prefetch_index(&**rules, index));
        }
    }

    pub fn intern_group(&mut self, name: &Name) -> Slot {
        self.group(name.as_str())
            .unwrap_or_else(|| self.groups.update(&name.key(), allocate(&mut self.slots)))
    }

    pub fn intern_idp_group(&mut self, id: &IdpGroup) -> Slot {
        self.idp_group(id.as_str()).unwrap_or_else(|| {
            let slot = self.idp_groups.update(&id.as_str().into(), allocate(&mut self.slots));
            self.edit(slot, |node| node.definition = Definition::Idp { id: id.clone() });
            slot
        })
    }

    pub fn intern_ou(&mut self, id: OuId) -> Slot {
        self.ou(id).unwrap_or_else(|| self.ous.update(&id, allocate(&mut self.slots)))
    }

    /// Changes a node. It has to be among the `changed` of the next [`Holders::settle`].
    pub fn edit<R>(&mut self, slot: Slot, change: impl FnOnce(&mut Node) -> R) -> R {
        self.nodes.update(slot.index(), |node| change(Arc::make_mut(node.get_or_insert_default())))
    }

    /// Recomputes the `changed` nodes and those below them, and returns them all, parents first.
    pub fn settle(&mut self, before: &Self, changed: &[Slot]) -> Ordered<Slot> {
        for &slot in changed {
            self.edit(slot, |node| {
                node.rules.sort_unstable();
                node.rules.shrink_to_fit();
                node.groups.sort_unstable();
            });
            self.relink(before, slot);
        }
        let children =
            |slot| self.node(slot).into_iter().flat_map(|it| it.children.iter().copied());
        let below = order::reachable(changed.iter().copied(), children);
        let ordered = order::parents_first(&below, |slot| {
            self.node(slot).into_iter().flat_map(Node::parents)
        });
        for &slot in &ordered.nodes {
            let reach = self.flatten(slot);
            self.reaches.set(slot.index(), reach);
        }
        ordered
    }

    /// Brings `children` in line with the edges that `slot` has gained and lost.
    fn relink(&mut self, before: &Self, slot: Slot) {
        let parents = |graph: &Self| {
            let mut parents = Vec::from_iter(graph.node(slot).into_iter().flat_map(Node::parents));
            parents.sort_unstable();
            parents
        };
        let (old, new) = (parents(before), parents(self));
        for &parent in old.iter().filter(|parent| new.binary_search(parent).is_err()) {
            self.edit(parent, |node| {
                if let Ok(at) = node.children.binary_search(&slot) {
                    node.children.remove(at);
                }
            });
        }
        for &parent in new.iter().filter(|parent| old.binary_search(parent).is_err()) {
            self.edit(parent, |node| {
                if let Err(at) = node.children.binary_search(&slot) {
                    node.children.insert(at, slot);
                }
            });
        }
    }

    fn flatten(&self, slot: Slot) -> Reach {
        let Some(node) = self.node(slot) else { return Reach::default() };
        let (mut holders, mut rules, mut crowded) = (vec![slot], Vec::new(), Vec::new());
        if node.rules.len() > COPIED_RULES {
            crowded.push(slot);
        } else {
            rules.extend_from_slice(&node.rules);
        }
        let (mut sieve, mut group_levels) =
            (Sieve::from_iter(node.rules.iter().map(|it| it.scope)), 0);
        for parent in node.parents().filter_map(|parent| self.reach(parent)) {
            holders.extend_from_slice(&parent.holders);
            rules.extend_from_slice(&parent.rules);
            crowded.extend_from_slice(&parent.crowded);
            sieve.add(&parent.sieve);
            group_levels = group_levels.max(parent.group_levels);
        }
        rule::merge(&mut rules);
        for slots in [&mut holders, &mut crowded] {
            slots.sort();
            slots.dedup();
        }
        group_levels += u32::from(matches!(node.definition, Definition::Group { .. }));
        Reach {
            holders_sieve: holders.iter().copied().collect(),
            holders: holders.into(),
            rules: shrink(rules),
            crowded: shrink(crowded),
            sieve,
            group_levels,
        }
    }
}

fn allocate(slots: &mut u32) -> impl FnOnce(&mut Option<Slot>) -> Slot {
    *slots += 1;
    let slot = Slot(*slots - 1);
    move |vacant| *vacant.insert(slot)
}

/// Empty lists share one allocation.
fn shrink<T>(items: Vec<T>) -> Arc<[T]> {
    if items.is_empty() { Arc::default() } else { items.into() }
}

impl Heap for Slot {
    fn heap(&self) -> usize {
        0
    }
}

impl Heap for OuId {
    fn heap(&self) -> usize {
        0
    }
}

impl Heap for Node {
    fn heap(&self) -> usize {
        self.groups.heap() + self.rules.heap() + self.children.heap()
    }
}

impl Heap for Reach {
    fn heap(&self) -> usize {
        slice_heap(&self.holders) + slice_heap(&self.rules) + slice_heap(&self.crowded)
    }
}

impl Heap for Holders {
    fn heap(&self) -> usize {
        let names = self.groups.heap() + self.idp_groups.heap() + self.ous.heap();
        names + self.nodes.heap() + self.reaches.heap()
    }
}
