//! The steps of a write to an organization that is locked: plan, validate, guard, store, audit.

use super::{
    Admin, Caller, Cause, Change, Error, Result, Written,
    access::Access,
    at_length, audit, dependents,
    plan::{Planner, Step},
};
use crate::{
    engine::{Fault, Kind, Snapshot, guard},
    model::{Difference, Effect, Record, RecordKind, Timestamp, quoted},
    store::{self, Connection, Org},
};

/// A step with more records than this is reviewed off the threads that serve requests.
const SMALL: usize = 100;

/// An organization that is locked, and what the transaction has made of it so far.
pub(super) struct Writing<'a> {
    admin: &'a Admin,
    caller: &'a Caller,
    pub org: Org,
    pub now: Timestamp,
    pub first: Snapshot,
    pub current: Snapshot,
    unbinds_admin_role: bool,
}

/// A step that has passed review and is yet to be stored.
pub(super) struct Reviewed {
    pub step: Step,
    /// Before and after the step's own records.
    states: [Snapshot; 2],
    /// Each round of narrowing that follows from it.
    pub narrowed: Vec<Difference>,
}

impl<'a> Writing<'a> {
    pub fn new(admin: &'a Admin, caller: &'a Caller, org: Org, first: Snapshot) -> Self {
        let (now, current) = (super::now(), first.clone());
        Self { admin, caller, org, now, first, current, unbinds_admin_role: false }
    }

    pub fn access(&self) -> Result<Access> {
        Access::new(&self.current, self.caller, self.now)
    }

    pub async fn change(&mut self, connection: &mut Connection, change: Change) -> Result<Step> {
        let (action, _, field) = change.call();
        let planner = Planner {
            connection: &mut *connection,
            catalogs: &self.admin.catalogs,
            org: self.org.head.org,
            snapshot: &self.current,
            caller: self.caller,
            now: self.now,
            access: self.access()?,
            step: Step::default(),
        };
        let mut step = planner.plan(change).await.map_err(|error| error.within(field))?;
        let after = self.validate(&mut step).map_err(|error| error.within(field))?;
        let reviewed = self.review(step, after)?;
        self.perform(connection, action, reviewed).await
    }

    /// The snapshot after the step.
    pub fn after(&self, step: &Step) -> Result<Snapshot> {
        let catalogs = step.catalogs.as_deref().unwrap_or(self.current.catalogs());
        let (after, cycles) = self.current.with(&step.difference, catalogs);
        cycles.first().map_or(Ok(after), |cycle| Err(Cause::Cycle.because(cycle)))
    }

    /// Checks the records that the step writes, and returns the snapshot after it.
    fn validate(&self, step: &mut Step) -> Result<Snapshot> {
        let after = self.after(step)?;
        let Difference { created, changed, .. } = &mut step.difference;
        let rows = created
            .iter_mut()
            .map(|new| (None, new))
            .chain(changed.iter_mut().map(|(old, new)| (Some(&*old), new)));
        for (old, new) in rows {
            after.respell(&mut new.record);
            // A stray pattern that was left in place does not stand in the way of other edits.
            let known = old.map(|old| self.current.flaws(&old.record)).unwrap_or_default();
            let Some(flaw) = after.flaws(&new.record).into_iter().find(|it| !known.contains(it))
            else {
                continue;
            };
            let (cause, is_public) = match flaw.fault {
                Fault::Unknown(Kind::Permission) => (Cause::InvalidValue, true),
                Fault::Unknown(kind) => (Cause::UnknownReference, kind == Kind::Role),
                Fault::PastLimit(_) => (Cause::LimitExceeded, false),
                _ => (Cause::InvalidValue, false),
            };
            // A near match would name something that the caller may not be allowed to read.
            let suggest = is_public || self.access()?.is_unrestricted();
            return Err(
                cause.at(flaw.field, if suggest { after.describe(&flaw) } else { flaw.message() })
            );
        }
        Ok(after)
    }

