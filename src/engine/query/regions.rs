//! Describes where something holds in a few subtrees, by looking only where it can change.

use foldhash::HashMap;

use crate::{
    engine::{Snapshot, decide::Subject, holders::Slot, snapshot::Who},
    model::OuId,
};

/// An OU and all below it, less some subtrees.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Region {
    pub top: OuId,
    pub except: Vec<OuId>,
}

impl Snapshot {
    /// The scopes of all that bears on the subject's checks. Between them, its decisions are alike.
    pub(super) fn turning_points(&self, subject: &Subject<'_>) -> Vec<Slot> {
        let delegations = subject.delegations().iter();
        let lent =
            delegations.clone().flat_map(|it| self.rules_of(Who::Principal(&it.record.from)));
        let rules = subject.rule_lists(self).flatten().copied().chain(lent);
        rules.map(|rule| rule.scope).chain(delegations.map(|it| it.scope)).collect()
    }

    /// Divides the tree into regions of one `value`, which can change only at `points`.
    pub(super) fn regions<T: PartialEq>(
        &self,
        mut points: Vec<Slot>,
        mut value: impl FnMut(Slot) -> T,
    ) -> Vec<(Region, T)> {
        points.extend(self.paths.root());
        let mut points = Vec::from_iter(
            points
                .into_iter()
                .filter_map(|slot| Some((self.paths.level(slot)?, self.ou_id(slot)?, slot))),
        );
        points.sort_unstable();
        points.dedup();
        let (mut regions, mut region_of) =
            (Vec::<(Region, T)>::new(), HashMap::<Slot, usize>::default());
        for (_, top, slot) in points {
            let here = value(slot);
            let mut above = self.holders.lineage(slot);
            let outer = above.find_map(|slot| region_of.get(&slot).copied());
            match outer.and_then(|index| Some((index, regions.get_mut(index)?))) {
                Some((index, (_, there))) if *there == here => _ = region_of.insert(slot, index),
                outer => {
                    outer.into_iter().for_each(|(_, (region, _))| region.except.push(top));
                    region_of.insert(slot, regions.len());
                    regions.push((Region { top, except: Vec::new() }, here));
                }
            }
        }
        regions
    }
}
