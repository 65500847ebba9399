//! The decision. Its steps are numbered as in `docs/model.md`.

use smallvec::SmallVec;

use super::{
    holders::{Reach, Slot},
    principals::{Delegated, PrincipalNode},
    resources::{Granted, Standing},
    roles::{Atom, CompiledRole},
    rule::{self, Rule, Sieve},
    snapshot::Snapshot,
};
use crate::model::{Amount, Check, Effect, Holder, Reason, Timestamp, Visibility};

/// A principal and the holders that stand for it.
pub(super) struct Subject<'a> {
    pub id: &'a str,
    pub node: Option<&'a PrincipalNode>,
    /// Its direct groups, its home and its identity-provider groups. Each stands for all it reaches.
    pub slots: SmallVec<[Slot; 8]>,
}

/// What is acted on.
#[derive(Clone, Default)]
pub(super) struct Target<'a> {
    /// The scope and the OUs above it, sorted.
    pub scopes: &'a [Slot],
    sieve: Sieve,
    pub owner: &'a str,
    pub visibility: Visibility,
    pub grants: &'a [Granted],
}

/// One check in progress: all that is the same for a principal and for those who delegate to it.
#[derive(Clone)]
pub(super) struct Decision<'a> {
    snapshot: &'a Snapshot,
    permission: &'a str,
    pub key: Atom,
    pub target: Target<'a>,
    pub now: Timestamp,
    pub usage: &'a [(&'a str, f64)],
    listing: bool,
}

/// The roles of the bindings that apply.
#[derive(Default)]
pub(super) struct Bound<'a> {
    pub allow: SmallVec<[&'a CompiledRole; 16]>,
    pub deny: SmallVec<[&'a CompiledRole; 4]>,
}

impl Snapshot {
    /// Step 1, the organization, is settled by having its snapshot.
    pub fn decide(&self, check: &Check<'_>, now: Timestamp) -> Reason {
        // The key is looked up while the principal is on its way from memory, and the scope while
        // its groups are.
        self.principals.prefetch(check.principal);
        let mut decision = Decision::new(self, check, Target::default(), now);
        let mut steps = || {
            // 2. The principal is known and enabled.
            let subject = self.subject(check.principal, &check.idp_groups)?;
            subject.prefetch(self);
            // 3 and 4. The resource is live and the scope exists.
            decision.target = self.target(check)?;
            decision.for_subject(&subject, subject.delegations())
        };
        steps().unwrap_or_else(|denial| denial)
    }

    #[inline]
    pub(super) fn subject<'a>(
        &'a self,
        id: &'a str,
        idp_groups: &[&str],
    ) -> Result<Subject<'a>, Reason> {
        let id = self.unalias(id);
        self.subject_with(id, self.principals.get(id), idp_groups)
    }

    #[inline]
    pub(super) fn subject_with<'a>(
        &self,
        id: &'a str,
        node: Option<&'a PrincipalNode>,
        idp_groups: &[&str],
    ) -> Result<Subject<'a>, Reason> {
        let home = match node.and_then(|node| node.registration) {
            Some(registration) if registration.disabled => return Err(Reason::PrincipalDisabled),
            Some(registration) => registration.home,
            None => self.guest_home.ok_or(Reason::UnknownPrincipal)?,
        };
        let mut slots = SmallVec::new();
        node.into_iter().flat_map(|node| &node.groups).for_each(|group| slots.push(*group));
        slots.push(home);
        idp_groups.iter().filter_map(|id| self.holders.idp_group(id)).for_each(|it| slots.push(it));
        Ok(Subject { id, node, slots })
    }

    #[inline]
    pub(super) fn target<'a>(&'a self, check: &Check<'a>) -> Result<Target<'a>, Reason> {
        if !check.resource.is_empty()
            && let Some(registered) = self.target_on(check.resource)?
        {
            return Ok(registered);
        }
        let scope = check.scope().map_or(self.paths.root(), |scope| self.find_ou(scope));
        let owner = self.unalias(check.owner);
        scope.and_then(|scope| self.target_in_tree(scope, owner)).ok_or(Reason::UnknownScope)
    }

    /// `None` if the resource is not registered.
    pub(super) fn target_on(&self, resource: &str) -> Result<Option<Target<'_>>, Reason> {
        match self.resources.standing(resource) {
            Standing::Unregistered => Ok(None),
            Standing::Deleted => Err(Reason::ResourceDeleted),
            Standing::Live(record, node) => {
                let owner = record.owner.as_ref().map_or("", |owner| owner.as_str());
                let target = node
                    .scope
                    .and_then(|scope| self.target_at(scope, owner))
                    .ok_or(Reason::UnknownScope)?;
                Ok(Some(Target { visibility: node.visibility, grants: &node.grants, ..target }))
            }
        }
    }

    /// `None` unless `scope` is an OU of the tree.
    pub(super) fn target_at<'a>(&'a self, scope: Slot, owner: &'a str) -> Option<Target<'a>> {
        self.paths.level(scope).and_then(|_| self.target_in_tree(scope, owner))
    }

    fn target_in_tree<'a>(&'a self, scope: Slot, owner: &'a str) -> Option<Target<'a>> {
        let Reach { holders: scopes, holders_sieve, .. } = self.holders.reach(scope)?;
        Some(Target { scopes, sieve: *holders_sieve, owner, ..Target::default() })
    }
}

