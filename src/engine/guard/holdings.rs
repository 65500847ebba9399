//! What a caller holds: what its bindings give, less its denies.

use super::{Actor, Lack};
use crate::{
    engine::{
        Snapshot,
        holders::Slot,
        roles::{CompiledRole, KeySet},
        rule::Rule,
        snapshot::Who,
    },
    model::{Amount, Effect, Entry, Name, OuId, Pattern, Timestamp},
};

/// Where, for how long and for whom the caller has to hold something.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Extent {
    pub scope: Slot,
    /// False for a grant, which concerns one resource at exactly that scope.
    pub and_below: bool,
    pub until: Timestamp,
    /// The caller itself gains, so its token's groups count only while the token lasts.
    pub for_itself: bool,
}

struct Held<'a> {
    rule: Rule,
    role: &'a CompiledRole,
    by_token: bool,
}

pub struct Holdings<'a> {
    snapshot: &'a Snapshot,
    held: Vec<Held<'a>>,
    token_until: Timestamp,
    /// For an administrator, the keys that no catalog entry matches.
    own_keys: Option<KeySet>,
    stored_denies_count: bool,
}

impl<'a> Holdings<'a> {
    pub fn of(snapshot: &'a Snapshot, actor: &Actor, now: Timestamp) -> Self {
        let administrator = snapshot.is_administrator(&actor.id, now);
        let stored = snapshot.rules_of(Who::Principal(&actor.id)).map(|rule| (rule, false));
        let groups = actor.idp_groups.iter().filter_map(|id| snapshot.holders.idp_group(id));
        let by_token =
            groups.flat_map(|slot| snapshot.rules_of(Who::Node(slot))).map(|rule| (rule, true));
        let held = stored.chain(by_token).filter(|(rule, _)| now < rule.expires).map(
            |(rule, by_token)| {
                Some(Held { rule, role: snapshot.roles.compiled(rule.role())?, by_token })
            },
        );
        let keys = snapshot.roles.keys();
        let own_keys = || {
            let built_in = snapshot.roles.built_in_entries().map(|entry| &entry.key);
            keys.vocabulary.everything().minus(&keys.vocabulary.touched_by(built_in))
        };
        Self {
            snapshot,
            // As in a decision, a role that is missing might have denied anything.
            held: held
                .collect::<Option<_>>()
                .filter(|_| snapshot.is_active(&actor.id))
                .unwrap_or_default(),
            token_until: actor.until,
            own_keys: administrator.then(own_keys),
            stored_denies_count: true,
        }
    }

    pub fn is_administrator(&self) -> bool {
        self.own_keys.is_some()
    }

    /// Whether a binding gives the key at some scope, be it only on what the caller owns.
    pub fn gives_anywhere(&self, key: &str) -> bool {
        let key = self.snapshot.roles.keys().vocabulary.atom(key);
        self.held
            .iter()
            .any(|it| it.rule.effect() == Effect::Allow && it.role.gives_owner.contains(key))
    }

    /// The entries that the caller could give someone else at `scope`, through a custom role.
    pub fn grantable(&self, scope: OuId, until: Timestamp) -> Vec<(&'a Entry, Option<&'a Name>)> {
        let Some(scope) = self.snapshot.holders.ou(scope) else { return Vec::new() };
        let held = self.keys(Extent { scope, and_below: true, until, for_itself: false }, false);
        let keys = self.snapshot.roles.keys();
        let grantable = |(entry, _): &(&Entry, _)| {
            !self.snapshot.is_reserved(&entry.key)
                && keys.granted(std::slice::from_ref(&entry.key)).is_within(&held)
        };
        self.snapshot.entries().filter(grantable).collect()
    }

