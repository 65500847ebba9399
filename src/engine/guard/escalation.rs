//! Finds every way in which a write widens someone's access.
//!
//! Access widens when an allow begins to apply to someone or a restriction ends. Each changed
//! record is looked at for what it brings about directly. That misses nothing: if a principal comes
//! to reach a holder, then the first changed link on its way there has come to reach it too.
//! It errs towards refusing, since the principal may have had the same access by another route.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::{
    Actor, Lack,
    needs::{Gain, Needs, Verdict},
};
use crate::{
    engine::{Snapshot, holders::Slot, principals::Delegated, rule::Rule, snapshot::Who},
    model::{Binding, Difference, Effect, Holder, Name, Ou, PrincipalId, Record, Timestamp},
};

/// Stands for no principal, and in particular not for the caller.
const ANOTHER: Option<Who<'static>> = Some(Who::Node(Slot::NONE));

/// Requires that `actor` holds all that the write gives. `after` is `before` with `difference`.
pub fn check_write(
    before: &Snapshot,
    after: &Snapshot,
    difference: &Difference,
    actor: &Actor,
    now: Timestamp,
) -> Verdict {
    let (before, after) = before.numbered_like(after, &[]);
    let needs = Needs::new(&before, &after, actor, now);
    if before.admin_role() != after.admin_role() && !needs.holdings.is_administrator() {
        return Err(Lack::Administrator("changes admin_role"));
    }
    if difference
        .created
        .iter()
        .any(|row| matches!(&row.record, Record::Delegation(it) if it.from != actor.id))
    {
        return Err(Lack::Delegator);
    }
    let Some(root) = before.paths.root().or(after.paths.root()) else { return Ok(()) };
    if needs.holds_all_at(root) {
        return Ok(());
    }
    difference.pairs().try_for_each(|(old, new)| needs.record(old, new, root))?;
    needs.settings(root)?;
    if difference
        .touches(|it| matches!(it, Record::Role(_) | Record::Entry(_) | Record::Uses { .. }))
    {
        needs.definitions(root)?;
    }
    // The standing brings more than the role's keys, and frees its holder of denies and ceilings.
    let for_another = Gain::lasting(ANOTHER, root);
    let may_appoint = || {
        !after.is_administrator(&actor.id, now)
            && needs.restored(for_another, &before.roles.keys().vocabulary.everything()).is_ok()
    };
    if !needs.holdings.is_administrator()
        && after.appoints(&before, difference, now)
        && !may_appoint()
    {
        return Err(Lack::Administrator("makes someone an administrator"));
    }
    Ok(())
}

/// Requires that `actor` holds all that `principal` does, for as long as the key would last.
pub fn check_api_key(
    snapshot: &Snapshot,
    principal: &PrincipalId,
    until: Timestamp,
    actor: &Actor,
    now: Timestamp,
) -> Verdict {
    let mut needs = Needs::new(snapshot, snapshot, actor, now);
    let who = Who::Principal(principal);
    if *principal != actor.id {
        if !needs.holdings.is_administrator() {
            return Err(Lack::Administrator("makes an API key for another principal"));
        }
        return needs.everything_begins(principal, until);
    }
    // The key has no token, so it would be free of the denies and ceilings that come with one.
    needs.holdings.ignore_stored_denies();
    if needs.holdings.token_restricts() {
        // They restrict what is delegated or granted to the caller too, which it does not hold.
        needs.everything_begins(principal, until)?;
    }
    snapshot.rules_of(who).try_for_each(|rule| {
        needs.rule_begins(Gain { until: until.min(rule.expires), ..Gain::of(who, rule) }, rule)
    })
}

