//! A decision with all that led to it, and what came close.

use super::trace::{Trace, Tracer, Ways};
use crate::{
    engine::{
        Snapshot,
        decide::{Decision, Subject},
        holders::{Node, Slot},
        principals::Delegated,
        roles::RoleSlot,
        rule::Rule,
    },
    model::{
        Amount, Binding, Check, Effect, Holder, Name, OuId, Reason, Record, Scope, Timestamp,
        nearest,
    },
};

const SUGGESTIONS: usize = 5;

#[derive(Debug)]
pub struct Explanation {
    pub reason: Reason,
    /// Where the check was decided, which a registered resource has the last word on.
    pub scope: Option<OuId>,
    pub owner: String,
    /// Denies, then sources, then those that came close.
    pub findings: Vec<Finding>,
    /// Each ceiling that a usage is above: its name, the highest one, and the role that has it.
    pub exceeded: Vec<(Name, Amount, Name)>,
    /// With no match: the smallest roles that give the key, and groups that have it here.
    pub giving_roles: Vec<Name>,
    pub giving_groups: Vec<Name>,
    /// A principal, a path or a declared key that may have been meant.
    pub near_match: Option<String>,
}

/// A binding, grant or delegation that names the key.
#[derive(Debug)]
pub struct Finding {
    pub record: Record,
    /// It takes the key away.
    pub denies: bool,
    /// Why it does not give the key. `None` on one that does, and on a deny.
    pub obstacle: Option<Obstacle>,
    /// The holders from the principal, which is left out, to the record's.
    pub via: Vec<Holder>,
    pub trace: Trace,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Obstacle {
    /// It would have allowed, but for a deny.
    Overridden,
    OverLimit,
    Hidden,
    /// The delegator's own check has this reason.
    Delegator(Reason),
    NotDelegated,
    DelegatedRoleDenies,
    DelegatedRoleLimit,
    NotOwner,
    Reserved,
    Excepted,
    Expired,
    WrongScope,
}

impl Snapshot {
    pub fn explain(&self, check: &Check<'_>, now: Timestamp) -> Explanation {
        let reason = self.decide(check, now);
        let (scope, owner, findings, exceeded, giving_roles, giving_groups) = Default::default();
        let near_match = self.near_match(check, reason);
        let mut explanation = Explanation {
            reason,
            scope,
            owner,
            findings,
            exceeded,
            giving_roles,
            giving_groups,
            near_match,
        };
        let (Ok(subject), Ok(target)) =
            (self.subject(check.principal, &check.idp_groups), self.target(check))
        else {
            return explanation;
        };
        explanation.scope = target
            .scopes
            .iter()
            .max_by_key(|slot| self.paths.level(**slot))
            .and_then(|it| self.ou_id(*it));
        explanation.owner = target.owner.into();

        let decision = Decision::new(self, check, target, now);
        let ways = Ways::from(subject.slots.iter().copied(), |slot| {
            self.holders.node(slot).into_iter().flat_map(Node::parents)
        });
        let inquiry = Inquiry {
            tracer: Tracer::new(self, check.permission, decision.key),
            snapshot: self,
            decision,
            subject,
            ways,
        };
        explanation.findings = inquiry.findings(reason);
        match reason {
            Reason::OverLimit => explanation.exceeded = inquiry.exceeded(),
            Reason::NoMatch => {
                (explanation.giving_roles, explanation.giving_groups) = inquiry.givers()
            }
            _ => {}
        }
        explanation
    }

    fn near_match(&self, check: &Check<'_>, reason: Reason) -> Option<String> {
        match (reason, check.scope()) {
            (Reason::UnknownPrincipal, _) => {
                nearest(check.principal, self.principals.iter().map(|(id, _)| id.as_str()))
                    .map(String::from)
            }
            (Reason::UnknownScope, Some(Scope::Path(path))) => {
                let mut ends = path.rmatch_indices('/').map(|(end, _)| path.split_at(end));
                let (parent, rest) =
                    ends.find_map(|(start, rest)| Some((self.resolve(Scope::Path(start))?, rest)))?;
                let children = self.children(parent);
                let near = nearest(
                    rest.split('/').nth(1)?,
                    children.iter().filter_map(|ou| ou.name.as_ref().map(Name::as_str)),
                )?;
                Some(format!("{}/{near}", self.spell_ou(parent)))
            }
            (Reason::NoMatch, _)
                if !self.entries().any(|(entry, _)| entry.key.matches(check.permission)) =>
            {
                let named =
                    self.roles.keys().vocabulary.patterns().iter().filter(|it| !it.is_wildcard());
                nearest(check.permission, named.map(|it| it.as_str()))
                    .filter(|near| *near != check.permission)
                    .map(String::from)
            }
            _ => None,
        }
    }
}

struct Inquiry<'a> {
    snapshot: &'a Snapshot,
    decision: Decision<'a>,
    subject: Subject<'a>,
    ways: Ways<Slot>,
    tracer: Tracer<'a>,
}

