//! One party in one snapshot, and all the keys that it is allowed at once.
//!
//! This is steps 5 to 8 of `decide` on sets of keys, since a decision for each key of each
//! principal would take minutes. A property test holds the two together.

use std::{collections::BTreeSet, ops::Range, sync::Arc};

use super::{Owner, Party};
use crate::{
    engine::{
        Snapshot,
        decide::{Decision, Subject, Target},
        holders::Slot,
        roles::{KeySet, RoleSlot},
        rule::{self, Rule},
        snapshot::Who,
    },
    model::{Effect, Grant, Name, ResourceId, Timestamp},
};

/// What a check can say beyond who, what and where.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Variant {
    pub owner: Option<Owner>,
    pub from: Option<Timestamp>,
    /// A ceiling, as the bits of its amount, that the usage is just above.
    pub above: Option<(Name, u64)>,
    pub listing: bool,
}

impl Variant {
    /// Those that could be decided differently, each after all that are weaker.
    pub fn all(sides: &[Side<'_>; 2], now: Timestamp) -> Vec<Self> {
        let (mut owners, mut times, mut ceilings) =
            (BTreeSet::from([None]), BTreeSet::from([None]), BTreeSet::from([None]));
        for side in sides {
            let delegations =
                side.subject.iter().flat_map(Subject::delegations).map(|it| &it.record);
            owners.extend(delegations.clone().map(|it| Some(Owner::Delegator(it.from.clone()))));
            let expiries = side.rules.iter().flatten().map(|rule| Some(rule.expires));
            let expiries = expiries
                .chain(delegations.map(|it| it.expires))
                .chain(side.grants.iter().flatten().map(|it| it.expires));
            times.extend(
                expiries.filter(|it| it.is_some_and(|it| now < it && it != Timestamp::NEVER)),
            );
            let compiled = |role| side.snapshot.roles.compiled(role);
            let roles = side.roles().filter_map(compiled);
            if side.rules.len() > 1
                || side.roles().filter_map(compiled).any(|it| it.gives != it.gives_owner)
            {
                owners.insert(Some(Owner::Itself));
            }
            ceilings.extend(
                roles
                    .flat_map(|it| &it.ceilings)
                    .map(|(name, amount)| Some((name.clone(), amount.get().to_bits()))),
            );
        }
        let mut all = Vec::new();
        for (owner, from) in
            owners.iter().flat_map(|owner| times.iter().map(move |from| (owner, *from)))
        {
            for (above, listing) in
                ceilings.iter().flat_map(|above| [(above, false), (above, true)])
            {
                all.push(Self { owner: owner.clone(), from, above: above.clone(), listing });
            }
        }
        all
    }

    pub fn is_weaker_than(&self, other: &Self) -> bool {
        let lower = |(name, bits): &(Name, u64)| {
            other.above.as_ref().is_some_and(|it| it.0 == *name && *bits <= it.1)
        };
        (self.owner.is_none() || self.owner == other.owner)
            && self.from <= other.from
            && self.above.as_ref().is_none_or(lower)
            && self.listing <= other.listing
    }
}

pub struct Side<'a> {
    snapshot: &'a Snapshot,
    /// `None` if step 2 denies.
    subject: Option<Subject<'a>>,
    /// The party's own, and then those of each delegator that is enabled.
    rules: Vec<Vec<Rule>>,
    grants: Vec<Vec<&'a Arc<Grant>>>,
}

impl<'a> Side<'a> {
    pub fn of(snapshot: &'a Snapshot, party: &'a Party) -> Self {
        let subject = match party {
            Party::Principal(id) => snapshot.subject(id.as_str(), &[]).ok(),
            Party::Guests => snapshot.guest_home.map(|home| Subject::stranger([home])),
            Party::Idp(id) => Some(Subject::stranger(
                snapshot.holders.idp_group(id.as_str()).into_iter().chain(snapshot.paths.root()),
            )),
        };
        let who = match party {
            Party::Principal(id) => Some(snapshot.claimants(id.as_str()).first().unwrap_or(id)),
            _ => None,
        };
        Self::new(snapshot, subject, who.map(Who::Principal))
    }

    pub fn of_slots(snapshot: &'a Snapshot, slots: impl IntoIterator<Item = Slot>) -> Self {
        Self::new(snapshot, Some(Subject::stranger(slots)), None)
    }

    fn new(snapshot: &'a Snapshot, subject: Option<Subject<'a>>, who: Option<Who<'a>>) -> Self {
        let mut side = Self { snapshot, subject: None, rules: Vec::new(), grants: Vec::new() };
        subject.iter().for_each(|subject| side.gather(subject, who));
        for from in subject.iter().flat_map(Subject::delegations).map(|it| &it.record.from) {
            let delegator = snapshot.subject(from.as_str(), &[]).unwrap_or(Subject::stranger([]));
            side.gather(&delegator, delegator.node.map(|_| Who::Principal(from)));
        }
        Self { subject, ..side }
    }

    fn gather(&mut self, subject: &Subject<'a>, who: Option<Who<'_>>) {
        let Snapshot { resources, holders, .. } = self.snapshot;
        let mut rules = Vec::from_iter(subject.rule_lists(self.snapshot).flatten().copied());
        rule::merge(&mut rules);
        self.rules.push(rules);
        if resources.has_grants() {
            let reached = subject
                .slots
                .iter()
                .filter_map(|slot| holders.reach(*slot))
                .flat_map(|it| it.holders.iter());
            let holders = reached.chain(&subject.slots).map(|slot| Who::Node(*slot)).chain(who);
            self.grants.push(
                BTreeSet::from_iter(holders.flat_map(|who| resources.grants_to(who)))
                    .into_iter()
                    .collect(),
            );
        }
    }

