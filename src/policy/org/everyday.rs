//! The quick way to an everyday change: bindings and memberships come and go, and principals come.
//!
//! None of these can break a principal, membership or binding that stays. So those that the stored
//! snapshot has already are only ticked off: not read from the database, built anew or checked.

use foldhash::HashSet;

use super::{Contents, Stored, kept, rows};
use crate::{
    engine::Snapshot,
    model::{Difference, Record, Row},
    policy::{declared::Declared, reader::Reader},
};

impl Reader<'_> {
    /// `stored` need not have the principals, memberships and bindings that a file made, other than
    /// disabled principals. `None` if the change is of another kind, or the file has any problem.
    pub(in crate::policy) fn everyday_change(
        &mut self,
        Contents { mut declared, .. }: Contents<'_>,
        stored: Stored<'_>,
        current: &Snapshot,
    ) -> Option<Difference> {
        let given =
            HashSet::from_iter(stored.rows.iter().filter_map(|row| current.tick(&row.record)));
        let tick =
            |it: &Declared<'_>| current.tick(&it.record).filter(|tick| !given.contains(tick));
        let found = side_by_side(&declared, tick)?;
        let mut ticks = Vec::from_iter(found.iter().flatten().copied());
        let mut found = found.into_iter();
        declared.retain(|_| found.next().flatten().is_none());
        ticks.extend(given);
        self.drop_duplicates(&mut declared);

        let dropped =
            current.unticked(ticks)?.into_iter().map(|record| Row { record, applied: true });
        let before = Vec::from_iter(stored.rows.iter().cloned().chain(dropped));
        let kept = kept(stored, &declared);
        let after = rows(current, declared, kept);
        let difference = Difference::between(&before, &after);
        let is_everyday = difference.pairs().all(|pair| match pair {
            // Otherwise the file has it twice.
            (None, Some(Record::Principal(new))) => current.principal(&new.id).is_none(),
            (None, Some(record)) | (Some(record), None) => {
                matches!(record, Record::Membership(_) | Record::Binding(_))
            }
            _ => false,
        });
        if !is_everyday || !self.problems.is_empty() {
            return None;
        }
        let (next, cycles) = current.with(&difference, current.catalogs());
        let is_sound =
            cycles.is_empty() && after.iter().all(|row| next.flaws(&row.record).is_empty());
        is_sound.then_some(difference)
    }
}

/// Maps the two halves of a long list at once, since each lookup mostly waits for memory.
fn side_by_side<T: Sync, R: Send>(items: &[T], each: impl Fn(&T) -> R + Sync) -> Option<Vec<R>> {
    const LONG: usize = 50_000;
    let map = |items: &[T]| Vec::from_iter(items.iter().map(&each));
    if items.len() < LONG {
        return Some(map(items));
    }
    let (first, second) = items.split_at(items.len() / 2);
    std::thread::scope(|scope| {
        let other = std::thread::Builder::new().spawn_scoped(scope, || map(second)).ok()?;
        let mut mapped = map(first);
        mapped.extend(other.join().ok()?);
        Some(mapped)
    })
}
