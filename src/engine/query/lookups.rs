//! A check with one of its parts left open. An `Err` is the step that denies whatever fills it.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashSet;

use super::{KeyList, Region};
use crate::{
    engine::{
        Snapshot,
        decide::{Decision, Subject, Target},
        holders::Slot,
        roles::highest_ceilings,
        rule::{self, Rule},
    },
    model::{
        Amount, Check, Effect, Holder, IdpGroup, Name, OuId, Pattern, PrincipalId, Reason,
        ResourceId, Timestamp, Visibility,
    },
};

/// A role that applies to a principal.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Holding {
    pub role: Name,
    pub effect: Effect,
    pub scope: OuId,
    pub expires: Option<Timestamp>,
}

#[derive(Debug, Default)]
pub struct Permissions {
    pub roles: BTreeSet<Holding>,
    pub allowed: KeyList,
    /// With no owner in the check: what is allowed if the principal is the owner, `allowed` included.
    pub as_owner: KeyList,
    pub limits: BTreeMap<Name, Amount>,
}

#[derive(Debug, Default)]
pub struct Population<'a> {
    /// In no order.
    pub principals: Vec<&'a PrincipalId>,
    pub idp_groups: Vec<&'a IdpGroup>,
    pub guests: bool,
}

impl Snapshot {
    /// The keys that the check would be allowed with.
    pub fn permissions(&self, check: &Check<'_>, now: Timestamp) -> Result<Permissions, Reason> {
        let subject = self.subject(check.principal, &check.idp_groups)?;
        let mut decision = Decision::new(self, check, self.target(check)?, now);
        let keys = self.roles.keys();

        // These patterns divide the keys into classes that every decision here treats alike.
        let narrowed =
            subject.delegations().iter().filter_map(|it| it.record.permissions.as_deref());
        let chosen = decision
            .target
            .grants
            .iter()
            .map(|it| &*it.record.permissions)
            .chain(narrowed)
            .flatten();
        let everything = Pattern::everything();
        let mut patterns = Vec::from_iter(
            [&everything].into_iter().chain(keys.vocabulary.patterns()).chain(chosen),
        );
        patterns.sort_by_key(|pattern| pattern.stem());
        patterns.dedup();
        // A wildcard's own text is a key that nothing more specific matches.
        let list = |decision: &Decision<'_>| {
            let allowed = |pattern: &Pattern| decision.for_key(pattern.as_str()).allows(&subject);
            KeyList::new(patterns.iter().map(|it| (*it, allowed(it))), true)
        };

