//! A binding as a snapshot stores it under its holder.

use super::{holders::Slot, roles::RoleSlot};
use crate::model::{Effect, Timestamp};

/// Sixteen bytes, ordered by scope first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rule {
    pub scope: Slot,
    /// The role's slot, shifted to make room for the effect in the lowest bit.
    role_and_effect: u32,
    pub expires: Timestamp,
}

impl Rule {
    pub fn new(scope: Slot, role: RoleSlot, effect: Effect, expires: Option<Timestamp>) -> Self {
        let role_and_effect = role.0 << 1 | u32::from(effect == Effect::Deny);
        Self { scope, role_and_effect, expires: expires.unwrap_or(Timestamp::NEVER) }
    }

    pub fn role(self) -> RoleSlot {
        RoleSlot(self.role_and_effect >> 1)
    }

    pub fn expiry(self) -> Option<Timestamp> {
        Some(self.expires).filter(|it| *it != Timestamp::NEVER)
    }

    pub fn effect(self) -> Effect {
        if self.role_and_effect & 1 == 1 { Effect::Deny } else { Effect::Allow }
    }
}

/// Sorts `rules`, and of those that differ only in expiry keeps the one that lasts longest.
pub fn merge(rules: &mut Vec<Rule>) {
    rules.sort();
    rules.dedup_by(|later, kept| {
        let same = (later.scope, later.role_and_effect) == (kept.scope, kept.role_and_effect);
        if same {
            kept.expires = later.expires;
        }
        same
    });
}

/// A few bits that stand for a set of scopes. Two sets whose sieves do not meet share no scope.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sieve([u64; 4]);

impl FromIterator<Slot> for Sieve {
    fn from_iter<I: IntoIterator<Item = Slot>>(scopes: I) -> Self {
        let mut sieve = Self::default();
        for scope in scopes {
            let word = sieve.0.get_mut(scope.index() / 64 % 4);
            word.into_iter().for_each(|word| *word |= 1 << (scope.index() % 64));
        }
        sieve
    }
}

impl Sieve {
    pub fn add(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(word, other)| *word |= other);
    }

    fn may_have(&self, scope: Slot) -> bool {
        self.0.get(scope.index() / 64 % 4).is_some_and(|word| word >> (scope.index() % 64) & 1 == 1)
    }

    pub fn meets(&self, other: &Self) -> bool {
        self.0.iter().zip(other.0).fold(0, |shared, (a, b)| shared | a & b) != 0
    }
}

/// Visits the rules whose scope is one of `scopes`. Both are sorted, so the shorter one leads.
pub fn at_scopes(rules: &[Rule], scopes: &[Slot], visit: impl FnMut(Rule)) {
    if !rules.is_empty() {
        sifted(rules, scopes, &scopes.iter().copied().collect(), visit);
    }
}

/// The same, for a caller that has the scopes' sieve already.
pub fn sifted(rules: &[Rule], scopes: &[Slot], sieve: &Sieve, mut visit: impl FnMut(Rule)) {
    if rules.len() <= scopes.len() * 16 {
        let applies =
            |rule: &&Rule| sieve.may_have(rule.scope) && scopes.binary_search(&rule.scope).is_ok();
        rules.iter().filter(applies).copied().for_each(visit);
        return;
    }
    for scope in scopes {
        let first = rules.partition_point(|rule| rule.scope < *scope);
        let at_scope = rules.iter().skip(first).take_while(|rule| rule.scope == *scope);
        at_scope.copied().for_each(&mut visit);
    }
}
