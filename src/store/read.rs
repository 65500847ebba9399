//! Reads an organization's records.

use futures_util::TryStreamExt;
use sqlx::AssertSqlSafe;

use super::{
    Connection, OrgId, Result,
    decode::Columns,
    tables::{TABLES, Table},
};
use crate::model::Row;

pub async fn read_rows(connection: &mut Connection, org: OrgId) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for table in &TABLES {
        read_table(connection, org, table, None, |row| rows.push(row)).await?;
    }
    Ok(rows)
}

/// Streams a table's records, or those of the topics with these `subjects`.
pub(super) async fn read_table(
    connection: &mut Connection,
    org: OrgId,
    table: &Table,
    subjects: Option<&[String]>,
    mut receive: impl FnMut(Row),
) -> Result<()> {
    let Table { name, only, .. } = table;
    let columns = table.selected();
    let select =
        format!("SELECT {columns}, applied FROM lictor.{name} WHERE org_id = $1 AND {only}");
    let query = match table.subject.zip(subjects) {
        Some(((column, kind), subjects)) => {
            // One index lookup for each subject, whatever the statistics say.
            let sql = format!(
                "SELECT it.* FROM unnest($2::text[]) AS subject,
                 LATERAL ({select} AND {column} = subject::{kind} OFFSET 0) AS it"
            );
            sqlx::query(AssertSqlSafe(sql)).bind(org.0).bind(subjects)
        }
        None => sqlx::query(AssertSqlSafe(select)).bind(org.0),
    };
    let mut rows = query.fetch(connection);
    while let Some(row) = rows.try_next().await? {
        receive(table.row(&mut Columns::new(&row))?);
    }
    Ok(())
}
