//! What an organization's permission entries say about keys: declared, reserved and implied.

use foldhash::HashMap;

use super::{
    key_set::KeySet,
    vocabulary::{Atom, Vocabulary},
};
use crate::{
    engine::{order, shared::Heap},
    model::{Entry, Pattern},
};

/// Whose `implies` count.
#[derive(Clone, Copy)]
pub enum Implied {
    /// An organization's own entries never expand a catalog role.
    ByCatalogs,
    ByAll,
}

#[derive(Default)]
pub struct Keys {
    pub vocabulary: Vocabulary,
    pub declared: KeySet,
    pub reserved: KeySet,
    pub audited: KeySet,
    /// For each entry with `implies`, all that comes with it.
    by_catalogs: HashMap<Pattern, KeySet>,
    by_all: HashMap<Pattern, KeySet>,
    heap: usize,
}

impl Keys {
    /// `named` are the patterns of the roles.
    pub fn new<'a>(
        built_in: &[&'a Entry],
        own: &[&'a Entry],
        named: impl Iterator<Item = &'a Pattern>,
    ) -> Self {
        let all = [own, built_in].concat();
        let of_entries = all.iter().flat_map(|it| it.implies.iter().chain([&it.key]));
        let vocabulary = Vocabulary::new(of_entries.chain(named));
        let reserved = built_in.iter().filter(|it| it.reserved).map(|it| &it.key);
        let (by_catalogs, by_all) = (closures(&vocabulary, built_in), closures(&vocabulary, &all));
        let sets = by_catalogs.values().chain(by_all.values());
        Self {
            heap: vocabulary.heap() + sets.map(|set| 64 + set.heap()).sum::<usize>(),
            declared: vocabulary.touched_by(all.iter().map(|it| &it.key)),
            reserved: vocabulary.touched_by(reserved),
            audited: vocabulary.touched_by(all.iter().filter(|it| it.audit).map(|it| &it.key)),
            by_catalogs,
            by_all,
            vocabulary,
        }
    }

    /// The keys that `patterns` match, with those that they imply.
    pub fn expand(&self, patterns: &[Pattern], implied: Implied) -> KeySet {
        let closures = match implied {
            Implied::ByCatalogs => &self.by_catalogs,
            Implied::ByAll => &self.by_all,
        };
        let implied = patterns.iter().filter_map(|it| closures.get(it)).flat_map(KeySet::ranges);
        self.vocabulary.touched_by(patterns).union(&implied.collect())
    }

    /// What a delegation's `patterns` let through. For patterns that are not interned, this and the
    /// next include the rest of their atoms.
    pub fn expand_all(&self, patterns: &[Pattern]) -> KeySet {
        self.expand(patterns, Implied::ByAll)
    }

    /// What a grant's or a custom role's `patterns` give.
    pub fn granted(&self, patterns: &[Pattern]) -> KeySet {
        self.expand_all(patterns).minus(&self.reserved)
    }

    /// What comes with `patterns` through `implies`.
    pub fn implied(&self, patterns: &[Pattern]) -> KeySet {
        patterns.iter().filter_map(|it| self.by_all.get(it)).flat_map(KeySet::ranges).collect()
    }

    /// Whether every grant and delegation means the same under `other`, which is numbered alike.
    pub fn implies_like(&self, other: &Self) -> bool {
        self.by_all == other.by_all && self.reserved == other.reserved
    }

    /// Whether `patterns`, which need not be interned, match or imply `key`.
    pub fn any_gives(&self, patterns: &[Pattern], key: &str, atom: Atom) -> bool {
        patterns.iter().any(|pattern| {
            pattern.matches(key) || self.by_all.get(pattern).is_some_and(|set| set.contains(atom))
        })
    }
}

fn closures(vocabulary: &Vocabulary, entries: &[&Entry]) -> HashMap<Pattern, KeySet> {
    let implying = entries.iter().filter(|entry| !entry.implies.is_empty());
    let implies: HashMap<&Pattern, &[Pattern]> =
        implying.map(|it| (&it.key, &*it.implies)).collect();
    let next = |pattern| implies.get(pattern).copied().unwrap_or_default();
    implies
        .keys()
        .map(|&key| (key.clone(), vocabulary.touched_by(order::reachable(next(key), next))))
        .collect()
}

impl Heap for Keys {
    fn heap(&self) -> usize {
        self.heap
    }
}
