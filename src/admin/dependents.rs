//! What a change to roles, entries, catalogs or settings does to the records that it left alone.

use std::sync::Arc;

use foldhash::HashSet;

use super::{Cause, Result};
use crate::{
    engine::{Fault, Flaw, Snapshot},
    model::{Delegation, Difference, Effect, Grant, Name, Pattern, Patterns, Record, Row, quoted},
};

/// Refuses the change if it breaks one of them, and otherwise returns those to narrow. `prunes`
/// says whether a pattern may become undeclared.
///
/// A delegation is always narrowed to its role, so that none can stand in the way of a revoke.
pub fn narrowing(before: &Snapshot, after: &Snapshot, prunes: bool) -> Result<Difference> {
    let bound =
        |roles: &[&Name]| [Effect::Allow, Effect::Deny].iter().any(|it| after.binds(roles, *it));
    let vanished = Vec::from_iter(
        before.roles().map(|it| &it.name).filter(|it| after.role(it.as_str()).is_none()),
    );
    if bound(&vanished)
        && let Some(name) = vanished.iter().find(|name| bound(&[name]))
    {
        return Err(Cause::InUse
            .because(format_args!("role {} would vanish while it is bound", quoted(name))));
    }
    for name in after
        .roles()
        .map(|it| &it.name)
        .filter(|it| before.has_patterns(it) && !after.has_patterns(it))
    {
        if after.binds(&[name], Effect::Deny) {
            return Err(Cause::InUse
                .because(format_args!("a deny of role {} would take nothing away", quoted(name))));
        }
    }

    let (present, mut narrowed) = (Vec::from_iter(dependents(after)), Difference::default());
    for record in &present {
        let mut flaws = after.flaws(record);
        if flaws.is_empty() {
            continue;
        }
        let known = before.flaws(record);
        flaws.retain(|flaw| !known.contains(flaw));
        let tolerated = |flaw: &&Flaw| {
            flaw.is_stray_pattern() && (prunes || matches!(flaw.fault, Fault::OutsideRole(_)))
        };
        if let Some(flaw) = flaws.iter().find(|flaw| !tolerated(flaw)) {
            return Err(Cause::InUse.because(format_args!(
                "this would break {}: {}",
                record.identity(),
                flaw.message()
            )));
        }
        let row = |record| Row { record, applied: false };
        let new = prune(after, record, &flaws).map(row);
        narrowed.extend(Difference::between(&[row(record.clone())], new.as_slice()));
    }
    if !narrowed.created.is_empty() {
        // Two may be narrowed to the same, or one to what is there already.
        let mut taken = HashSet::from_iter(present.iter().map(Record::identity));
        let created = std::mem::take(&mut narrowed.created);
        let new = created.iter().filter(|row| taken.insert(row.record.identity()));
        narrowed.created = new.cloned().collect();
    }
    Ok(narrowed)
}

fn dependents(snapshot: &Snapshot) -> impl Iterator<Item = Record> {
    let uses = snapshot.catalogs().iter().map(|it| Record::Uses { catalog: it.name.clone() });
    (uses.chain([Record::Settings(snapshot.settings().clone())]))
        .chain(snapshot.own_entries().cloned().map(Record::Entry))
        .chain(snapshot.custom_roles().cloned().map(Record::Role))
        .chain(snapshot.grants().cloned().map(Record::Grant))
        .chain(snapshot.delegations().cloned().map(Record::Delegation))
}

/// The record without its stray patterns, or `None` if nothing is left of it. What restricts is
/// never pruned, since that would widen access: `except`, `denies`, and a role that a deny lists.
fn prune(snapshot: &Snapshot, record: &Record, flaws: &[Flaw]) -> Option<Record> {
    let without_strays = |field: &str, patterns: &Patterns| -> Patterns {
        let stray = |pattern: &Pattern| {
            flaws.iter().any(|it| it.field == field && it.value == pattern.as_str())
        };
        patterns.iter().filter(|pattern| !stray(pattern)).cloned().collect()
    };
    let denied = |role: &Name| snapshot.binds(&snapshot.role_and_heirs(role), Effect::Deny);
    let mut record = record.clone();
    match &mut record {
        Record::Role(role) if !flaws.is_empty() && !denied(&role.name) => {
            let role = Arc::make_mut(role);
            (role.permissions, role.own) = (
                without_strays("permissions", &role.permissions),
                without_strays("own", &role.own),
            );
        }
        Record::Grant(grant) => {
            let left = without_strays("permissions", &grant.permissions);
            Arc::make_mut(grant).permissions = Some(left).filter(|left| !left.is_empty())?;
        }
        Record::Delegation(delegation) => {
            if let Some(patterns) = &mut Arc::make_mut(delegation).permissions {
                *patterns = Some(without_strays("permissions", patterns))
                    .filter(|left| !left.is_empty())?;
            }
        }
        _ => {}
    }
    Some(record)
}

/// Whether `new` is what pruning could have left of `old`.
pub fn narrows(new: &Record, old: &Record) -> bool {
    match (new, old) {
        (Record::Grant(new), Record::Grant(old)) => {
            **new == Grant { permissions: new.permissions.clone(), ..(**old).clone() }
        }
        (Record::Delegation(new), Record::Delegation(old)) => {
            **new == Delegation { permissions: new.permissions.clone(), ..(**old).clone() }
        }
        _ => new.identity() == old.identity(),
    }
}
