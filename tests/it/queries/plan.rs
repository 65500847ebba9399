//! The access diff against brute force over Check.

use fastrand::Rng;
use lictor::internals::{
    engine::{
        Snapshot,
        query::{Owner, Party, Place, Shift},
    },
    model::{Difference, Scope},
    policy::{Policy, Source},
};

use super::{has, is_allow, lookups::covers};
use crate::{
    everyday::everyday_edit,
    model::{Ask, Genes, IDP_GROUPS, KEYS, Principal, Spec, TIMES, random_ask},
    support::seeds,
};

const NOW: &str = TIMES[0];

struct Change {
    specs: [Spec; 2],
    snapshots: [Snapshot; 2],
}

impl Change {
    /// Whether it is allowed before and after. `ask.scope` is a path afterwards. A new OU counts as
    /// its parent, and a missing record as a service that says what the other side's record does.
    fn answers(&self, ask: &Ask) -> Option<[bool; 2]> {
        let [before, after] = &self.snapshots;
        let other =
            self.snapshots.iter().find_map(|it| Some((it, it.deciding_record(&ask.resource)?)));
        let (tree, scope, owner) = match other {
            Some((tree, record)) => (
                tree,
                record.scope?,
                record.owner.as_ref().map(|it| it.to_string()).unwrap_or_default(),
            ),
            None => (after, after.resolve(Scope::Path(&ask.scope))?, ask.owner.clone()),
        };
        Some([before, after].map(|snapshot| {
            let scope = std::iter::successors(Some(scope), |id| tree.ou(*id)?.parent)
                .find(|id| snapshot.ou(*id).is_some())
                .unwrap();
            is_allow(
                Ask { scope: scope.to_string(), owner: owner.clone(), ..ask.clone() }
                    .put_to(snapshot),
            )
        }))
    }

    /// Whether the shift speaks of this check, or of one that it follows from.
    fn is_about(&self, shift: &Shift, ask: &Ask) -> bool {
        let after = &self.snapshots[1];
        let record = after.deciding_record(&ask.resource);
        let owner = record.map_or(ask.owner.clone(), |it| {
            it.owner.as_ref().map(|it| it.to_string()).unwrap_or_default()
        });
        let path = record.map_or(ask.scope.clone(), |it| after.spell_ou(it.scope.unwrap()));
        let is_party = |party: &Party| match party {
            Party::Principal(id) => id.as_str() == ask.principal,
            Party::Guests => self
                .specs
                .iter()
                .all(|spec| spec.principals.iter().all(|it| it.id != ask.principal)),
            Party::Idp(id) => ask.idp_groups == [id.to_string()],
        };
        shift.parties.iter().any(is_party)
            && has(&shift.keys, &ask.permission)
            && match &shift.place {
                Place::Scopes(region) => covers(after, region, &path),
                Place::Resource(id) => {
                    id.as_str() == ask.resource || record.is_some_and(|base| base.id == *id)
                }
            }
            && match &shift.owner {
                Some(Owner::Itself) => owner == ask.principal,
                Some(Owner::Delegator(id)) => owner == id.as_str(),
                None => true,
            }
            && shift.from.is_none_or(|from| from.to_string() <= ask.at)
            && shift
                .above
                .as_ref()
                .is_none_or(|(name, above)| ask.usage.get(name.as_str()) > Some(&above.get()))
            && shift.listing <= ask.listing
    }

    fn reaches(&self, total: &Shift, ask: &Ask) -> bool {
        let Place::Scopes(region) = &total.place else { return false };
        has(&total.keys, &ask.permission)
            && (!ask.resource.is_empty() || covers(&self.snapshots[1], region, &ask.scope))
    }

