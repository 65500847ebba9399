//! One organization's policy, in the form that checks read.

use std::sync::Arc;

use foldhash::HashSet;

use super::{
    aliases::Aliases,
    holders::{Holders, Slot},
    paths::Paths,
    principals::PrincipalNode,
    resources::Resources,
    roles::{CompiledRole, Roles},
    rule::Rule,
    shared::{Heap, SharedMap},
};
use crate::model::{Catalog, Holder, Name, Pattern, PrincipalId, Scope, Settings};

/// Immutable, and cheap to clone. An [`Editor`](super::Editor) makes the next one, which shares
/// all that did not change.
#[derive(Clone)]
pub struct Snapshot {
    pub(super) org: Name,
    pub(super) settings: Settings,
    pub(super) guest_home: Option<Slot>,
    pub(super) principals: SharedMap<PrincipalId, PrincipalNode>,
    /// The principals that have delegations to them.
    pub(super) delegates: SharedMap<PrincipalId, ()>,
    pub(super) aliases: Aliases,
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
            delegates: SharedMap::default(),
            aliases: Aliases::default(),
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
        size_of::<Self>() + graph + self.aliases.heap() + self.roles.heap() + self.resources.heap()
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

    pub(super) fn who<'a>(&self, holder: &'a Holder) -> Option<Who<'a>> {
        match holder {
            Holder::Principal(id) => Some(Who::Principal(id)),
            _ => self.slot_of(holder).map(Who::Node),
        }
    }

    /// Its own home or, if it is not registered, the guests'.
    pub(super) fn home_of(&self, id: &PrincipalId) -> Option<Slot> {
        self.principals
            .get(id)
            .and_then(|node| node.registration)
            .map(|it| it.home)
            .or(self.guest_home)
    }

    /// Whether it gets past step 2 of a decision.
    pub fn is_active(&self, id: &PrincipalId) -> bool {
        let registration = self.principals.get(id).and_then(|node| node.registration);
        registration.map_or(self.guest_home.is_some(), |it| !it.disabled)
    }

    /// The nodes that `who` is directly in, or itself if it is one.
    fn nodes_of(&self, who: Who<'_>) -> Vec<Slot> {
        match who {
            Who::Node(slot) => vec![slot],
            Who::Principal(id) => {
                let groups = self.principals.get(id).into_iter().flat_map(|node| &node.groups);
                groups.copied().chain(self.home_of(id)).collect()
            }
        }
    }

    /// Every stored group, OU and identity-provider group that stands for `who`.
    pub(super) fn holders_of(&self, who: Who<'_>) -> HashSet<Slot> {
        let direct = self.nodes_of(who);
        let above = direct
            .iter()
            .filter_map(|slot| self.holders.reach(*slot))
            .flat_map(|it| it.holders.iter());
        above.chain(&direct).copied().collect()
    }

    pub(super) fn own_rules(&self, who: Who<'_>) -> &[Rule] {
        match who {
            Who::Principal(id) => self.principals.get(id).map_or(&[], PrincipalNode::rules),
            Who::Node(slot) => self.holders.node(slot).map_or(&[], |node| &node.rules),
        }
    }

    /// The bindings of `who` and of every stored holder that stands for it.
    pub(super) fn rules_of<'a>(&'a self, who: Who<'_>) -> impl Iterator<Item = Rule> + use<'a> {
        let own = if let Who::Principal(_) = who { self.own_rules(who) } else { &[] };
        let inherited =
            self.nodes_of(who).into_iter().flat_map(|slot| self.holders.rule_lists(slot));
        own.iter().chain(inherited.flatten()).copied()
    }

    pub(super) fn compiled(&self, role: &Name) -> Option<&CompiledRole> {
        self.roles.compiled(self.roles.slot(role.as_str())?)
    }

    /// Both snapshots, with their atoms numbered alike so that their sets of keys compare. The
    /// patterns in `more` are interned too.
    pub(super) fn numbered_like(&self, other: &Self, more: &[&Pattern]) -> (Self, Self) {
        let (mut this, mut that) = (self.clone(), other.clone());
        this.roles.renumber_with(&other.roles, more);
        that.roles.renumber_with(&self.roles, more);
        (this, that)
    }
}

/// A holder as a snapshot knows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Who<'a> {
    Principal(&'a PrincipalId),
    Node(Slot),
}