impl<'a> Inquiry<'a> {
    fn findings(&self, reason: Reason) -> Vec<Finding> {
        let mut findings =
            Vec::from_iter(self.rules().filter_map(|(slot, rule)| self.binding(slot, rule)));
        findings.extend(self.grants());
        findings.extend(self.subject.delegations().iter().filter_map(|it| self.delegation(it)));
        let came_close = matches!(reason, Reason::NoMatch | Reason::Hidden);
        findings.retain(|finding| came_close || finding.obstacle.is_none());
        for source in findings.iter_mut().filter(|it| it.obstacle.is_none() && !it.denies) {
            source.obstacle = match reason {
                Reason::Denied => Some(Obstacle::Overridden),
                Reason::OverLimit => Some(Obstacle::OverLimit),
                _ => None,
            };
        }
        findings.sort_by_key(|finding| (!finding.denies, finding.obstacle));
        findings
    }

    /// The bindings of the principal, for which there is no slot, and of each of its holders.
    fn rules(&self) -> impl Iterator<Item = (Option<Slot>, Rule)> {
        let own =
            self.subject.node.into_iter().flat_map(|node| node.rules()).map(|rule| (None, *rule));
        let nodes = self
            .ways
            .order
            .iter()
            .filter_map(|slot| Some((*slot, self.snapshot.holders.node(*slot)?)));
        own.chain(
            nodes.flat_map(|(slot, node)| node.rules.iter().map(move |rule| (Some(slot), *rule))),
        )
    }

    fn via(&self, slot: Option<Slot>) -> Vec<Holder> {
        slot.into_iter()
            .flat_map(|slot| self.ways.to(slot))
            .filter_map(|slot| self.snapshot.holder_at(slot))
            .collect()
    }

    fn out_of_reach(&self, scope: Slot, expires: Timestamp) -> Option<Obstacle> {
        let elsewhere = self.decision.target.scopes.binary_search(&scope).is_err();
        elsewhere
            .then_some(Obstacle::WrongScope)
            .or((expires <= self.decision.now).then_some(Obstacle::Expired))
    }

    /// How a role names the key, and why it does not give it to `principal`.
    fn through_role(&self, role: RoleSlot, principal: &str) -> Option<(Trace, Option<Obstacle>)> {
        let (compiled, key) = (self.snapshot.roles.compiled(role)?, self.decision.key);
        if !compiled.lists.contains(key) {
            return Some((self.tracer.excepted(role)?, Some(Obstacle::Excepted)));
        }
        let obstacle = if compiled.gives_owner.contains(key) {
            Obstacle::NotOwner
        } else {
            Obstacle::Reserved
        };
        Some((
            self.tracer.listed(role)?,
            (!compiled.gives(key, principal == self.decision.target.owner)).then_some(obstacle),
        ))
    }

    fn binding(&self, slot: Option<Slot>, rule: Rule) -> Option<Finding> {
        let Snapshot { roles, .. } = self.snapshot;
        let denies = roles.compiled(rule.role())?.takes(rule.effect()).contains(self.decision.key);
        let out_of_reach = self.out_of_reach(rule.scope, rule.expires);
        let (trace, obstacle) = match (denies, rule.effect()) {
            (true, Effect::Deny) if out_of_reach.is_none() => {
                (self.tracer.listed(rule.role())?, None)
            }
            (true, Effect::Allow) if out_of_reach.is_none() => {
                (self.tracer.denied(rule.role())?, None)
            }
            (false, Effect::Allow) => {
                let (trace, obstacle) = self.through_role(rule.role(), self.subject.id)?;
                let hidden = (!self.decision.visible_to(&self.subject)).then_some(Obstacle::Hidden);
                // One that is wrong in two ways is not close.
                (
                    trace,
                    obstacle
                        .xor(out_of_reach)
                        .map(Some)
                        .or((obstacle.is_none()).then_some(hidden))?,
                )
            }
            _ => return None,
        };
        let via = self.via(slot);
        let binding = Binding {
            holder: via.last().cloned().or_else(|| self.subject.id.parse().ok())?,
            role: roles.definition(rule.role())?.name.clone(),
            scope: self.snapshot.ou_id(rule.scope)?,
            effect: rule.effect(),
            expires: rule.expiry(),
        };
        Some(Finding { record: Record::Binding(binding), denies, obstacle, via, trace })
    }

