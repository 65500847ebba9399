//! Installs, upgrades and uninstalls apps.

use super::Planner;
use crate::{
    admin::{Cause, Result},
    engine::{Snapshot, guard::Holdings},
    model::{App, AppParts, Pattern, Record, RecordKind, Segment, quoted},
};

impl Planner<'_> {
    pub(super) async fn install(&mut self, app: App) -> Result<()> {
        let (snapshot, id) = (self.snapshot, app.id.clone());
        let parts = app.parts().map_err(|invalid| Cause::InvalidValue.because(invalid))?;
        let new = Record::App(app.into());
        let old = self.stored(&new).await?;
        let is_upgrade = old.is_some();
        self.put(old, new)?;

        self.step.exempt = !is_upgrade && !names_keys_under(snapshot, &parts.namespace);
        if let Some(actor) = self.caller.actor().filter(|_| !self.step.exempt) {
            Holdings::of(snapshot, actor, self.now).require_everywhere(&parts.namespace)?;
        }
        let installed = self.installed().await?;
        let before =
            installed.iter().find(|(installed, _)| *installed == id).map(|(_, parts)| parts);
        for role in parts.roles() {
            let record = Record::Role(role.clone().into());
            if snapshot.role(role.name.as_str()).is_some()
                && !before.is_some_and(|it| has(it, &record))
            {
                return Err(Cause::AlreadyExists
                    .at("id", format_args!("role {} exists already", quoted(&role.name))));
            }
            let old = self.stored(&record).await?;
            self.step.difference.put_record(old, record);
        }
        let declared =
            foldhash::HashSet::from_iter(snapshot.entries().map(|(entry, _)| &entry.key));
        for entry in parts.entries.iter().filter(|entry| !declared.contains(&entry.key)) {
            self.step.difference.put_record(None, Record::Entry(entry.clone().into()));
        }
        if is_upgrade {
            return self.retire(&id, &installed, Some(&parts)).await;
        }
        let installer = self.caller.actor().map(|actor| &actor.id);
        if let Some(installer) = installer {
            self.register(installer, snapshot.settings().guest_home)?;
            self.bind_at_root(installer, &parts.admin_role.name)?;
        }
        if let Some((agent, role)) = &parts.agent {
            if installer != Some(agent) {
                self.register(agent, None)?;
            }
            self.bind_at_root(agent, &role.name)?;
        }
        Ok(())
    }

    pub(super) async fn uninstall(&mut self, id: &Segment) -> Result<()> {
        let old = self.named(RecordKind::App, "id", id.as_str()).await?;
        self.remove(old)?;
        let installed = self.installed().await?;
        self.retire(id, &installed, None).await
    }

    /// Removes the entries and roles that app `id` had, unless its `next` version or another app has them.
    async fn retire(
        &mut self,
        id: &Segment,
        installed: &[(Segment, AppParts)],
        next: Option<&AppParts>,
    ) -> Result<()> {
        self.step.prunes = true;
        let others = || {
            installed.iter().filter(|(other, _)| other != id).map(|(_, parts)| parts).chain(next)
        };
        let Some((_, parts)) = installed.iter().find(|(this, _)| this == id) else { return Ok(()) };
        for record in
            records(parts).into_iter().filter(|record| !others().any(|other| has(other, record)))
        {
            if let Record::Role(role) = &record {
                self.cascade_from_role(&role.name).await?;
            }
            let stored = self.stored(&record).await?;
            self.step.difference.removed.extend(stored);
        }
        Ok(())
    }

    pub(super) async fn require_no_app_has(&mut self, record: &Record, field: &str) -> Result<()> {
        match self.installed().await?.into_iter().find(|(_, parts)| has(parts, record)) {
            Some((id, _)) => Err(Cause::ReadOnly
                .at(field, format_args!("{} belongs to app {id}", record.identity()))),
            None => Ok(()),
        }
    }

    async fn installed(&mut self) -> Result<Vec<(Segment, AppParts)>> {
        let apps = self.rows(RecordKind::App, &[], None).await?.into_iter().filter_map(|row| {
            match row.record {
                Record::App(app) => Some((app.id.clone(), app.parts().ok()?)),
                _ => None,
            }
        });
        Ok(apps.collect())
    }
}

fn records(parts: &AppParts) -> Vec<Record> {
    let entries = parts.entries.iter().map(|entry| Record::Entry(entry.clone().into()));
    entries.chain(parts.roles().map(|role| Record::Role(role.clone().into()))).collect()
}

fn has(parts: &AppParts, record: &Record) -> bool {
    match record {
        Record::Entry(entry) => parts.entries.binary_search_by(|it| it.key.cmp(&entry.key)).is_ok(),
        Record::Role(role) => parts.roles().any(|it| it.name == role.name),
        _ => false,
    }
}

/// A wider wildcard, such as `*`, does not count: it was never about this app.
fn names_keys_under(snapshot: &Snapshot, namespace: &Pattern) -> bool {
    let of_entries =
        snapshot.entries().flat_map(|(entry, _)| entry.implies.iter().chain([&entry.key]));
    let of_grants = snapshot.grants().flat_map(|grant| grant.permissions.iter());
    let of_delegations =
        snapshot.delegations().flat_map(|it| it.permissions.iter().flat_map(|it| it.iter()));
    let mut named = snapshot
        .roles()
        .flat_map(|role| role.patterns())
        .chain(of_entries)
        .chain(of_grants)
        .chain(of_delegations);
    named.any(|pattern| namespace.matches(pattern.stem()))
}