    /// The checks that a shift speaks of, with its conditions just met.
    fn asks_of(&self, shift: &Shift, party: &Party) -> Vec<Ask> {
        let (principal, idp_groups) = match party {
            Party::Principal(id) => (id.to_string(), Vec::new()),
            Party::Guests => ("user:stranger".into(), Vec::new()),
            Party::Idp(id) => ("user:blank".into(), vec![id.to_string()]),
        };
        let ask = Ask {
            owner: match &shift.owner {
                Some(Owner::Itself) => principal.clone(),
                Some(Owner::Delegator(id)) => id.to_string(),
                None => String::new(),
            },
            at: shift.from.map_or(NOW.into(), |from| from.to_string()),
            usage: shift
                .above
                .iter()
                .map(|(name, above)| (name.to_string(), above.get() + 0.1))
                .collect(),
            listing: shift.listing,
            principal,
            idp_groups,
            ..Ask::default()
        };
        let places = match &shift.place {
            Place::Resource(id) => vec![Ask { resource: id.to_string(), ..ask }],
            Place::Scopes(region) => {
                let inside = self.specs[1]
                    .ous
                    .iter()
                    .filter(|ou| covers(&self.snapshots[1], region, &ou.path));
                inside.take(3).map(|ou| Ask { scope: ou.path.clone(), ..ask.clone() }).collect()
            }
        };
        let keys = KEYS.iter().filter(|key| has(&shift.keys, key));
        keys.flat_map(|key| {
            places.iter().map(|ask| Ask { permission: key.to_string(), ..ask.clone() })
        })
        .collect()
    }
}

#[test]
fn the_diff_has_every_change_of_an_answer_and_nothing_else() {
    let (mut changed, mut claimed) = (0, 0);
    for seed in seeds(120) {
        let random = &mut Rng::with_seed(seed);
        let mut genes = Genes::new(random);
        let mut specs = [(); 2].map(|()| {
            genes.mutate(random);
            let mut spec = genes.policy("acme");
            spec.principals.push(Principal {
                id: "user:blank".into(),
                home: "/acme".into(),
                disabled: false,
            });
            spec
        });
        if seed % 3 == 0 {
            specs[1] = everyday_edit(&specs[0], random);
        }
        let [before, after] = specs
            .each_ref()
            .map(|it| Policy::parse(&[Source::new("policy", it.file())]).unwrap().orgs.remove(0));
        let edited = before
            .snapshot
            .with(&Difference::between(&before.rows, &after.rows), after.snapshot.catalogs())
            .0;
        let diff = before.snapshot.access_diff(&edited, NOW.parse().unwrap(), usize::MAX);
        let change = Change { specs, snapshots: [before.snapshot, edited] };
        let context =
            || format!("seed {seed}\n{}\n{}", change.specs[0].file(), change.specs[1].file());

        for shift in diff.shifts.iter().filter(|it| !it.with_idp_groups) {
            for ask in shift.parties.iter().flat_map(|party| change.asks_of(shift, party)) {
                assert_eq!(
                    change.answers(&ask),
                    Some([!shift.gains, shift.gains]),
                    "{shift:?}\n{ask:?}\n{}",
                    context()
                );
                claimed += 1;
            }
        }
        for mut ask in (0..1_500).map(|_| random_ask(&change.specs[1], random)).collect::<Vec<_>>()
        {
            ask.usage = ask
                .usage
                .into_iter()
                .take(1)
                .map(|(name, amount)| (name.to_lowercase(), amount))
                .collect();
            ask.scope.clone_from(&random.choice(&change.specs[1].ous).unwrap().path);
            ask.idp_groups.clear();
            if random.u8(..8) == 0 {
                (ask.principal, ask.idp_groups) =
                    ("user:blank".into(), vec![IDP_GROUPS[random.usize(..3)].into()]);
            }
            if let Some([had, has]) = change.answers(&ask).filter(|[had, has]| had != has) {
                let listed = diff
                    .shifts
                    .iter()
                    .any(|it| it.gains == has && !it.with_idp_groups && change.is_about(it, &ask));
                assert!(
                    listed && (diff.gaining > 0 || had),
                    "{ask:?} was {had}\n{:#?}\n{}",
                    diff.shifts,
                    context()
                );
                assert!(
                    diff.totals.iter().any(|it| it.gains == has && change.reaches(it, &ask)),
                    "{ask:?}\n{}",
                    context()
                );
                changed += 1;
            }
        }
    }
    assert!(changed > 1_000 && claimed > 5_000, "{changed} answers changed, {claimed} claims");
}
