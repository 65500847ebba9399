//! Who is an administrator.

use foldhash::HashSet;

use crate::{
    engine::{Snapshot, holders::Slot, roles::RoleSlot, rule::Rule, snapshot::Who},
    model::{
        Binding, Difference, Effect, Holder, Membership, Principal, PrincipalId, Record, Timestamp,
        authz_entries,
    },
};

impl Snapshot {
    /// Whether `id` is enabled, holds the admin role or an heir of it at the root by a stored,
    /// unexpiring route, and is allowed every `authz:` key there.
    pub fn is_administrator(&self, id: &PrincipalId, now: Timestamp) -> bool {
        let (Some(root), Some(admin_role)) = (self.paths.root(), self.admin_slot()) else {
            return false;
        };
        if self.principals.get(id).and_then(|node| node.registration).is_none_or(|it| it.disabled) {
            return false;
        }
        let rules =
            self.rules_of(Who::Principal(id)).filter(|it| it.scope == root && now < it.expires);
        let Some(bound) =
            rules.map(|it| Some((it, self.roles.compiled(it.role())?))).collect::<Option<Vec<_>>>()
        else {
            return false;
        };
        let lasting = || bound.iter().filter(|(rule, _)| lasts_at(root, *rule));
        let allowed = |key| {
            lasting().any(|(_, role)| role.gives.contains(key))
                && !bound.iter().any(|(rule, role)| role.takes(rule.effect()).contains(key))
        };
        let vocabulary = &self.roles.keys().vocabulary;
        lasting().any(|(rule, _)| self.roles.inherits(rule.role(), admin_role))
            && authz_entries().iter().all(|entry| allowed(vocabulary.atom(entry.key.as_str())))
    }

    /// Reads every principal if there is none, so try [`Self::is_administrator`] on a guess first.
    pub fn find_administrator(&self, now: Timestamp) -> Option<&PrincipalId> {
        self.find_administrator_where(now, |_| true)
    }

    /// Whether `difference`, which led here from `before`, makes anyone an administrator.
    pub(super) fn appoints(&self, before: &Self, difference: &Difference, now: Timestamp) -> bool {
        let is_new = |id: &PrincipalId| !before.is_administrator(id, now);
        let is_appointed = |id| self.is_administrator(id, now) && is_new(id);
        let mut may_concern_many = false;
        for (old, new) in difference.pairs() {
            match old.or(new) {
                Some(Record::Binding(it)) if Some(it.scope) != self.root() => {}
                Some(
                    Record::Principal(Principal { id, .. })
                    | Record::Binding(Binding { holder: Holder::Principal(id), .. })
                    | Record::Membership(Membership { holder: Holder::Principal(id), .. }),
                ) => {
                    // A new principal gets what its OU has, under its own key.
                    if !matches!((old, new), (None, Some(Record::Principal(_)))) && is_appointed(id)
                    {
                        return true;
                    }
                }
                Some(Record::Resource(_) | Record::Grant(_) | Record::Delegation(_)) => {}
                Some(Record::Ou(_) | Record::Group(_)) if old.is_none() => {}
                _ => may_concern_many = true,
            }
        }
        may_concern_many && self.find_administrator_where(now, is_new).is_some()
    }

    fn find_administrator_where(
        &self,
        now: Timestamp,
        wanted: impl Fn(&PrincipalId) -> bool,
    ) -> Option<&PrincipalId> {
        let root = self.paths.root()?;
        let roles = HashSet::from_iter(self.roles.with_heirs(vec![self.admin_slot()?]));
        let qualifies = |rule: &Rule| lasts_at(root, *rule) && roles.contains(&rule.role());
        let bound = self.holders.nodes().filter(|(_, node)| node.rules.iter().any(qualifies));
        let routes = self.holders.below(bound.map(|(slot, _)| slot).collect());
        let mut candidates = self.principals.iter().filter(|(_, node)| {
            node.rules().iter().any(qualifies)
                || !routes.is_empty() && node.slots().any(|it| routes.contains(&it))
        });
        candidates.find(|(id, _)| self.is_administrator(id, now) && wanted(id)).map(|(id, _)| id)
    }

    /// When the last allow binding of the admin role itself at the root expires, if any is unexpired.
    pub fn admin_role_bound_until(&self, now: Timestamp) -> Option<Timestamp> {
        let wanted = (self.paths.root(), self.admin_slot(), Effect::Allow);
        let bindings =
            self.rules().filter(|(_, it)| (Some(it.scope), Some(it.role()), it.effect()) == wanted);
        bindings.map(|(_, it)| it.expires).max().filter(|last| now < *last)
    }

    fn admin_slot(&self) -> Option<RoleSlot> {
        self.roles.slot(self.admin_role()?.as_str())
    }
}

fn lasts_at(root: Slot, rule: Rule) -> bool {
    rule.scope == root && rule.effect() == Effect::Allow && rule.expires == Timestamp::NEVER
}
