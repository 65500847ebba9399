//! What the caller has to hold for one allow to begin, or one restriction to end, for someone.

use std::cell::RefCell;

use foldhash::{HashMap, HashSet};

use super::{
    Actor, Lack,
    holdings::{Extent, Holdings},
};
use crate::{
    engine::{
        Snapshot,
        holders::Slot,
        principals::Delegated,
        roles::{CompiledRole, KeySet},
        rule::Rule,
        snapshot::Who,
    },
    model::{Amount, Effect, Grant, Name, Timestamp},
};

/// The two snapshots number their atoms alike.
pub struct Needs<'a> {
    pub before: &'a Snapshot,
    pub after: &'a Snapshot,
    pub actor: &'a Actor,
    pub now: Timestamp,
    pub holdings: Holdings<'a>,
    capped: Vec<&'a Name>,
    /// The stored holders that stand for the caller afterwards.
    itself: HashSet<Slot>,
    held: RefCell<HashMap<(Extent, bool), KeySet>>,
}

/// Who gains, where, and until when.
#[derive(Clone, Copy)]
pub struct Gain<'a> {
    /// `None` if it could be anyone, the caller included.
    pub who: Option<Who<'a>>,
    pub scope: Slot,
    pub until: Timestamp,
}

impl<'a> Gain<'a> {
    pub fn of(who: Who<'a>, rule: Rule) -> Self {
        Self { who: Some(who), scope: rule.scope, until: rule.expires }
    }

    pub fn lasting(who: Option<Who<'a>>, scope: Slot) -> Self {
        Self { who, scope, until: Timestamp::NEVER }
    }
}

pub type Verdict = Result<(), Lack>;

impl<'a> Needs<'a> {
    pub fn new(
        before: &'a Snapshot,
        after: &'a Snapshot,
        actor: &'a Actor,
        now: Timestamp,
    ) -> Self {
        let holdings = Holdings::of(before, actor, now);
        let (capped, itself) = (holdings.capped(), after.holders_of(Who::Principal(&actor.id)));
        Self { before, after, actor, now, holdings, capped, itself, held: RefCell::default() }
    }

    /// Whether nothing at `scope` or below it could be more than the caller holds.
    pub fn holds_all_at(&self, scope: Slot) -> bool {
        let gain = Gain::lasting(None, scope);
        self.restored(gain, &self.before.roles.keys().vocabulary.everything()).is_ok()
    }

    /// A binding of the new policy comes to apply.
    pub fn rule_begins(&self, gain: Gain<'_>, rule: Rule) -> Verdict {
        match self.after.roles.compiled(rule.role()) {
            Some(role) if rule.effect() == Effect::Allow => self.role(gain, role),
            _ => Ok(()),
        }
    }

    /// A binding of the old policy ceases to apply.
    pub fn rule_ends(&self, gain: Gain<'_>, rule: Rule) -> Verdict {
        let Some(role) = self.before.roles.compiled(rule.role()) else { return Ok(()) };
        self.restored(gain, role.takes(rule.effect()))?;
        let ceilings = role.ceilings.iter().filter(|_| rule.effect() == Effect::Allow);
        ceilings.into_iter().try_for_each(|(name, _)| self.ceiling(gain, true, name, None))
    }

    pub fn role(&self, gain: Gain<'_>, role: &CompiledRole) -> Verdict {
        self.keys(gain, &role.gives, false)?;
        self.keys(gain, &role.gives_owner, true)?;
        self.ceilings(gain, Some(role))
    }

    /// Keys that a deny no longer takes away.
    pub fn restored(&self, gain: Gain<'_>, keys: &KeySet) -> Verdict {
        self.keys(gain, keys, false)?;
        if keys.is_empty() { Ok(()) } else { self.ceilings(gain, None) }
    }

    /// A role that is bound, with `effect`, has been edited.
    pub fn role_edited(
        &self,
        gain: Gain<'_>,
        effect: Effect,
        old: &CompiledRole,
        new: &CompiledRole,
    ) -> Verdict {
        self.restored(gain, &old.takes(effect).minus(new.takes(effect)))?;
        if effect == Effect::Deny {
            return Ok(());
        }
        let added = [new.gives.minus(&old.gives), new.gives_owner.minus(&old.gives_owner)];
        added
            .iter()
            .zip([false, true])
            .try_for_each(|(keys, as_owner)| self.keys(gain, keys, as_owner))?;
        let adds_keys = added.iter().any(|keys| !keys.is_empty());
        self.capped.iter().try_for_each(|name| {
            let (was, is) = (old.ceiling(name.as_str()), new.ceiling(name.as_str()));
            let raised = is > was || is.is_none() && was.is_some();
            if adds_keys || raised { self.ceiling(gain, true, name, is) } else { Ok(()) }
        })
    }

    pub fn grant(&self, who: Who<'_>, grant: &Grant, until: Timestamp) -> Verdict {
        // One at a time, to name a key that no role or entry has.
        grant.permissions.chunks(1).try_for_each(|pattern| {
            let verdict =
                self.on_resource(who, grant, until, &self.after.roles.keys().granted(pattern));
            verdict.map_err(|lack| match (lack, pattern) {
                (Lack::Key { key, scope, until }, [named])
                    if key.ends_with('*') && !named.is_wildcard() =>
                {
                    Lack::Key { key: named.to_string(), scope, until }
                }
                (lack, _) => lack,
            })
        })
    }