impl<'a> Decision<'a> {
    /// Steps 5 to 9. A source is `Ok` and a denial is `Err`.
    fn for_subject(
        &self,
        subject: &Subject<'_>,
        delegations: &[Delegated],
    ) -> Result<Reason, Reason> {
        // 5. The unexpired bindings of its holders, at the scope or above it.
        let bound = self.bound(subject)?;

        // 6. Any deny wins.
        if bound.deny.iter().any(|role| role.lists.contains(self.key))
            || bound.allow.iter().any(|role| role.denies.contains(self.key))
        {
            return Err(Reason::Denied);
        }

        // 7. The first source that gives the key.
        let is_owner = subject.id == self.target.owner;
        let given = bound.allow.iter().any(|role| role.gives(self.key, is_owner));
        let source = if given && self.visible_to(subject) {
            Reason::Binding
        } else if self.target.grants.iter().any(|grant| self.granted(grant, subject)) {
            Reason::Grant
        } else if delegations.iter().any(|delegation| self.delegated(delegation)) {
            Reason::Delegation
        } else {
            return Err(if given { Reason::Hidden } else { Reason::NoMatch });
        };

        // 8. Usage is within the highest ceilings.
        if self.over_limit(&bound.allow) {
            return Err(Reason::OverLimit);
        }

        // 9. Allowed.
        Ok(source)
    }

    pub fn new(
        snapshot: &'a Snapshot,
        check: &'a Check<'a>,
        target: Target<'a>,
        now: Timestamp,
    ) -> Self {
        let key = snapshot.roles.keys().vocabulary.atom(check.permission);
        Self {
            snapshot,
            permission: check.permission,
            key,
            target,
            now,
            usage: &check.usage,
            listing: check.listing,
        }
    }

