//! An organization's own row: its name, its revision and its lock.

use sqlx::{Row, postgres::PgRow};
use uuid::Uuid;

use super::{Connection, Result, decode::Columns};
use crate::model::Name;

/// An organization that is deleted and made again has a new one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct OrgId(pub Uuid);

/// One state of one organization.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Head {
    pub org: OrgId,
    pub revision: u64,
    /// Tells this state from one with the same revision in a restored database.
    pub mark: Uuid,
}

#[derive(Clone, Debug)]
pub struct Org {
    pub name: Name,
    pub head: Head,
}

pub(super) fn head(row: &PgRow) -> Result<Head> {
    Ok(Head {
        org: OrgId(row.try_get("id")?),
        revision: row.try_get::<i64, _>("revision")?.unsigned_abs(),
        mark: row.try_get("mark")?,
    })
}

async fn org_by_name(
    connection: &mut Connection,
    sql: &'static str,
    name: &str,
) -> Result<Option<Org>> {
    let row = sqlx::query(sql).bind(name).fetch_optional(connection).await?;
    row.map(|row| Ok(Org { name: Columns::new(&row).parsed()?, head: head(&row)? })).transpose()
}

pub async fn find_org(connection: &mut Connection, name: &str) -> Result<Option<Org>> {
    let sql = "SELECT name, id, revision, mark FROM lictor.orgs WHERE lictor.fold(name) = lictor.fold($1)";
    org_by_name(connection, sql, name).await
}

/// Takes the lock that every write to the organization takes, until the transaction ends.
pub async fn lock_org(connection: &mut Connection, name: &str) -> Result<Option<Org>> {
    let sql = "SELECT name, id, revision, mark FROM lictor.orgs
               WHERE lictor.fold(name) = lictor.fold($1) FOR NO KEY UPDATE";
    org_by_name(connection, sql, name).await
}

/// Returns false if the name is taken.
pub async fn create_org(connection: &mut Connection, name: &Name) -> Result<bool> {
    let insert = sqlx::query("INSERT INTO lictor.orgs (name) VALUES ($1) ON CONFLICT DO NOTHING");
    Ok(insert.bind(name.as_str()).execute(connection).await?.rows_affected() == 1)
}

/// The heads of those of `orgs` that exist.
pub async fn heads(
    connection: &mut Connection,
    orgs: impl Iterator<Item = OrgId>,
) -> Result<Vec<Head>> {
    let select = sqlx::query("SELECT id, revision, mark FROM lictor.orgs WHERE id = ANY ($1)");
    let ids = Vec::from_iter(orgs.map(|id| id.0));
    select.bind(ids).fetch_all(connection).await?.iter().map(head).collect()
}
