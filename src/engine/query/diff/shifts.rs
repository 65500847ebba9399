//! Puts a comparison's deltas in order, with their keys spelled out.

use std::cmp::Reverse;

use foldhash::{HashMap, HashSet};

use super::{AccessDiff, Delta, Party, Place, Shift, side::Variant};
use crate::{
    engine::{
        Snapshot,
        query::{KeyList, Region},
        roles::KeySet,
    },
    model::{Amount, OuId, Pattern},
};

impl AccessDiff {
    pub(super) fn list(
        &mut self,
        after: &Snapshot,
        found: HashMap<(Place, Delta), Vec<Party>>,
        most: usize,
    ) {
        let mut found = Vec::from_iter(found);
        found.iter_mut().for_each(|(_, parties)| parties.sort_unstable());
        found.sort_by_cached_key(|((place, it), parties)| {
            let Variant { from, owner, .. } = &it.variant;
            (
                it.with_idp_groups,
                Reverse(parties.len()),
                parties.first().cloned(),
                place.clone(),
                *from,
                owner.clone(),
            )
        });
        let (gains, losses): (Vec<_>, Vec<_>) =
            found.into_iter().partition(|((_, it), _)| it.gains);
        for (gains, found) in [(true, gains), (false, losses)] {
            if let Some(top) = common_top(after, found.iter().map(|((place, _), _)| place)) {
                let distinct = HashSet::from_iter(found.iter().map(|((_, it), _)| &it.keys));
                let keys =
                    distinct.into_iter().fold(KeySet::default(), |all, keys| all.union(keys));
                let total =
                    Delta { gains, with_idp_groups: false, variant: Variant::default(), keys };
                self.totals.push(shift(
                    after,
                    Place::Scopes(Region { top, except: Vec::new() }),
                    total,
                    Vec::new(),
                ));
            }
            self.summarized |= found.len() > most;
            let first = found.into_iter().take(most);
            self.shifts
                .extend(first.map(|((place, delta), parties)| shift(after, place, delta, parties)));
        }
    }
}

/// The lowest OU that all the places are in.
fn common_top<'a>(snapshot: &Snapshot, places: impl Iterator<Item = &'a Place>) -> Option<OuId> {
    let tops = HashSet::from_iter(places.filter_map(|place| match place {
        Place::Scopes(region) => Some(region.top),
        Place::Resource(id) => {
            snapshot.deciding_record(id.as_str()).and_then(|it| it.scope).or(snapshot.root())
        }
    }));
    tops.into_iter().reduce(|top, other| {
        let above = HashSet::from_iter(snapshot.lineage(top));
        snapshot.lineage(other).find(|id| above.contains(id)).unwrap_or(top)
    })
}

fn shift(snapshot: &Snapshot, place: Place, delta: Delta, parties: Vec<Party>) -> Shift {
    let Delta { gains, with_idp_groups, variant: Variant { owner, from, above, listing }, keys } =
        delta;
    let (everything, vocabulary) = (Pattern::everything(), &snapshot.roles.keys().vocabulary);
    let patterns = [&everything].into_iter().chain(vocabulary.patterns());
    let keys =
        KeyList::new(patterns.zip(vocabulary.atoms().map(|atom| keys.contains(atom))), false);
    let above =
        above.and_then(|(name, bits)| Some((name, Amount::new(f64::from_bits(bits)).ok()?)));
    Shift { gains, parties, place, keys, owner, from, above, listing, with_idp_groups }
}