    /// Requires all that `pattern` matches, everywhere and for good.
    pub fn require_everywhere(&self, pattern: &Pattern) -> Result<(), Lack> {
        let needed = self.snapshot.roles.keys().vocabulary.touched_by([pattern]);
        let everywhere =
            |scope| Extent { scope, and_below: true, until: Timestamp::NEVER, for_itself: false };
        if self
            .snapshot
            .paths
            .root()
            .is_some_and(|root| needed.is_within(&self.keys(everywhere(root), false)))
        {
            return Ok(());
        }
        Err(Lack::Key {
            key: pattern.to_string(),
            scope: format!("/{}", self.snapshot.org),
            until: Timestamp::NEVER,
        })
    }

    /// Whether the groups of the caller's token bring a deny or a ceiling.
    pub(super) fn token_restricts(&self) -> bool {
        let restricts = |it: &Held<'_>| {
            !it.role.takes(it.rule.effect()).is_empty() || !it.role.ceilings.is_empty()
        };
        self.held.iter().any(|it| it.by_token && restricts(it))
    }

    /// Disregards the denies that an API key of the caller's own would be under as well.
    pub(super) fn ignore_stored_denies(&mut self) {
        self.stored_denies_count = false;
    }

    /// The keys held throughout `extent`; with `as_owner`, on what the caller owns.
    pub(super) fn keys(&self, extent: Extent, as_owner: bool) -> KeySet {
        let allows = self.allows().filter(|it| self.covers(it, extent.scope, extent.until, extent));
        let given = allows.flat_map(|it| it.role.given(as_owner).ranges());
        match &self.own_keys {
            Some(own_keys) => given.chain(own_keys.ranges()).collect(),
            None => {
                let counted = self.held.iter().filter(|it| it.by_token || self.stored_denies_count);
                let meeting = counted.filter(|it| self.overlap(it, extent).is_some());
                let taken = meeting.flat_map(|it| it.role.takes(it.rule.effect()).ranges());
                KeySet::from_iter(given).minus(&taken.collect())
            }
        }
    }

    /// The names of the ceilings that the caller has anywhere. An administrator's do not count.
    pub(super) fn capped(&self) -> Vec<&'a Name> {
        let allows = self.allows().filter(|_| !self.is_administrator());
        let mut names =
            Vec::from_iter(allows.flat_map(|it| &it.role.ceilings).map(|(name, _)| name));
        names.sort_unstable();
        names.dedup();
        names
    }

    /// Whether the caller may use `amount` throughout `extent`: wherever and whenever a lower
    /// ceiling applies to it, so does one that is high enough. `None` is any amount.
    pub(super) fn reaches(&self, name: &Name, amount: Option<Amount>, extent: Extent) -> bool {
        let is_enough =
            |it: &Held<'_>| amount.is_some() && it.role.ceiling(name.as_str()) >= amount;
        let is_lower = |it: &&Held<'_>| it.role.ceiling(name.as_str()).is_some() && !is_enough(it);
        self.allows().filter(is_lower).all(|low| {
            self.overlap(low, extent).is_none_or(|top| {
                let until = extent.until.min(low.rule.expires);
                self.allows().any(|it| is_enough(it) && self.covers(it, top, until, extent))
            })
        })
    }

    fn allows(&self) -> impl Iterator<Item = &Held<'a>> {
        self.held.iter().filter(|it| it.rule.effect() == Effect::Allow)
    }

    fn covers(&self, held: &Held<'_>, scope: Slot, until: Timestamp, extent: Extent) -> bool {
        let token_limit =
            if held.by_token && extent.for_itself { self.token_until } else { Timestamp::NEVER };
        until <= held.rule.expires.min(token_limit)
            && self.snapshot.holders.reaches(scope, held.rule.scope)
    }

    /// The highest OU of `extent` at which `held` applies.
    fn overlap(&self, held: &Held<'_>, extent: Extent) -> Option<Slot> {
        let (holders, own) = (&self.snapshot.holders, held.rule.scope);
        if holders.reaches(extent.scope, own) {
            Some(extent.scope)
        } else {
            (extent.and_below && holders.reaches(own, extent.scope)).then_some(own)
        }
    }
}
