//! The decision. Its steps are numbered as in `docs/model.md`.

use smallvec::SmallVec;

use super::{
    holders::Slot,
    principals::{Delegated, PrincipalNode},
    resources::{Granted, Standing},
    roles::{Atom, CompiledRole},
    rule,
    snapshot::Snapshot,
};
use crate::model::{Amount, Check, Effect, Holder, Reason, Timestamp, Visibility};

/// A principal and the holders that stand for it.
struct Subject<'a> {
    id: &'a str,
    node: Option<&'a PrincipalNode>,
    /// Its home, its direct groups and its identity-provider groups. Each stands for all it reaches.
    slots: SmallVec<[Slot; 8]>,
}

/// What is acted on.
struct Target<'a> {
    /// The scope and the OUs above it, sorted.
    scopes: &'a [Slot],
    owner: &'a str,
    visibility: Visibility,
    grants: &'a [Granted],
}

/// One check in progress: all that is the same for a principal and for those who delegate to it.
struct Decision<'a> {
    snapshot: &'a Snapshot,
    check: &'a Check<'a>,
    now: Timestamp,
    key: Atom,
    target: Target<'a>,
}

/// The roles of the bindings that apply.
#[derive(Default)]
struct Bound<'a> {
    allow: SmallVec<[&'a CompiledRole; 16]>,
    deny: SmallVec<[&'a CompiledRole; 4]>,
}

impl Snapshot {
    /// Step 1, the organization, is settled by having its snapshot.
    pub fn decide(&self, check: &Check<'_>, now: Timestamp) -> Reason {
        let steps = || {
            // 2. The principal is known and enabled.
            let subject = self.subject(check.principal, &check.idp_groups)?;
            // 3 and 4. The resource is live and the scope exists.
            let target = self.target(check)?;
            let key = self.roles.keys().vocabulary.atom(check.permission);
            let delegations = subject.node.map_or(&[][..], PrincipalNode::delegations);
            Decision { snapshot: self, check, now, key, target }.for_subject(&subject, delegations)
        };
        steps().unwrap_or_else(|denial| denial)
    }

    fn subject<'a>(&'a self, id: &'a str, idp_groups: &[&str]) -> Result<Subject<'a>, Reason> {
        let node = self.principals.get(id);
        let home = match node.and_then(|node| node.registration) {
            Some(registration) if registration.disabled => return Err(Reason::PrincipalDisabled),
            Some(registration) => registration.home,
            None => self.guest_home.ok_or(Reason::UnknownPrincipal)?,
        };
        let mut slots = SmallVec::from_slice(node.map_or(&[], |node| &node.groups));
        slots.push(home);
        slots.extend(idp_groups.iter().filter_map(|id| self.holders.idp_group(id)));
        Ok(Subject { id, node, slots })
    }

    fn target<'a>(&'a self, check: &Check<'a>) -> Result<Target<'a>, Reason> {
        let standing = match check.resource {
            "" => Standing::Unregistered,
            id => self.resources.standing(id),
        };
        let (scope, owner, visibility, grants) = match standing {
            Standing::Deleted => return Err(Reason::ResourceDeleted),
            Standing::Live(record, node) => {
                let scope = node.scope.filter(|slot| self.paths.level(*slot).is_some());
                let owner = record.owner.as_ref().map_or("", |owner| owner.as_str());
                (scope, owner, node.visibility, node.grants.as_slice())
            }
            Standing::Unregistered => {
                let scope = check.scope().map_or(self.paths.root(), |scope| self.find_ou(scope));
                (scope, check.owner, Visibility::Org, &[][..])
            }
        };
        let scope = scope.and_then(|slot| self.holders.reach(slot)).ok_or(Reason::UnknownScope)?;
        Ok(Target { scopes: &scope.holders, owner, visibility, grants })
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
        let source = if given && (is_owner || self.visible_to_others()) {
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

    fn bound(&self, subject: &Subject<'_>) -> Result<Bound<'a>, Reason> {
        let Snapshot { holders, roles, .. } = self.snapshot;
        let own = subject.node.map(PrincipalNode::rules);
        let inherited = subject.slots.iter().flat_map(|slot| holders.rule_lists(*slot));
        let (mut bound, mut dangling) = (Bound::default(), false);
        own.into_iter().chain(inherited).for_each(|rules| {
            rule::at_scopes(rules, self.target.scopes, |rule| {
                match (roles.compiled(rule.role()), rule.effect()) {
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

    fn visible_to_others(&self) -> bool {
        match self.target.visibility {
            Visibility::Org => true,
            Visibility::Unlisted => !self.check.listing,
            Visibility::Private => false,
        }
    }

    fn granted(&self, Granted { record, slot }: &Granted, subject: &Subject<'_>) -> bool {
        let Snapshot { holders, roles, .. } = self.snapshot;
        let held = match (&record.holder, *slot) {
            (Holder::Principal(id), _) => id.as_str() == subject.id,
            (_, Some(slot)) => {
                subject.slots.iter().any(|own| *own == slot || holders.reaches(*own, slot))
            }
            (_, None) => false,
        };
        held && self.unexpired(record.expires)
            && !roles.keys().reserved.contains(self.key)
            && roles.keys().any_gives(&record.permissions, self.check.permission, self.key)
    }

    fn delegated(&self, Delegated { record, role, scope }: &Delegated) -> bool {
        let roles = &self.snapshot.roles;
        let Some(role) = roles.compiled(*role) else { return false };
        let from = record.from.as_str();
        self.unexpired(record.expires)
            && self.target.scopes.binary_search(scope).is_ok()
            && role.gives(self.key, from == self.target.owner)
            && !role.denies.contains(self.key)
            && !self.over_limit(&[role])
            && record.permissions.as_ref().is_none_or(|narrowed| {
                roles.keys().any_gives(narrowed, self.check.permission, self.key)
            })
            && self
                .snapshot
                .subject(from, &[])
                .and_then(|from| self.for_subject(&from, &[]))
                .is_ok()
    }

    fn over_limit(&self, roles: &[&CompiledRole]) -> bool {
        self.check.usage.iter().any(|(name, amount)| {
            let highest = roles.iter().filter_map(|role| role.ceiling(name)).reduce(Amount::max);
            highest.is_some_and(|ceiling| *amount > ceiling.get())
        })
    }

    fn unexpired(&self, expires: Option<Timestamp>) -> bool {
        expires.is_none_or(|expires| self.now < expires)
    }
}
