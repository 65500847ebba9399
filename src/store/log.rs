//! Reads the change log.

use std::collections::{BTreeMap, BTreeSet};

use sqlx::Row;
use uuid::Uuid;

use super::{
    Connection, Head, OrgId, Result, orgs,
    tables::{TABLES, Table},
};
use crate::model::Topic;

/// A state of an organization that someone has seen. The mark may not be known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    pub revision: u64,
    pub mark: Option<Uuid>,
}

impl From<Head> for Position {
    fn from(head: Head) -> Self {
        Self { revision: head.revision, mark: Some(head.mark) }
    }
}

pub enum Log {
    /// The subjects that changed, by table.
    Listed(Vec<(&'static Table, Vec<String>)>),
    /// The revisions are all there, but with more changes than were listed or asked for.
    TooMany,
    /// It has been trimmed, or belongs to another history.
    Broken,
}

impl Log {
    pub fn topics(&self) -> Result<Option<Vec<Topic>>> {
        let Self::Listed(tables) = self else { return Ok(None) };
        let topics = tables
            .iter()
            .flat_map(|(table, subjects)| subjects.iter().map(|it| Ok((table.parse_topic)(it)?)));
        topics.collect::<Result<_>>().map(Some)
    }
}

/// The organization's head, and what changed after `from` up to `to`, or else up to that head.
pub async fn read_log(
    connection: &mut Connection,
    org: OrgId,
    from: Position,
    to: Option<Head>,
    most_topics: usize,
) -> Result<Option<(Head, Log)>> {
    let sql = "
        SELECT id, revision, mark, span.unbroken, span.listed, log.topics, log.subjects
        FROM lictor.orgs, LATERAL (SELECT coalesce($4, orgs.revision) AS last) AS until
        CROSS JOIN LATERAL (
          SELECT
            count(*) FILTER (WHERE revision <= last) = last - $2
              AND bool_or(revision = $2 + 1 AND previous_mark = coalesce($3, previous_mark))
              AND ($5 IS NULL OR $5 = orgs.mark OR bool_or(revision = last + 1 AND previous_mark = $5)) AS unbroken,
            sum(coalesce(topics, $6 + 1)) FILTER (WHERE revision <= last)::int8 AS listed
          FROM lictor.revisions WHERE org_id = $1 AND revision > $2 AND revision <= last + 1
        ) AS span
        CROSS JOIN LATERAL (
          SELECT coalesce(array_agg(topic), '{}') AS topics, coalesce(array_agg(subject), '{}') AS subjects
          FROM lictor.changes WHERE org_id = $1 AND revision > $2 AND revision <= last AND span.unbroken AND span.listed <= $6
        ) AS log
        WHERE id = $1";
    let query = sqlx::query(sql).bind(org.0).bind(from.revision as i64).bind(from.mark);
    let query = query
        .bind(to.map(|it| it.revision as i64))
        .bind(to.map(|it| it.mark))
        .bind(most_topics as i64);
    let Some(row) = query.fetch_optional(connection).await? else { return Ok(None) };
    let (topics, subjects): (Vec<String>, Vec<String>) =
        (row.try_get("topics")?, row.try_get("subjects")?);
    let log = match (row.try_get("unbroken")?, row.try_get::<Option<i64>, _>("listed")?) {
        (Some(true), Some(listed)) if listed == topics.len() as i64 => {
            by_table(topics, subjects).map_or(Log::TooMany, Log::Listed)
        }
        (Some(true), _) => Log::TooMany,
        _ => Log::Broken,
    };
    Ok(Some((orgs::head(&row)?, log)))
}

/// `None` if the log has a topic from a newer schema.
fn by_table(
    topics: Vec<String>,
    subjects: Vec<String>,
) -> Option<Vec<(&'static Table, Vec<String>)>> {
    let mut by_topic = BTreeMap::<String, BTreeSet<String>>::new();
    for (topic, subject) in topics.into_iter().zip(subjects) {
        by_topic.entry(topic).or_default().insert(subject);
    }
    let table = |topic: &str| TABLES.iter().find(|table| table.topic == topic);
    by_topic
        .into_iter()
        .map(|(topic, subjects)| Some((table(&topic)?, Vec::from_iter(subjects))))
        .collect()
}
