//! Ticks off a snapshot's principals, memberships and bindings, which are most of a large policy.

use std::{num::NonZeroUsize, ptr::NonNull};

use super::{
    holders::Slot,
    rule::Rule,
    snapshot::{Snapshot, Who},
};
use crate::model::{Binding, Holder, Membership, Principal, Record};

/// Tells one record of a snapshot from all its others: it is the address at which it is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tick(NonZeroUsize);

impl Tick {
    fn of<T>(kept: &T) -> Self {
        Self(NonNull::from_ref(kept).addr())
    }
}

impl Snapshot {
    /// `None` unless `record` is a principal, membership or binding that the snapshot has.
    pub fn tick(&self, record: &Record) -> Option<Tick> {
        match record {
            Record::Principal(Principal { id, home, disabled, aliases }) => {
                let node =
                    self.principals.get(id).filter(|node| node.aliases().iter().eq(aliases))?;
                let kept = node.registration.as_ref()?;
                (kept.disabled == *disabled && self.holders.ou(*home)? == kept.home)
                    .then(|| Tick::of(kept))
            }
            Record::Membership(Membership { group, holder }) => {
                let wanted = self.holders.group(group.as_str())?;
                let groups: &[Slot] = match self.who(holder)? {
                    Who::Principal(id) => &self.principals.get(id)?.groups,
                    Who::Node(slot) => &self.holders.node(slot)?.groups,
                };
                groups.iter().find(|it| **it == wanted).map(Tick::of)
            }
            Record::Binding(Binding { holder, role, scope, effect, expires }) => {
                let (scope, role) = (self.holders.ou(*scope)?, self.roles.slot(role.as_str())?);
                let rules = self.own_rules(self.who(holder)?);
                let at = rules.binary_search(&Rule::new(scope, role, *effect, *expires)).ok()?;
                rules.get(at).map(Tick::of)
            }
            _ => None,
        }
    }

    /// Its principals, memberships and bindings that have no tick. `None` if one of those names
    /// something that does not exist.
    pub fn unticked(&self, mut ticks: Vec<Tick>) -> Option<Vec<Record>> {
        // The stable sort is the one that merges runs which are sorted already.
        ticks.sort();
        ticks.dedup();
        let holders = || {
            let nodes =
                self.holders.nodes().map(|(slot, it)| (Who::Node(slot), &*it.groups, &*it.rules));
            nodes.chain(
                self.principals
                    .iter()
                    .map(|(id, it)| (Who::Principal(id), &*it.groups, it.rules())),
            )
        };
        let registered =
            || self.principals.iter().filter_map(|(id, it)| Some((id, it.registration.as_ref()?)));
        let links: usize = holders().map(|(_, groups, rules)| groups.len() + rules.len()).sum();
        if ticks.len() == links + registered().count() {
            return Some(Vec::new());
        }

        let lacks = |tick| ticks.binary_search(&tick).is_err();
        let holder = |who| match who {
            Who::Principal(id) => Some(Holder::Principal(id.clone())),
            Who::Node(slot) => self.holder_at(slot),
        };
        let mut found = Vec::new();
        for (who, groups, rules) in holders() {
            for group in groups.iter().filter(|it| lacks(Tick::of(*it))) {
                let group = self.holders.group_name(*group)?.clone();
                found.push(Record::Membership(Membership { group, holder: holder(who)? }));
            }
            for rule in rules.iter().filter(|it| lacks(Tick::of(*it))) {
                found.push(Record::Binding(Binding {
                    holder: holder(who)?,
                    role: self.roles.definition(rule.role())?.name.clone(),
                    scope: self.ou_id(rule.scope)?,
                    effect: rule.effect(),
                    expires: rule.expiry(),
                }));
            }
        }
        for (id, _) in registered().filter(|(_, it)| lacks(Tick::of(*it))) {
            found.push(Record::Principal(self.principal(id)?));
        }
        // A snapshot that was built straight from a file may have one record in two spellings.
        found.iter().all(|record| self.tick(record).is_some_and(lacks)).then_some(found)
    }
}