        let mut permissions = Permissions { allowed: list(&decision), ..Permissions::default() };
        if decision.target.owner.is_empty() && self.resource(check.resource).is_none() {
            decision.target.owner = subject.id;
            permissions.as_owner = list(&decision);
        }
        let mut allowing = Vec::new();
        let mut note = |rule: Rule| {
            let (role, compiled) =
                self.roles.definition(rule.role()).zip(self.roles.compiled(rule.role()))?;
            allowing.extend((rule.effect() == Effect::Allow).then_some(compiled));
            let expires = rule.expiry();
            Some(permissions.roles.insert(Holding {
                role: role.name.clone(),
                effect: rule.effect(),
                scope: self.ou_id(rule.scope)?,
                expires,
            }))
        };
        for rules in subject.rule_lists(self) {
            rule::at_scopes(rules, decision.target.scopes, |rule| {
                _ = (now < rule.expires).then(|| note(rule))
            });
        }
        permissions.limits = highest_ceilings(allowing).into_values().collect();
        Ok(permissions)
    }

    /// The scopes at which the check would be allowed. They do not overlap.
    pub fn scopes(&self, check: &Check<'_>, now: Timestamp) -> Result<Vec<Region>, Reason> {
        let subject = self.subject(check.principal, &check.idp_groups)?;
        let allowed = |scope| {
            self.target_at(scope, self.unalias(check.owner))
                .is_some_and(|target| Decision::new(self, check, target, now).allows(&subject))
        };
        let regions = self.regions(self.turning_points(&subject), allowed);
        Ok(regions.into_iter().filter_map(|(region, allowed)| allowed.then_some(region)).collect())
    }

    /// The principals that the check would be allowed for, when they present no groups, and the
    /// identity-provider groups that would let in a principal that holds nothing of its own.
    pub fn population(&self, check: &Check<'_>, now: Timestamp) -> Result<Population<'_>, Reason> {
        let decision = Decision::new(self, check, self.target(check)?, now);
        let grantees =
            HashSet::from_iter(decision.target.grants.iter().filter_map(
                |it| match &it.record.holder {
                    Holder::Principal(id) => Some(id),
                    _ => None,
                },
            ));
        // A deny through any of a principal's groups wins, and otherwise a source through any does.
        // So most principals need no decision of their own, only one for each of their groups.
        let mut verdicts = vec![Err(Reason::NoMatch); self.holders.slots()];
        for (slot, _) in self.holders.nodes() {
            let verdict = decision.verdict(&Subject::stranger([slot]));
            verdicts.get_mut(slot.index()).into_iter().for_each(|it| *it = verdict);
        }
        let allowed = self.principals.iter().filter(|(id, node)| {
            let (mut denied, mut given) = (false, false);
            for verdict in node.slots().filter_map(|slot| verdicts.get(slot.index())) {
                denied |= *verdict == Err(Reason::Denied);
                given |= matches!(verdict, Ok(_) | Err(Reason::OverLimit));
            }
            if denied || node.registration.is_none_or(|it| it.disabled) {
                return false;
            }
            let mut has_its_own = id.as_str() == decision.target.owner
                || !node.delegations().is_empty()
                || grantees.contains(id);
            rule::at_scopes(node.rules(), decision.target.scopes, |_| has_its_own = true);
            // Ceilings do not combine so simply.
            if has_its_own || given && !check.usage.is_empty() {
                self.subject_with(id.as_str(), Some(node), &[]).is_ok_and(|it| decision.allows(&it))
            } else {
                given
            }
        });

        let stranger = |slots: &[Option<Slot>]| {
            decision.allows(&Subject::stranger(slots.iter().flatten().copied()))
        };
        let (root, anyone) = (self.paths.root(), stranger(&[self.paths.root()]));
        let idp_groups = self.holders.idp_groups().filter(|(slot, _)| {
            stranger(&[Some(*slot), root]) && (!anyone || stranger(&[Some(*slot)]))
        });
        Ok(Population {
            principals: allowed.map(|(id, _)| id).collect(),
            idp_groups: idp_groups.map(|(_, id)| id).collect(),
            guests: self.guest_home.is_some() && stranger(&[self.guest_home]),
        })
    }

    /// The registered resources of a type that the check would be allowed on, in no order.
    pub fn resources_of(
        &self,
        kind: &Name,
        check: &Check<'_>,
        now: Timestamp,
    ) -> Result<Vec<&ResourceId>, Reason> {
        let subject = self.subject(check.principal, &check.idp_groups)?;
        let decision = Decision::new(self, check, Target::default(), now);
        let allows = |target| decision.on(target).allows(&subject);
        // Without a grant or a delegation, a scope decides alike on all that others own, and on all
        // that the principal does.
        let mut by_scope = vec![None; self.holders.slots()];
        let mut at = |scope: Slot| {
            let decide =
                || ["", subject.id].map(|owner| self.target_at(scope, owner).is_some_and(allows));
            Some(*by_scope.get_mut(scope.index())?.get_or_insert_with(decide))
        };
        let start = format!("{kind}:");
        let of_type = self
            .resources
            .nodes()
            .filter(|(id, _)| !kind.as_str().contains(':') && id.as_str().starts_with(&start));
        let allowed = of_type.filter(|(id, node)| {
            let is_plain =
                node.is_live && node.grants.is_empty() && subject.delegations().is_empty();
            match node.scope.filter(|_| is_plain).and_then(&mut at) {
                Some([_, false]) => false,
                Some([true, _]) if node.visibility == Visibility::Org => true,
                Some([for_others, true]) => {
                    let owner = node.record.as_ref().and_then(|it| it.owner.as_ref());
                    let shown = node.visibility == Visibility::Unlisted && !check.listing;
                    owner.is_some_and(|it| it.as_str() == subject.id) || for_others && shown
                }
                None => self.target_on(id.as_str()).ok().flatten().is_some_and(allows),
            }
        });
        Ok(allowed.map(|(id, _)| id).collect())
    }
}