    fn grants(&self) -> impl Iterator<Item = Finding> {
        let held =
            self.decision.target.grants.iter().filter(|it| self.decision.holds(it, &self.subject));
        held.filter_map(|it| {
            let trace = Trace {
                field: "permissions",
                patterns: self.tracer.patterns(&it.record.permissions, true)?,
                ..Trace::default()
            };
            let expired = it.record.expires.is_some_and(|expires| expires <= self.decision.now);
            let obstacle = if expired { Obstacle::Expired } else { Obstacle::Reserved };
            let obstacle = (!self.decision.granted(it, &self.subject)).then_some(obstacle);
            Some(Finding {
                record: Record::Grant(it.record.clone()),
                denies: false,
                obstacle,
                via: self.via(it.slot),
                trace,
            })
        })
    }

    fn delegation(&self, Delegated { record, role, scope }: &'a Delegated) -> Option<Finding> {
        let (trace, obstacle) = self.through_role(*role, record.from.as_str())?;
        let role = self.snapshot.roles.compiled(*role)?;
        let narrowed_out =
            record.permissions.as_ref().is_some_and(|it| self.tracer.patterns(it, true).is_none());
        let obstacle = (self
            .out_of_reach(*scope, record.expires.unwrap_or(Timestamp::NEVER))
            .or(obstacle))
        .or(narrowed_out.then_some(Obstacle::NotDelegated))
        .or(role.denies.contains(self.decision.key).then_some(Obstacle::DelegatedRoleDenies))
        .or(self.decision.over_limit(&[role]).then_some(Obstacle::DelegatedRoleLimit))
        .or_else(|| {
            self.decision.for_delegator(record.from.as_str()).err().map(Obstacle::Delegator)
        });
        Some(Finding {
            record: Record::Delegation(record.clone()),
            denies: false,
            obstacle,
            via: Vec::new(),
            trace,
        })
    }

    fn exceeded(&self) -> Vec<(Name, Amount, Name)> {
        let roles = &self.snapshot.roles;
        let highest = |name: &str| {
            let allows = self.rules().filter(|(_, it)| {
                it.effect() == Effect::Allow && self.out_of_reach(it.scope, it.expires).is_none()
            });
            let ceilings = allows.filter_map(|(_, it)| {
                Some((roles.compiled(it.role())?.ceiling(name)?, roles.definition(it.role())?))
            });
            ceilings.max_by(|a, b| a.0.get().total_cmp(&b.0.get()))
        };
        let exceeded = self.decision.usage.iter().filter_map(|(name, used)| {
            let (ceiling, role) = highest(name).filter(|(ceiling, _)| *used > ceiling.get())?;
            Some((name.parse().ok()?, ceiling, role.name.clone()))
        });
        exceeded.collect()
    }

    fn givers(&self) -> (Vec<Name>, Vec<Name>) {
        let Snapshot { roles, holders, .. } = self.snapshot;
        let size = |slot| {
            let role = roles.compiled(slot).filter(|it| {
                it.gives.contains(self.decision.key) && !it.denies.contains(self.decision.key)
            })?;
            Some(role.gives.ranges().map(|range| range.len()).sum::<usize>())
        };
        let smallest = |mut found: Vec<(usize, &Name)>| {
            found.sort_unstable();
            found.into_iter().take(SUGGESTIONS).map(|(_, name)| name.clone()).collect()
        };
        let groups = holders.nodes().filter_map(|(slot, node)| {
            let here = node.rules.iter().filter(|it| {
                it.effect() == Effect::Allow && self.out_of_reach(it.scope, it.expires).is_none()
            });
            Some((here.filter_map(|rule| size(rule.role())).min()?, holders.group_name(slot)?))
        });
        (
            smallest(
                roles.all().filter_map(|(slot, role)| Some((size(slot)?, &role.name))).collect(),
            ),
            smallest(groups.collect()),
        )
    }
}
