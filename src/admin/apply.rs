//! Brings organizations and catalogs to what policy files say, in one transaction.

use std::collections::BTreeMap;

use serde::Serialize;
use smol_str::SmolStr;

use super::{Error, catalogs};
use crate::{
    model::{Name, Row, quoted},
    policy::{Bundle, Stored},
    store::{self, Connection, Difference, Org},
};

/// A write of this many records is worth new statistics for the planner.
const LARGE: usize = 10_000;

#[derive(Clone, Copy, Default)]
pub struct ApplyOptions {
    /// Also remove what no file made.
    pub prune: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Progress {
    Comparing,
    Writing { done: usize, total: usize },
    Committing,
}

#[derive(Debug, Serialize)]
pub struct Applied {
    /// The catalogs that were created or changed.
    pub catalogs: Vec<Name>,
    pub orgs: Vec<OrgOutcome>,
}

#[derive(Debug, Serialize)]
pub struct OrgOutcome {
    pub org: Name,
    pub revision: u64,
    /// By kind of record.
    pub changes: BTreeMap<&'static str, Counts>,
}

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Counts {
    pub created: usize,
    pub changed: usize,
    pub removed: usize,
}

pub async fn apply(
    connection: &mut Connection,
    bundle: &Bundle,
    ApplyOptions { prune }: ApplyOptions,
    progress: &mut (dyn FnMut(Progress) + Send),
) -> Result<Applied, Error> {
    progress(Progress::Comparing);
    let mut transaction = store::begin_write(connection).await?;
    store::lock_catalogs(&mut transaction, !bundle.catalogs().is_empty()).await?;
    let stored_catalogs = store::all_catalogs(&mut transaction).await?;
    let mut names = Vec::from_iter(bundle.org_names());
    // Two applies lock in the same order, so neither waits for the other for ever.
    names.sort_by_key(|name| name.key());
    let mut before = BTreeMap::<SmolStr, (Org, Vec<Row>)>::new();
    for name in &names {
        store::create_org(&mut transaction, name).await?;
        let org = lock(&mut transaction, name).await?;
        let rows = store::read_rows(&mut transaction, org.head.org).await?;
        before.insert(name.key(), (org, rows));
    }

    let rows_of = |name: &Name| before.get(&name.key()).map_or(&[][..], |(_, rows)| rows);
    let after = bundle.resolve(&stored_catalogs, |name| Stored { rows: rows_of(name), prune })?;
    let catalogs =
        catalogs::prepare(&mut transaction, &stored_catalogs, bundle.catalogs(), &names).await?;
    let differences = Vec::from_iter(after.iter().filter_map(|wanted| {
        let (org, rows) = before.get(&wanted.snapshot.org().key())?;
        Some((org, Difference::between(rows, &wanted.rows)))
    }));

    let (mut done, total) = (0, differences.iter().map(|(_, it)| it.size()).sum());
    let mut wrote = |rows| {
        done += rows;
        progress(Progress::Writing { done, total });
    };
    // Removals come first and catalogs second, so that a name is free before it is used again.
    for (org, difference) in &differences {
        store::remove_rows(&mut transaction, org.head.org, &difference.removed, &mut wrote).await?;
    }
    for catalog in &catalogs {
        store::put_catalog(&mut transaction, catalog).await?;
    }
    let mut orgs = Vec::new();
    for (org, difference) in &differences {
        store::put_rows(&mut transaction, org.head.org, &difference.written(), &mut wrote).await?;
        let revision = lock(&mut transaction, &org.name).await?.head.revision;
        orgs.push(OrgOutcome { org: org.name.clone(), revision, changes: count(difference) });
    }

    progress(Progress::Committing);
    if total >= LARGE {
        store::analyze(&mut transaction).await?;
    }
    store::commit(transaction).await?;
    Ok(Applied { catalogs: catalogs.iter().map(|catalog| catalog.name.clone()).collect(), orgs })
}

async fn lock(connection: &mut Connection, name: &Name) -> Result<Org, Error> {
    let deleted = || Error::Refused(format!("organization {} was deleted meanwhile", quoted(name)));
    store::lock_org(connection, name.as_str()).await?.ok_or_else(deleted)
}

fn count(difference: &Difference<'_>) -> BTreeMap<&'static str, Counts> {
    let mut counts = BTreeMap::<_, Counts>::new();
    let kind = |row: &Row| row.record.identity().kind();
    difference.created.iter().for_each(|row| counts.entry(kind(row)).or_default().created += 1);
    difference
        .changed
        .iter()
        .for_each(|(_, row)| counts.entry(kind(row)).or_default().changed += 1);
    difference.removed.iter().for_each(|row| counts.entry(kind(row)).or_default().removed += 1);
    counts
}