    /// Whether it has the same bindings, grants and delegations. Roles may still differ.
    pub fn has_same_inputs(&self, other: &Self) -> bool {
        let delegations = |side: &Self| {
            side.subject
                .as_ref()
                .map(|it| Vec::from_iter(it.delegations().iter().map(|it| it.record.clone())))
        };
        let chooses_keys =
            self.rules.len() > 1 || self.grants.iter().any(|grants| !grants.is_empty());
        self.rules == other.rules
            && self.grants.iter().flatten().eq(other.grants.iter().flatten())
            && (self.rules.len() < 2 || self.grants == other.grants)
            && delegations(self) == delegations(other)
            && (!chooses_keys
                || self.snapshot.roles.keys().implies_like(other.snapshot.roles.keys()))
    }

    pub fn roles(&self) -> impl Iterator<Item = RoleSlot> {
        let delegated = self.subject.iter().flat_map(Subject::delegations).map(|it| it.role);
        self.rules.iter().flatten().map(|rule| rule.role()).chain(delegated)
    }

    pub fn turning_points(&self) -> Vec<Slot> {
        self.subject
            .as_ref()
            .map(|subject| self.snapshot.turning_points(subject))
            .unwrap_or_default()
    }

    pub fn granted_resources(&self) -> impl Iterator<Item = &'a ResourceId> {
        self.grants.iter().flatten().map(|grant| &grant.resource)
    }

    /// The party and its delegators, if it has any.
    pub fn with_delegators(&self) -> impl Iterator<Item = &'a str> {
        self.subject.iter().flat_map(|subject| {
            subject.delegations().iter().flat_map(|it| [subject.id, it.record.from.as_str()])
        })
    }

    /// What it is given anywhere, at any time.
    pub fn all_given(&self) -> Vec<Range<u32>> {
        let roles = &self.snapshot.roles;
        let allows = self.rules.iter().flatten().filter(|rule| rule.effect() == Effect::Allow);
        let bound = allows
            .filter_map(|rule| roles.compiled(rule.role()))
            .map(|role| role.gives_owner.clone());
        let granted =
            self.grants.iter().flatten().map(|grant| roles.keys().granted(&grant.permissions));
        bound.chain(granted).flat_map(|keys| Vec::from_iter(keys.ranges())).collect()
    }

    /// The keys that it is allowed, and those that no further source could give it.
    pub fn keys(
        &self,
        target: &Option<Target<'_>>,
        variant: &Variant,
        now: Timestamp,
    ) -> (KeySet, KeySet) {
        let (Some(subject), Some(mut target)) = (&self.subject, target.clone()) else {
            return (KeySet::default(), self.snapshot.roles.keys().vocabulary.everything());
        };
        match &variant.owner {
            Some(Owner::Itself) => target.owner = subject.id,
            Some(Owner::Delegator(id)) => target.owner = id.as_str(),
            None => {}
        }
        let usage = variant
            .above
            .as_ref()
            .map(|(name, bits)| (name.as_str(), f64::from_bits(*bits).next_up()));
        let decision = Decision::without_key(
            self.snapshot,
            target,
            variant.from.unwrap_or(now),
            usage.as_slice(),
            variant.listing,
        );
        self.allowed(&decision, subject, true)
    }

    fn allowed(
        &self,
        decision: &Decision<'_>,
        subject: &Subject<'_>,
        with_delegations: bool,
    ) -> (KeySet, KeySet) {
        let Snapshot { roles, .. } = self.snapshot;
        let Some(bound) =
            decision.bound(subject).ok().filter(|bound| !decision.over_limit(&bound.allow))
        else {
            return (KeySet::default(), roles.keys().vocabulary.everything());
        };
        let taken = bound
            .deny
            .iter()
            .flat_map(|it| it.lists.ranges())
            .chain(bound.allow.iter().flat_map(|it| it.denies.ranges()));
        let taken = KeySet::from_iter(taken);

        let visible = bound.allow.iter().filter(|_| decision.visible_to(subject));
        let mut given = Vec::from_iter(
            visible.flat_map(|role| role.given(subject.id == decision.target.owner).ranges()),
        );
        for grant in decision
            .target
            .grants
            .iter()
            .filter(|it| decision.holds(it, subject) && decision.unexpired(it.record.expires))
        {
            given.extend(roles.keys().granted(&grant.record.permissions).ranges());
        }
        for delegation in subject.delegations().iter().filter(|_| with_delegations) {
            let from = delegation.record.from.as_str();
            let (Some(role), Ok(delegator)) =
                (decision.delegated_role(delegation), self.snapshot.subject(from, &[]))
            else {
                continue;
            };
            let mut passed = role.given(from == decision.target.owner).minus(&role.denies);
            if let Some(narrowed) = &delegation.record.permissions {
                passed = passed.intersection(&roles.keys().expand_all(narrowed));
            }
            given
                .extend(passed.intersection(&self.allowed(decision, &delegator, false).0).ranges());
        }
        (KeySet::from_iter(given).minus(&taken), taken)
    }
}