    /// For the steps that do not depend on the key.
    pub fn without_key(
        snapshot: &'a Snapshot,
        target: Target<'a>,
        now: Timestamp,
        usage: &'a [(&'a str, f64)],
        listing: bool,
    ) -> Self {
        Self { snapshot, permission: "", key: Atom::default(), target, now, usage, listing }
    }

    pub fn on(&self, target: Target<'a>) -> Self {
        Self { target, ..self.clone() }
    }

    pub fn for_key(&self, permission: &'a str) -> Self {
        Self {
            permission,
            key: self.snapshot.roles.keys().vocabulary.atom(permission),
            ..self.clone()
        }
    }

    pub fn verdict(&self, subject: &Subject<'_>) -> Result<Reason, Reason> {
        self.for_subject(subject, subject.delegations())
    }

    pub fn allows(&self, subject: &Subject<'_>) -> bool {
        self.verdict(subject).is_ok()
    }

    /// The same check, without delegations and without identity-provider groups.
    pub fn for_delegator(&self, from: &str) -> Result<Reason, Reason> {
        self.for_subject(&self.snapshot.subject(from, &[])?, &[])
    }

    #[inline]
    pub fn bound(&self, subject: &Subject<'_>) -> Result<Bound<'a>, Reason> {
        let (mut bound, mut dangling) = (Bound::default(), false);
        let (holders, Target { scopes, sieve, .. }) = (&self.snapshot.holders, &self.target);
        let slots = subject.slots.iter().filter(|slot| holders.may_be_bound_at(**slot, sieve));
        // All at once, so that the waits for memory overlap.
        slots.clone().for_each(|slot| holders.prefetch_rules(*slot));
        let inherited = slots.flat_map(|slot| holders.rule_lists(*slot));
        subject.node.map(PrincipalNode::rules).into_iter().chain(inherited).for_each(|rules| {
            rule::sifted(rules, scopes, sieve, |rule| {
                match (self.snapshot.roles.compiled(rule.role()), rule.effect()) {
                    _ if rule.expires <= self.now => {}
                    (Some(role), Effect::Allow) => bound.allow.push(role),
                    (Some(role), Effect::Deny) => bound.deny.push(role),
                    (None, _) => dangling = true,
                }
            });
        });
        // Only a database whose foreign keys were switched off binds a role that does not exist.
        // It might have denied this key.
        if dangling { Err(Reason::Denied) } else { Ok(bound) }
    }

    pub fn visible_to(&self, subject: &Subject<'_>) -> bool {
        match self.target.visibility {
            Visibility::Org => true,
            Visibility::Unlisted if !self.listing => true,
            Visibility::Unlisted | Visibility::Private => subject.id == self.target.owner,
        }
    }

    pub fn granted(&self, grant: &Granted, subject: &Subject<'_>) -> bool {
        let keys = self.snapshot.roles.keys();
        self.holds(grant, subject)
            && self.unexpired(grant.record.expires)
            && !keys.reserved.contains(self.key)
            && keys.any_gives(&grant.record.permissions, self.permission, self.key)
    }

    pub fn holds(&self, Granted { record, slot }: &Granted, subject: &Subject<'_>) -> bool {
        match (&record.holder, *slot) {
            (Holder::Principal(id), _) => id.as_str() == subject.id,
            (_, Some(slot)) => subject
                .slots
                .iter()
                .any(|own| *own == slot || self.snapshot.holders.reaches(*own, slot)),
            (_, None) => false,
        }
    }

    fn delegated(&self, delegation: &Delegated) -> bool {
        let (from, narrowed) = (delegation.record.from.as_str(), &delegation.record.permissions);
        self.delegated_role(delegation).is_some_and(|role| {
            role.gives(self.key, from == self.target.owner)
                && !role.denies.contains(self.key)
                && narrowed.as_ref().is_none_or(|it| {
                    self.snapshot.roles.keys().any_gives(it, self.permission, self.key)
                })
                && self.for_delegator(from).is_ok()
        })
    }

    /// Its role, if it is unexpired, reaches the scope, and has room for the usage.
    pub fn delegated_role(
        &self,
        Delegated { record, role, scope }: &Delegated,
    ) -> Option<&'a CompiledRole> {
        let applies =
            self.unexpired(record.expires) && self.target.scopes.binary_search(scope).is_ok();
        self.snapshot.roles.compiled(*role).filter(|role| applies && !self.over_limit(&[role]))
    }

    pub fn over_limit(&self, roles: &[&CompiledRole]) -> bool {
        self.usage.iter().any(|(name, amount)| {
            let highest = roles.iter().filter_map(|role| role.ceiling(name)).reduce(Amount::max);
            highest.is_some_and(|ceiling| *amount > ceiling.get())
        })
    }

    pub fn unexpired(&self, expires: Option<Timestamp>) -> bool {
        expires.is_none_or(|expires| self.now < expires)
    }
}

impl<'a> Subject<'a> {
    /// Someone who is nobody in particular, and for whom only these holders stand.
    pub fn stranger(slots: impl IntoIterator<Item = Slot>) -> Self {
        // Not a valid ID, and not the empty text that stands for no owner.
        Self { id: "?", node: None, slots: slots.into_iter().collect() }
    }

    fn prefetch(&self, snapshot: &Snapshot) {
        self.slots.iter().for_each(|slot| snapshot.holders.prefetch_reach(*slot));
        self.node.into_iter().for_each(PrincipalNode::prefetch);
    }

    pub fn delegations(&self) -> &'a [Delegated] {
        self.node.map_or(&[], PrincipalNode::delegations)
    }

    /// All its bindings, as sorted lists.
    pub fn rule_lists<'s>(&'s self, snapshot: &'s Snapshot) -> impl Iterator<Item = &'s [Rule]> {
        let inherited = self.slots.iter().flat_map(|slot| snapshot.holders.rule_lists(*slot));
        self.node.map(PrincipalNode::rules).into_iter().chain(inherited)
    }
}
