//! Changes catalogs, which is a write to every organization that uses them.

use std::{collections::BTreeMap, sync::Arc};

use super::Error;
use crate::{
    engine::Snapshot,
    model::{Catalog, Name, quoted},
    policy,
    store::{self, Connection},
};

/// Upgrades the schema, and the presets to this binary's. Returns the version before and after.
pub async fn migrate(connection: &mut Connection) -> Result<(i64, i64), Error> {
    let versions = store::migrate(connection).await?;
    let mut transaction = store::begin_write(connection).await?;
    store::lock_catalogs(&mut transaction, true).await?;
    let stored = store::all_catalogs(&mut transaction).await?;
    for catalog in prepare(&mut transaction, &stored, &policy::presets(), &[]).await? {
        store::put_catalog(&mut transaction, &catalog).await?;
    }
    store::commit(transaction).await?;
    Ok(versions)
}

/// Returns those of `wanted` that differ from `stored`, having checked that they break no
/// organization that uses them. Those in `resolved` are the caller's to check.
pub(super) async fn prepare(
    connection: &mut Connection,
    stored: &[Arc<Catalog>],
    wanted: &[Arc<Catalog>],
    resolved: &[&Name],
) -> Result<Vec<Arc<Catalog>>, Error> {
    let changed =
        Vec::from_iter(wanted.iter().filter(|catalog| !stored.contains(catalog)).cloned());
    let mut users = BTreeMap::new();
    for Catalog { name, .. } in changed.iter().map(|catalog| &**catalog) {
        if let Some(other) =
            stored.iter().find(|it| it.name != *name && it.name.key() == name.key())
        {
            let (name, other) = (quoted(name), quoted(&other.name));
            return Err(Error::Refused(format!(
                "catalog {name} is stored as {other}; spell it that way"
            )));
        }
        users.extend(
            store::users_of_catalog(connection, name).await?.into_iter().map(|it| (it.key(), it)),
        );
    }
    users.retain(|key, _| resolved.iter().all(|name| name.key() != *key));

    let catalog = |name: &Name| changed.iter().chain(stored).find(|it| it.name == *name).cloned();
    for name in users.values() {
        let Some(org) = store::lock_org(connection, name.as_str()).await? else { continue };
        let rows = store::read_rows(connection, org.head.org).await?;
        let (snapshot, _) = Snapshot::build(name, rows.iter().map(|row| &row.record), catalog);
        for record in rows.iter().map(|row| &row.record) {
            if let Some(flaw) = snapshot.flaws(record).first() {
                let (org, what, why) = (quoted(name), record.identity(), flaw.message());
                return Err(Error::Refused(format!(
                    "the catalog would break {what} of organization {org}: {why}"
                )));
            }
        }
    }
    Ok(changed)
}