impl Needs<'_> {
    fn record(&self, old: Option<&Record>, new: Option<&Record>, root: Slot) -> Verdict {
        self.aliases(old, new)?;
        match (old, new) {
            (None, Some(Record::Binding(binding))) => self.binding_made(binding),
            (Some(Record::Binding(binding)), None) => match self.rule_of(binding) {
                Some((who, rule)) if self.can_still_act(who) => {
                    self.rule_ends(Gain::of(who, rule), rule)
                }
                _ => Ok(()),
            },
            (None, Some(Record::Membership(link))) => {
                self.link(&link.holder, None, Some(&link.group))
            }
            (Some(Record::Membership(link)), None) => {
                self.link(&link.holder, Some(&link.group), None)
            }
            (None, Some(Record::Grant(grant))) => self
                .after
                .who(&grant.holder)
                .map_or(Ok(()), |who| self.grant(who, grant, Timestamp::NEVER)),
            (None, Some(Record::Delegation(record))) => {
                let mut made =
                    self.delegations_to(&record.to).iter().filter(|it| it.record == *record);
                made.try_for_each(|it| self.delegation(delegated(it, it.scope), it))
            }
            (Some(Record::Principal(old)), _) => self.principal_changed(&old.id, old.disabled),
            (Some(Record::Ou(old)), Some(Record::Ou(new))) => self.ou_changed(old, new),
            (None, Some(Record::Role(role))) => {
                let gain = Gain::lasting(ANOTHER, root);
                self.after.compiled(&role.name).map_or(Ok(()), |role| {
                    self.keys(gain, &role.gives, false)
                        .and_then(|()| self.keys(gain, &role.gives_owner, true))
                })
            }
            // Its keys become the organization's own, all of which an administrator holds.
            (Some(Record::Uses { catalog }), None) => {
                let dropped = self.before.catalogs().iter().filter(|it| it.name == *catalog);
                let keys = dropped.flat_map(|it| &it.entries).map(|entry| &entry.key);
                let gain = Gain::lasting(ANOTHER, root);
                self.keys(gain, &self.before.roles.keys().vocabulary.touched_by(keys), false)
            }
            // New principals and resource records are governed by their own keys alone. The rest
            // narrows access, has no bearing on it, or is compared as a whole further down.
            _ => Ok(()),
        }
    }

    fn binding_made(&self, binding: &Binding) -> Verdict {
        let assignable = self.after.role(binding.role.as_str()).is_some_and(|role| role.assignable);
        match self.rule_of(binding) {
            Some((who, rule)) if !(assignable && self.holdings.is_administrator()) => {
                self.rule_begins(Gain::of(who, rule), rule)
            }
            _ => Ok(()),
        }
    }

    /// A membership ends or begins.
    fn link(&self, member: &Holder, left: Option<&Name>, joined: Option<&Name>) -> Verdict {
        let Some(who) = self.after.who(member).filter(|who| self.can_still_act(*who)) else {
            return Ok(());
        };
        let reach = |snapshot: &Snapshot, group: Option<&Name>| {
            let slot = group.and_then(|name| snapshot.holders.group(name.as_str()));
            slot.map(|slot| snapshot.holders_of(Who::Node(slot))).unwrap_or_default()
        };
        self.regrouped(who, &reach(self.before, left), &reach(self.after, joined))
    }

    /// Of the holders `left` and `joined`, requires for those that `who` does lose and gain.
    fn regrouped(&self, who: Who<'_>, left: &HashSet<Slot>, joined: &HashSet<Slot>) -> Verdict {
        let (had, has) = (self.before.holders_of(who), self.after.holders_of(who));
        left.difference(&has).try_for_each(|lost| self.holder_ends(who, *lost))?;
        joined
            .difference(&had)
            .try_for_each(|gained| self.holder_begins(who, Who::Node(*gained), Timestamp::NEVER))
    }

    fn holder_begins(&self, who: Who<'_>, holder: Who<'_>, until: Timestamp) -> Verdict {
        self.after.own_rules(holder).iter().try_for_each(|rule| {
            self.rule_begins(Gain { until: until.min(rule.expires), ..Gain::of(who, *rule) }, *rule)
        })?;
        self.after
            .resources
            .grants_to(holder)
            .iter()
            .try_for_each(|grant| self.grant(who, grant, until))
    }

    fn holder_ends(&self, who: Who<'_>, holder: Slot) -> Verdict {
        self.before
            .own_rules(Who::Node(holder))
            .iter()
            .try_for_each(|rule| self.rule_ends(Gain::of(who, *rule), *rule))
    }

    /// Whoever goes by a new alias acts as the principal, which also comes to own what they do. So
    /// it takes what an API key for that principal does.
    fn aliases(&self, old: Option<&Record>, new: Option<&Record>) -> Verdict {
        let Some(Record::Principal(new)) = new else { return Ok(()) };
        let had = match old {
            Some(Record::Principal(old)) => &old.aliases,
            _ => &BTreeSet::new(),
        };
        if *had == new.aliases {
            return Ok(());
        } else if !self.holdings.is_administrator() {
            return Err(Lack::Administrator("changes aliases"));
        }
        // One that is given up is a guest's from then on, and free of the principal's denies.
        if let Some(guests) =
            self.after.guest_home.filter(|_| !had.is_subset(&new.aliases)).map(Who::Node)
        {
            let mut holders = self.after.holders_of(guests).into_iter().map(Who::Node);
            holders.try_for_each(|it| self.holder_begins(guests, it, Timestamp::NEVER))?;
            let mut shed = self.before.rules_of(Who::Principal(&new.id));
            shed.try_for_each(|rule| self.rule_ends(Gain::of(guests, rule), rule))?;
        }
        self.everything_begins(&new.id, Timestamp::NEVER)
    }

    /// All that is stored for a principal comes to life.
    fn everything_begins(&self, id: &PrincipalId, until: Timestamp) -> Verdict {
        let who = Who::Principal(id);
        let holders = self.after.holders_of(who).into_iter().map(Who::Node);
        holders.chain([who]).try_for_each(|holder| self.holder_begins(who, holder, until))?;
        self.delegations_to(id).iter().try_for_each(|it| {
            let gain = delegated(it, it.scope);
            self.delegation(Gain { until: until.min(gain.until), ..gain }, it)
        })
    }

    /// It was enabled, disabled, given another home, or deleted and so perhaps made a guest.
    fn principal_changed(&self, id: &PrincipalId, was_disabled: bool) -> Verdict {
        let who = Who::Principal(id);
        if !self.can_still_act(who) {
            return Ok(());
        }
        if was_disabled && self.after.is_active(id) {
            self.everything_begins(id, Timestamp::NEVER)?;
        }
        let home =
            |snapshot: &Snapshot| snapshot.home_of(id).map(|it| snapshot.holders_of(Who::Node(it)));
        self.regrouped(
            who,
            &home(self.before).unwrap_or_default(),
            &home(self.after).unwrap_or_default(),
        )
    }

    fn ou_changed(&self, old: &Ou, new: &Ou) -> Verdict {
        let Some(slot) = self.after.holders.ou(new.id) else { return Ok(()) };
        let (who, respelled) =
            (Who::Node(slot), old.name.as_ref().map(Name::key) == new.name.as_ref().map(Name::key));
        let (had, has) = (self.before.holders_of(who), self.after.holders_of(who));
        if old.parent == new.parent && respelled {
            return Ok(());
        }
        // Those who live in it.
        self.regrouped(who, &had, &has)?;
        if self.holds_all_at(slot) {
            return Ok(());
        }
        // What applies in it. Services name it by its path, so what is bound within it ends at the
        // old path and begins at the new one.
        let reached =
            |snapshot: &Snapshot, scope: Slot, now: &HashSet<Slot>, otherwise: &HashSet<Slot>| {
                let above = now.contains(&scope) && !otherwise.contains(&scope);
                above.then_some(slot).or(snapshot.holders.reaches(scope, slot).then_some(scope))
            };
        self.before.rules().try_for_each(|(who, rule)| {
            let scope = reached(self.before, rule.scope, &had, &has);
            scope
                .map_or(Ok(()), |scope| self.rule_ends(Gain { scope, ..Gain::of(who, rule) }, rule))
        })?;
        self.after.rules().try_for_each(|(who, rule)| {
            let scope = reached(self.after, rule.scope, &has, &had);
            scope.map_or(Ok(()), |scope| {
                self.rule_begins(Gain { scope, ..Gain::of(who, rule) }, rule)
            })
        })?;
        self.after.all_delegations().try_for_each(|it| {
            let scope = reached(self.after, it.scope, &has, &had);
            scope.map_or(Ok(()), |scope| self.delegation(delegated(it, scope), it))
        })
    }

    fn settings(&self, root: Slot) -> Verdict {
        let anyone = Gain { who: None, scope: root, until: Timestamp::NEVER };
        for role in [Snapshot::admin_role, Snapshot::default_role] {
            let changed = role(self.after).filter(|new| role(self.before) != Some(new));
            changed
                .and_then(|name| self.after.compiled(name))
                .map_or(Ok(()), |role| self.role(anyone, role))?;
        }
        let Some(home) = self.after.guest_home.filter(|home| self.before.guest_home != Some(*home))
        else {
            return Ok(());
        };
        let (guests, has) = (Who::Node(home), self.after.holders_of(Who::Node(home)));
        let had = self.before.guest_home.map(|old| self.before.holders_of(Who::Node(old)));
        let mut gained = Vec::from_iter(
            has.iter().copied().filter(|it| had.as_ref().is_none_or(|had| !had.contains(it))),
        );
        if had.is_none() {
            // Strangers were denied whatever groups they presented.
            let groups = self.after.holders.idp_groups();
            gained.extend(groups.flat_map(|(slot, _)| self.after.holders_of(Who::Node(slot))));
        }
        had.unwrap_or_default()
            .difference(&has)
            .try_for_each(|lost| self.holder_ends(guests, *lost))?;
        gained
            .into_iter()
            .try_for_each(|it| self.holder_begins(guests, Who::Node(it), Timestamp::NEVER))
    }

    /// Roles, entries or catalogs changed, and with them what bindings and the like mean.
    fn definitions(&self, root: Slot) -> Verdict {
        let anyone = Gain { who: None, scope: root, until: Timestamp::NEVER };
        let mut edited = HashMap::default();
        for (slot, _) in self.after.roles.all() {
            let Some((old, new)) =
                self.before.roles.compiled(slot).zip(self.after.roles.compiled(slot))
            else {
                continue;
            };
            // Only an edit that the caller could not make everywhere is worth looking for.
            if [Effect::Allow, Effect::Deny]
                .iter()
                .any(|effect| self.role_edited(anyone, *effect, old, new).is_err())
            {
                edited.insert(slot, (old, new));
            }
        }
        let bound = |gain, role, effect| {
            edited.get(&role).map_or(Ok(()), |(old, new)| self.role_edited(gain, effect, old, new))
        };
        if !edited.is_empty() {
            self.after.rules().try_for_each(|(who, rule)| {
                bound(Gain::of(who, rule), rule.role(), rule.effect())
            })?;
            self.after
                .all_delegations()
                .try_for_each(|it| bound(delegated(it, it.scope), it.role, Effect::Allow))?;
            // Enrolling binds these without a guard.
            let enrolled =
                [self.after.admin_role(), self.after.default_role()].into_iter().flatten();
            let mut enrolled = enrolled.filter_map(|name| self.after.roles.slot(name.as_str()));
            enrolled.try_for_each(|role| bound(anyone, role, Effect::Allow))?;
        }

        let (old, new) = (self.before.roles.keys(), self.after.roles.keys());
        if old.implies_like(new) {
            return Ok(());
        }
        let added = |patterns| {
            let unreserved = new.expand_all(patterns).intersection(&old.reserved);
            new.implied(patterns).minus(&old.implied(patterns)).union(&unreserved)
        };
        self.after.grants().try_for_each(|grant| {
            let keys = added(&grant.permissions).minus(&new.reserved);
            self.after
                .who(&grant.holder)
                .map_or(Ok(()), |who| self.on_resource(who, grant, Timestamp::NEVER, &keys))
        })?;
        let mut widened = self.after.all_delegations().filter(|it| {
            it.record
                .permissions
                .as_ref()
                .is_some_and(|it| !new.implied(it).is_within(&old.implied(it)))
        });
        widened.try_for_each(|it| self.delegation(delegated(it, it.scope), it))
    }

    fn rule_of<'b>(&self, binding: &'b Binding) -> Option<(Who<'b>, Rule)> {
        let (scope, role) =
            (self.after.holders.ou(binding.scope)?, self.after.roles.slot(binding.role.as_str())?);
        Some((
            self.after.who(&binding.holder)?,
            Rule::new(scope, role, binding.effect, binding.expires),
        ))
    }

    /// A principal that is deleted, with no guest home to fall into, gains nothing.
    fn can_still_act(&self, who: Who<'_>) -> bool {
        match who {
            Who::Principal(id) => self.after.home_of(id).is_some(),
            Who::Node(_) => true,
        }
    }

    fn delegations_to(&self, id: &PrincipalId) -> &[Delegated] {
        self.after.principals.get(id).map_or(&[], |node| node.delegations())
    }
}

fn delegated(Delegated { record, .. }: &Delegated, scope: Slot) -> Gain<'_> {
    Gain {
        who: Some(Who::Principal(&record.to)),
        scope,
        until: record.expires.unwrap_or(Timestamp::NEVER),
    }
}