    /// `keys` on a grant's resource. The caller's `own` counts if the caller owns it.
    pub fn on_resource(
        &self,
        who: Who<'_>,
        grant: &Grant,
        until: Timestamp,
        keys: &KeySet,
    ) -> Verdict {
        let until = until.min(grant.expires.unwrap_or(Timestamp::NEVER));
        let records = [self.before, self.after].map(|it| it.resource(grant.resource.as_str()));
        records.into_iter().flatten().filter(|_| !keys.is_empty()).try_for_each(|record| {
            let Some(scope) = record.scope.and_then(|id| self.after.holders.ou(id)) else {
                return Ok(());
            };
            let gain = Gain { who: Some(who), scope, until };
            self.keys_in(gain, false, keys, record.owner.as_ref() == Some(&self.actor.id))?;
            self.capped.iter().try_for_each(|name| self.ceiling(gain, false, name, None))
        })
    }

    /// A delegation of the new policy comes to apply. What passes through it stays under the
    /// delegator's ceilings.
    pub fn delegation(
        &self,
        gain: Gain<'_>,
        Delegated { record, role, .. }: &Delegated,
    ) -> Verdict {
        let Some(role) = self.after.roles.compiled(*role) else { return Ok(()) };
        let keys = self.after.roles.keys();
        let narrowed = record
            .permissions
            .as_ref()
            .map_or(keys.vocabulary.everything(), |it| keys.expand_all(it));
        let passed = narrowed.minus(&role.denies);
        self.keys(gain, &role.gives.intersection(&passed), false)?;
        self.keys(gain, &role.gives_owner.intersection(&passed), true)?;
        self.ceilings(Gain { who: Some(Who::Principal(&record.from)), ..gain }, None)
    }

    pub fn keys(&self, gain: Gain<'_>, keys: &KeySet, as_owner: bool) -> Verdict {
        self.keys_in(gain, true, keys, as_owner)
    }

    fn keys_in(&self, gain: Gain<'_>, and_below: bool, keys: &KeySet, as_owner: bool) -> Verdict {
        let Some(extent) = self.extent(gain, and_below).filter(|_| !keys.is_empty()) else {
            return Ok(());
        };
        let mut cache = self.held.borrow_mut();
        let held =
            cache.entry((extent, as_owner)).or_insert_with(|| self.holdings.keys(extent, as_owner));
        if keys.is_within(held) {
            return Ok(());
        }
        let key = self.after.roles.keys().vocabulary.example(&keys.minus(held)).into();
        Err(Lack::Key { key, scope: self.spell(gain.scope), until: gain.until })
    }

    /// Whoever gains keys uses them up to `role`'s ceilings, or else those that it has anyway.
    fn ceilings(&self, gain: Gain<'_>, role: Option<&CompiledRole>) -> Verdict {
        self.capped.iter().try_for_each(|name| {
            self.ceiling(gain, true, name, role.and_then(|it| it.ceiling(name.as_str())))
        })
    }

    /// `None` is no ceiling, which matters only to a holder that has no other.
    fn ceiling(
        &self,
        gain: Gain<'_>,
        and_below: bool,
        name: &Name,
        amount: Option<Amount>,
    ) -> Verdict {
        let Some(extent) = self.extent(gain, and_below).filter(|_| !self.capped.is_empty()) else {
            return Ok(());
        };
        let caps = |rule: Rule| {
            let role = self.after.roles.compiled(rule.role());
            rule.effect() == Effect::Allow
                && gain.until <= rule.expires
                && self.after.holders.reaches(gain.scope, rule.scope)
                && role.is_some_and(|role| role.ceiling(name.as_str()).is_some())
        };
        let capped_anyway =
            || amount.is_none() && gain.who.is_some_and(|who| self.after.rules_of(who).any(caps));
        if self.holdings.reaches(name, amount, extent) || capped_anyway() {
            return Ok(());
        }
        let amount = amount.map(|amount| amount.get().to_string());
        Err(Lack::Ceiling { name: name.clone(), amount, scope: self.spell(gain.scope) })
    }

    /// `None` for a gain that has expired. A new OU counts as the old one that it was made in.
    fn extent(&self, Gain { who, scope, until }: Gain<'_>, and_below: bool) -> Option<Extent> {
        let mut lineage = self.after.holders.lineage(scope);
        let old = lineage
            .find(|slot| self.before.paths.level(*slot).is_some())
            .or(self.before.paths.root());
        let for_itself = who.is_none_or(|who| match who {
            Who::Principal(id) => *id == self.actor.id,
            Who::Node(slot) => self.itself.contains(&slot),
        });
        (self.now < until).then_some(Extent {
            scope: old.unwrap_or(scope),
            and_below,
            until,
            for_itself,
        })
    }

    fn spell(&self, scope: Slot) -> String {
        [self.before, self.after]
            .iter()
            .find_map(|it| it.path_of(it.ou_id(scope)?))
            .unwrap_or_default()
    }
}
