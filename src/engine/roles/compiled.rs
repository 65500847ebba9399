//! A role with `inherits`, `implies` and `except` worked in.

use std::collections::BTreeMap;

use smol_str::SmolStr;

use super::{
    key_set::KeySet,
    keys::{Implied, Keys},
    vocabulary::Atom,
};
use crate::{
    engine::shared::Heap,
    model::{Amount, Effect, Name, Role},
};

#[derive(Debug, PartialEq)]
pub struct CompiledRole {
    /// What it gives whoever the owner is. A custom role's has no reserved key.
    pub gives: KeySet,
    /// What it gives the owner of a resource. It includes `gives`.
    pub gives_owner: KeySet,
    /// What it takes away as the role of a deny binding, reserved keys included.
    pub lists: KeySet,
    pub denies: KeySet,
    pub ceilings: Vec<(Name, Amount)>,
    /// Whether it or an ancestor has any `permissions` or `own`.
    pub has_patterns: bool,
    /// The longest chain of inheritance from here up, this role included.
    pub levels: usize,
}

impl CompiledRole {
    pub fn new(role: &Role, custom: bool, parents: &[&Self], keys: &Keys) -> Self {
        let implied = if custom { Implied::ByAll } else { Implied::ByCatalogs };
        let with_inherited = |own: KeySet, of: fn(&Self) -> &KeySet| -> KeySet {
            own.ranges().chain(parents.iter().flat_map(|parent| of(parent).ranges())).collect()
        };
        let except = keys.vocabulary.touched_by(role.except.iter());
        let withheld = if custom { except.union(&keys.reserved) } else { except.clone() };
        let permissions = keys.expand(&role.permissions, implied);
        let listed = permissions.union(&keys.expand(&role.own, implied));
        let lists = with_inherited(listed, |it| &it.lists).minus(&except);
        Self {
            gives: with_inherited(permissions, |it| &it.gives).minus(&withheld),
            gives_owner: lists.minus(&withheld),
            lists,
            denies: with_inherited(keys.vocabulary.touched_by(role.denies.iter()), |it| &it.denies),
            ceilings: ceilings(role, parents),
            has_patterns: !(role.permissions.is_empty() && role.own.is_empty())
                || parents.iter().any(|parent| parent.has_patterns),
            levels: 1 + parents.iter().map(|parent| parent.levels).max().unwrap_or(0),
        }
    }

    pub fn given(&self, is_owner: bool) -> &KeySet {
        if is_owner { &self.gives_owner } else { &self.gives }
    }

    pub fn gives(&self, atom: Atom, is_owner: bool) -> bool {
        self.given(is_owner).contains(atom)
    }

    /// What a binding of it with this effect takes away.
    pub fn takes(&self, effect: Effect) -> &KeySet {
        match effect {
            Effect::Allow => &self.denies,
            Effect::Deny => &self.lists,
        }
    }

    pub fn ceiling(&self, name: &str) -> Option<Amount> {
        let named = |(own, _): &&(Name, Amount)| own.as_str().eq_ignore_ascii_case(name);
        self.ceilings.iter().find(named).map(|(_, amount)| *amount)
    }
}

/// The highest of each name, under that name's key.
pub fn highest_ceilings<'a>(
    roles: impl IntoIterator<Item = &'a CompiledRole>,
) -> BTreeMap<SmolStr, (Name, Amount)> {
    let mut by_key = BTreeMap::new();
    for (name, amount) in roles.into_iter().flat_map(|role| &role.ceilings) {
        let (_, highest) = by_key.entry(name.key()).or_insert((name.clone(), *amount));
        *highest = highest.max(*amount);
    }
    by_key
}

/// A role's own ceiling replaces an inherited one. Among its parents' the highest counts.
fn ceilings(role: &Role, parents: &[&CompiledRole]) -> Vec<(Name, Amount)> {
    let mut by_key = highest_ceilings(parents.iter().copied());
    by_key.extend(role.limits.iter().map(|(name, amount)| (name.key(), (name.clone(), *amount))));
    by_key.into_values().collect()
}

impl Heap for CompiledRole {
    fn heap(&self) -> usize {
        let sets = [&self.gives, &self.gives_owner, &self.lists, &self.denies];
        sets.map(Heap::heap).iter().sum::<usize>() + self.ceilings.heap()
    }
}
