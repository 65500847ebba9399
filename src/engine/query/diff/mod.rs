//! Who gains and who loses which keys, and where, between two snapshots.

mod shifts;
mod side;

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use side::{Side, Variant};

use super::{KeyList, Region};
use crate::{
    engine::{
        Snapshot,
        decide::Target,
        holders::Slot,
        principals::PrincipalNode,
        roles::{KeySet, RoleSlot},
    },
    model::{Amount, IdpGroup, Name, PrincipalId, ResourceId, Timestamp, Visibility},
};

/// Past this many deltas, a party is only counted as gaining or losing.
const MOST_DETAILS: usize = 200_000;
/// Past this many pairs of a party and a changed resource, those resources are not looked at.
const MOST_PAIRS: usize = 5_000_000;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Party {
    Principal(PrincipalId),
    /// A principal that lives in the root, holds nothing of its own, and presents this group.
    Idp(IdpGroup),
    Guests,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Place {
    /// For checks on no registered resource. What follows for those in it is not listed again.
    Scopes(Region),
    Resource(ResourceId),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Owner {
    Itself,
    Delegator(PrincipalId),
}

/// Keys that some parties gain or lose in one place. Each condition names what it takes for that;
/// keys that are gained or lost without it are in another shift.
#[derive(Clone, Debug)]
pub struct Shift {
    pub gains: bool,
    pub parties: Vec<Party>,
    pub place: Place,
    pub keys: KeyList,
    pub owner: Option<Owner>,
    pub from: Option<Timestamp>,
    /// With a usage of this name that is above this amount.
    pub above: Option<(Name, Amount)>,
    pub listing: bool,
    /// A deny or a ceiling ends, which matters if an identity-provider group and its bearer's own
    /// access come together to give the keys.
    pub with_idp_groups: bool,
}

#[derive(Debug, Default)]
pub struct AccessDiff {
    /// Gains first, and those of most parties first.
    pub shifts: Vec<Shift>,
    /// All the keys that anyone gains and all that anyone loses, each in the smallest subtree that
    /// holds every place. They have no parties and no conditions.
    pub totals: Vec<Shift>,
    pub gaining: usize,
    pub losing: usize,
    /// `shifts` lacks some, though the two counts are right.
    pub summarized: bool,
    /// Too many resources changed to look at, so there may be gains and losses that are not counted.
    pub incomplete: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Delta {
    gains: bool,
    with_idp_groups: bool,
    variant: Variant,
    keys: KeySet,
}

struct Comparison<'a> {
    before: &'a Snapshot,
    after: &'a Snapshot,
    now: Timestamp,
    edited_roles: HashSet<RoleSlot>,
    /// The OUs that have another parent, and the OUs that some of those came under or left.
    moved: Vec<Slot>,
    passed: HashSet<Slot>,
    changed_resources: BTreeSet<&'a ResourceId>,
    /// The resources that only their owners see, by owner.
    hidden: HashMap<&'a str, Vec<&'a ResourceId>>,
    /// What any identity-provider group gives anywhere.
    by_idp_groups: KeySet,
    /// If only bindings, memberships and principals changed: the nodes that reach what they did,
    /// with the bindings that they had.
    steady: HashSet<Slot>,
}

impl Snapshot {
    /// `after` has to be an edit of this snapshot. A new OU counts as having been its parent. It lists
    /// at most `most` gains and as many losses.
    pub fn access_diff(&self, after: &Self, now: Timestamp, most: usize) -> AccessDiff {
        let chosen = [self, after].into_iter().flat_map(|it| {
            it.grants()
                .map(|grant| &*grant.permissions)
                .chain(it.delegations().filter_map(|it| it.permissions.as_deref()))
        });
        let (before, after) = self.numbered_like(after, &Vec::from_iter(chosen.flatten()));
        let mut comparison = Comparison::new(&before, &after, now);
        let parties = comparison.parties();
        let mut diff = AccessDiff {
            incomplete: parties.len() * comparison.changed_resources.len() > MOST_PAIRS,
            ..AccessDiff::default()
        };
        if diff.incomplete {
            comparison.changed_resources.clear();
        }

        let (mut found, mut details) = (HashMap::<(Place, Delta), Vec<Party>>::default(), 0);
        for party in parties {
            let deltas = comparison.of(&party);
            // What follows from being the same owner is not listed, so a new alias always counts.
            let is_new_alias =
                matches!(&party, Party::Principal(id) if !after.claimants(id.as_str()).is_empty());
            diff.gaining += usize::from(is_new_alias || deltas.iter().any(|(_, it)| it.gains));
            diff.losing += usize::from(deltas.iter().any(|(_, it)| !it.gains));
            for delta in deltas {
                details += 1;
                match found.get_mut(&delta) {
                    Some(parties) => parties.push(party.clone()),
                    None if details <= MOST_DETAILS => _ = found.insert(delta, vec![party.clone()]),
                    None => diff.summarized = true,
                }
            }
        }

        diff.list(&after, found, most);
        diff
    }
}

impl<'a> Comparison<'a> {
    fn new(before: &'a Snapshot, after: &'a Snapshot, now: Timestamp) -> Self {
        let slots = (0..after.roles.slots() as u32).map(RoleSlot);
        let edited_roles: HashSet<_> =
            slots.filter(|it| before.roles.compiled(*it) != after.roles.compiled(*it)).collect();
        let parent = |snapshot: &Snapshot, slot| {
            snapshot.paths.level(slot).and(snapshot.holders.node(slot)).map(|it| it.parent_ou())
        };
        let slots = after.holders.nodes().map(|(slot, _)| slot);
        let moved = Vec::from_iter(slots.filter(|slot| {
            parent(before, *slot).zip(parent(after, *slot)).is_some_and(|(a, b)| a != b)
        }));
        let passed = moved
            .iter()
            .flat_map(|slot| [before, after].map(|it| it.holders.reach(*slot)))
            .flatten();

        let mut hidden = HashMap::<_, Vec<_>>::default();
        let mut changed_resources = BTreeSet::new();
        for id in before.resources.ids().chain(after.resources.ids()) {
            let [was, is] = [before, after].map(|snapshot| {
                let record = snapshot.deciding_record(id.as_str())?;
                let visibility =
                    snapshot.target_on(id.as_str()).ok().flatten().map(|it| it.visibility);
                Some((&record.id, record.scope, record.owner.as_ref(), visibility))
            });
            let mut unusual = [was, is]
                .into_iter()
                .flatten()
                .filter(|it| it.3 != Some(Visibility::Org))
                .peekable();
            if was != is
                && (was.is_some() && is.is_some()
                    || unusual.peek().is_some() && before.paths.root().is_some())
            {
                changed_resources.insert(id);
            }
            unusual
                .filter_map(|it| it.2)
                .for_each(|owner| hidden.entry(owner.as_str()).or_default().push(id));
        }

        let groups = after.holders.idp_groups();
        let by_idp_groups =
            groups.flat_map(|(slot, _)| Side::of_slots(after, [slot]).all_given()).collect();
        let passed = passed.flat_map(|reach| reach.holders.iter().copied()).collect();
        let steady = if edited_roles.is_empty() && moved.is_empty() && changed_resources.is_empty()
        {
            steady_nodes(before, after)
        } else {
            HashSet::default()
        };
        Self {
            steady,
            before,
            after,
            now,
            edited_roles,
            moved,
            passed,
            changed_resources,
            hidden,
            by_idp_groups,
        }
    }

    fn parties(&self) -> Vec<Party> {
        let gone = self
            .before
            .principals
            .unshared_with(&self.after.principals)
            .filter(|(id, _)| self.after.principals.get(*id).is_none());
        let (was, is) = (&self.before.principals, &self.after.principals);
        let shaken = is.iter().filter(|(_, node)| !self.stands_firm(node));
        let edited = is.unshared_with(was).filter(|(id, node)| {
            let is_same = |old: &PrincipalNode| {
                self.stands_firm(old) && old.slots().eq(node.slots()) && old.rules() == node.rules()
            };
            self.stands_firm(node) && !was.get(*id).is_some_and(is_same)
        });
        // An alias is a party only if it names someone else now. Otherwise it goes with its principal.
        let renamed = BTreeSet::from_iter(
            [(self.before, self.after), (self.after, self.before)].into_iter().flat_map(
                |(a, b)| {
                    let aliases = a.aliases.unshared_with(&b.aliases);
                    aliases.filter(|(id, it)| b.claimants(id.as_str()) != *it).map(|(id, _)| id)
                },
            ),
        );
        let others = shaken.chain(edited).chain(gone).map(|(id, _)| id);
        let principals = Vec::from_iter(others.filter(|id| !renamed.contains(id)));
        let principals = principals.into_iter().chain(renamed).cloned().map(Party::Principal);
        let groups = self.after.holders.idp_groups().map(|(_, id)| Party::Idp(id.clone()));
        let guests = self.before.guest_home.or(self.after.guest_home).map(|_| Party::Guests);
        guests.into_iter().chain(groups).chain(principals).collect()
    }

    /// Whether only an edit of its own could change its access. It holds for most principals after
    /// a small change.
    fn stands_firm(&self, node: &PrincipalNode) -> bool {
        node.registration.is_some_and(|it| !it.disabled)
            && node.delegations().is_empty()
            && node.slots().all(|slot| self.steady.contains(&slot))
    }

    fn of(&self, party: &Party) -> Vec<(Place, Delta)> {
        let sides = [self.before, self.after].map(|snapshot| Side::of(snapshot, party));
        let [was, is] = &sides;
        let untouched = was.has_same_inputs(is)
            && !is.roles().any(|role| self.edited_roles.contains(&role))
            && (self.passed.is_empty()
                || !is.turning_points().iter().any(|it| self.passed.contains(it)));
        if untouched && self.changed_resources.is_empty() {
            return Vec::new();
        }
        let variants = Variant::all(&sides, self.now);
        let mut found = Vec::new();
        let mut resources = self.changed_resources.clone();
        if !untouched {
            let at_scope = |scope| {
                let mut lineage = self.after.holders.lineage(scope);
                let old = lineage.find(|slot| self.before.paths.level(*slot).is_some());
                let targets = [
                    old.and_then(|old| self.before.target_at(old, "")),
                    self.after.target_at(scope, ""),
                ];
                self.compare(party, &sides, &targets, &variants, false)
            };
            let points = [was.turning_points(), is.turning_points(), self.moved.clone()].concat();
            for (region, deltas) in self.after.regions(points, at_scope) {
                found
                    .extend(deltas.into_iter().map(|delta| (Place::Scopes(region.clone()), delta)));
            }
            resources.extend(sides.iter().flat_map(Side::granted_resources));
            let owners = sides.iter().flat_map(Side::with_delegators);
            resources.extend(owners.filter_map(|owner| self.hidden.get(owner)).flatten());
        }
        for id in resources {
            let deltas = self.compare(party, &sides, &self.targets_on(id), &variants, true);
            found.extend(deltas.into_iter().map(|delta| (Place::Resource(id.clone()), delta)));
        }
        found
    }

    /// Where a resource has no record, services are taken to say what the other side's record does.
    fn targets_on(&self, id: &ResourceId) -> [Option<Target<'a>>; 2] {
        [(self.before, self.after), (self.after, self.before)].map(|(this, other)| {
            this.target_on(id.as_str()).ok()?.or_else(|| {
                let record = other.deciding_record(id.as_str())?;
                let mut lineage = other.lineage(record.scope?).filter_map(|id| this.holders.ou(id));
                lineage.find_map(|scope| {
                    this.target_at(scope, record.owner.as_ref().map_or("", |it| it.as_str()))
                })
            })
        })
    }

    fn compare(
        &self,
        party: &Party,
        [was, is]: &[Side<'_>; 2],
        [then, now]: &[Option<Target<'_>>; 2],
        variants: &[Variant],
        on_resource: bool,
    ) -> Vec<Delta> {
        let mut all = Vec::<Delta>::new();
        let mut found = Vec::new();
        let unlisted = [then, now]
            .iter()
            .any(|it| it.as_ref().is_some_and(|it| it.visibility == Visibility::Unlisted));
        for variant in variants.iter().filter(|it| {
            if on_resource { it.owner.is_none() && (unlisted || !it.listing) } else { !it.listing }
        }) {
            let ((had, was_blocked), (has, is_blocked)) =
                (was.keys(then, variant, self.now), is.keys(now, variant, self.now));
            let relevant = match party {
                Party::Idp(_) => was_blocked,
                _ => was_blocked.intersection(&self.by_idp_groups),
            };
            let opened = relevant.minus(&is_blocked).minus(&has);
            for (gains, with_idp_groups, keys) in [
                (true, false, has.minus(&had)),
                (false, false, had.minus(&has)),
                (true, true, opened),
            ] {
                if keys.is_empty() {
                    continue;
                }
                let alike = all
                    .iter()
                    .filter(|it| (it.gains, it.with_idp_groups) == (gains, with_idp_groups));
                let new = alike
                    .filter(|it| it.variant.is_weaker_than(variant))
                    .fold(keys.clone(), |new, it| new.minus(&it.keys));
                let delta = Delta { gains, with_idp_groups, variant: variant.clone(), keys };
                found.extend((!new.is_empty()).then(|| Delta { keys: new, ..delta.clone() }));
                all.push(delta);
            }
        }
        found
    }
}

fn steady_nodes(before: &Snapshot, after: &Snapshot) -> HashSet<Slot> {
    let grants_alike = BTreeSet::from_iter(before.grants()) == BTreeSet::from_iter(after.grants())
        && before.roles.keys().implies_like(after.roles.keys());
    let is_steady = |slot: &Slot| {
        let [was, is] =
            [before, after].map(|it| it.holders.reach(*slot).map(|reach| &reach.holders));
        grants_alike
            && was == is
            && before.holders.rule_lists(*slot).eq(after.holders.rule_lists(*slot))
    };
    after.holders.nodes().map(|(slot, _)| slot).filter(is_steady).collect()
}