    /// Runs the guard against escalation, and looks at what the step does to other records.
    pub fn review(&mut self, step: Step, after: Snapshot) -> Result<Reviewed> {
        use RecordKind::{Entry, Ou, Role, Settings, Uses};
        let redefines = step.catalogs.is_some()
            || step.difference.touches(|it| [Entry, Role, Settings, Uses].contains(&it.kind()));
        let before = self.current.clone();
        let work = || {
            if let Some(actor) = self.caller.actor().filter(|_| !step.exempt) {
                guard::check_write(&before, &after, &step.difference, actor, self.now)?;
            }
            let (mut narrowed, mut states) = (Vec::new(), [before.clone(), after.clone()]);
            if !redefines {
                return Ok((narrowed, after.clone()));
            }
            loop {
                let more = dependents::narrowing(
                    &states[0],
                    &states[1],
                    step.prunes || !narrowed.is_empty(),
                )?;
                if more.size() == 0 {
                    break;
                }
                states = [states[1].clone(), states[1].with(&more, after.catalogs()).0];
                narrowed.push(more);
            }
            let [_, last] = states;
            Ok::<_, Error>((narrowed, last))
        };
        let moves_an_ou = step.difference.changed.iter().any(|(old, _)| old.record.kind() == Ou);
        let lengthy = redefines || moves_an_ou || step.difference.size() > SMALL;
        let (narrowed, last) = if lengthy { at_length(work) } else { work() }?;

        let admin_binding = (before.admin_role(), before.root(), Effect::Allow);
        self.unbinds_admin_role |= step.difference.removed.iter().any(|row| {
            matches!(&row.record, Record::Binding(it) if (Some(&it.role), Some(it.scope), it.effect) == admin_binding)
        });
        self.current = last;
        Ok(Reviewed { step, states: [before, after], narrowed })
    }

    pub async fn perform(
        &self,
        connection: &mut Connection,
        action: &'static str,
        reviewed: Reviewed,
    ) -> Result<Step> {
        self.store(connection, &reviewed.step.difference).await?;
        self.follow_up(connection, action, reviewed).await
    }

    /// Once the step's own records are stored: stores what it narrowed, and audits both.
    pub async fn follow_up(
        &self,
        connection: &mut Connection,
        action: &'static str,
        reviewed: Reviewed,
    ) -> Result<Step> {
        let Reviewed { step, states: [before, after], narrowed } = reviewed;
        let entries = audit::entries(self.caller, action, &step.difference, [&before, &after]);
        store::append_audit(connection, Some(&self.org), entries).await?;
        for mut difference in narrowed {
            // A file's role stays the file's. A narrowed grant or delegation is a new record, and
            // goes at the next apply if the one that it replaces would have.
            let mut applied = Vec::new();
            for old in
                difference.removed.iter().chain(difference.changed.iter().map(|(old, _)| old))
            {
                let stored = store::find_row(connection, self.org.head.org, &old.record).await?;
                applied.extend(stored.filter(|row| row.applied));
            }
            for new in difference
                .created
                .iter_mut()
                .chain(difference.changed.iter_mut().map(|(_, new)| new))
            {
                new.applied =
                    applied.iter().any(|old| dependents::narrows(&new.record, &old.record));
            }
            self.store(connection, &difference).await?;
            let entries = audit::entries(self.caller, action, &difference, [&after, &after]);
            store::append_audit(connection, Some(&self.org), entries).await?;
        }
        Ok(step)
    }

    async fn store(&self, connection: &mut Connection, difference: &Difference) -> Result<()> {
        store::remove_rows(connection, self.org.head.org, &difference.removed, &mut |_| {}).await?;
        Ok(store::put_rows(connection, self.org.head.org, difference, &mut |_| {}).await?)
    }

    /// Runs the guard for the last administrator, on the transaction as a whole.
    pub async fn finish(self, connection: &mut Connection) -> Result<Written> {
        self.require_administrator()?;
        let org = store::find_org(connection, self.org.name.as_str()).await?.unwrap_or(self.org);
        Ok(Written {
            revision: org.head.revision,
            snapshot: self.current,
            difference: Difference::default(),
            subject: None,
        })
    }

    pub fn require_administrator(&self) -> Result<()> {
        let Self { first, current, now, .. } = self;
        let refuse = |what: &str| {
            Err(Cause::LastAdministrator.because(format_args!(
                "this would leave organization {} {what}",
                quoted(&self.org.name)
            )))
        };
        let guesses = self
            .caller
            .actor()
            .map(|it| it.id.clone())
            .into_iter()
            .chain(self.admin.administrators.get(&self.org.head.org));
        if !Vec::from_iter(guesses).iter().any(|id| current.is_administrator(id, *now))
            && first.admin_role().is_some()
        {
            match at_length(|| current.find_administrator(*now)) {
                Some(id) => self.admin.administrators.insert(self.org.head.org, id.clone()),
                None if at_length(|| first.find_administrator(*now)).is_some() => {
                    return refuse("without an administrator");
                }
                None => {}
            }
        }
        if self.unbinds_admin_role {
            match at_length(|| [first, current].map(|it| it.admin_role_bound_until(*now))) {
                [Some(_), None] => {
                    return refuse("without a binding of its admin role at the root");
                }
                [Some(was), Some(is)]
                    if is < was && at_length(|| current.find_administrator(*now)).is_none() =>
                {
                    return refuse(&format!(
                        "without a binding of its admin role at the root from {is} on"
                    ));
                }
                _ => {}
            }
        }
        Ok(())
    }
}
