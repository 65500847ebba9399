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

/// Visits the rules whose scope is one of `scopes`. Both are sorted, so the shorter one leads.
pub fn at_scopes(rules: &[Rule], scopes: &[Slot], mut visit: impl FnMut(Rule)) {
    if rules.len() <= scopes.len() * 4 {
        // One bit for each scope turns most rules away without a search.
        let bit = |slot: &Slot| 1_u64 << (slot.index() % 64);
        let sieve = scopes.iter().fold(0, |sieve, scope| sieve | bit(scope));
        let applies = |rule: &&Rule| {
            sieve & bit(&rule.scope) != 0 && scopes.binary_search(&rule.scope).is_ok()
        };
        rules.iter().filter(applies).copied().for_each(visit);
        return;
    }
    for scope in scopes {
        let first = rules.partition_point(|rule| rule.scope < *scope);
        let at_scope = rules.iter().skip(first).take_while(|rule| rule.scope == *scope);
        at_scope.copied().for_each(&mut visit);
    }
}
