//! What one write does to an organization's records.

use foldhash::HashMap;

use super::{Record, Row};

#[derive(Clone, Debug, Default)]
pub struct Difference {
    pub created: Vec<Row>,
    /// Each row as it was and as it becomes.
    pub changed: Vec<(Row, Row)>,
    pub removed: Vec<Row>,
}

impl Difference {
    pub fn between(before: &[Row], after: &[Row]) -> Self {
        let mut unmatched: HashMap<_, _> =
            before.iter().map(|it| (it.record.identity(), it)).collect();
        let mut difference = Self::default();
        for row in after {
            difference.put(unmatched.remove(&row.record.identity()).cloned(), row.clone());
        }
        difference.removed.extend(unmatched.into_values().cloned());
        difference.removed.sort_unstable_by(|a, b| a.record.identity().cmp(&b.record.identity()));
        difference
    }

    /// Notes that `new` takes the place of `old`, which has its identity.
    pub fn put(&mut self, old: Option<Row>, new: Row) {
        match old {
            None => self.created.push(new),
            Some(old) if old != new => self.changed.push((old, new)),
            Some(_) => {}
        }
    }

    /// Like [`Self::put`], for a write that is not an apply: a file's record stays the file's.
    pub fn put_record(&mut self, old: Option<Row>, record: Record) {
        let applied = old.as_ref().is_some_and(|old| old.applied);
        self.put(old, Row { record, applied });
    }

    pub fn extend(&mut self, more: Self) {
        self.created.extend(more.created);
        self.changed.extend(more.changed);
        self.removed.extend(more.removed);
    }

    /// The rows that are there afterwards.
    pub fn written(&self) -> impl Iterator<Item = &Row> {
        self.created.iter().chain(self.changed.iter().map(|(_, new)| new))
    }

    /// Each record before and after, less those that only an apply's ownership changed for.
    pub fn pairs(&self) -> impl Iterator<Item = (Option<&Record>, Option<&Record>)> {
        let removed = self.removed.iter().map(|old| (Some(&old.record), None));
        let changed = self.changed.iter().map(|(old, new)| (Some(&old.record), Some(&new.record)));
        let created = self.created.iter().map(|new| (None, Some(&new.record)));
        removed.chain(changed.filter(|(old, new)| old != new)).chain(created)
    }

    pub fn touches(&self, kind: impl Fn(&Record) -> bool) -> bool {
        self.pairs().any(|(old, new)| old.or(new).is_some_and(&kind))
    }

    pub fn size(&self) -> usize {
        self.created.len() + self.changed.len() + self.removed.len()
    }
}
