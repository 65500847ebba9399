//! Loads an organization's snapshot, and brings one up to date from the change log.
//!
//! Both have to run in one transaction that sees a single revision: a read, or a write that holds
//! the organization's lock.

use std::collections::{BTreeMap, BTreeSet};

use sqlx::Row;
use uuid::Uuid;

use super::{
    CatalogCache, Connection, Error, Head, Org, OrgId, Result, orgs,
    read::read_table,
    tables::{TABLES, Table},
};
use crate::engine::{Editor, Snapshot};

/// Past this many changed topics, loading afresh is about as quick.
const MOST_TOPICS: i64 = 50_000;

#[derive(Clone)]
pub struct Versioned {
    pub head: Head,
    pub snapshot: Snapshot,
    /// What [`Snapshot::interned_names`] was when it was last loaded whole.
    names_at_load: usize,
}

impl Versioned {
    /// A snapshot that comes from files, where only the revision means anything.
    pub fn unstored(snapshot: Snapshot, revision: u64) -> Self {
        let head = Head { org: OrgId(Uuid::nil()), revision, mark: Uuid::nil() };
        Self { head, names_at_load: snapshot.interned_names(), snapshot }
    }

    /// Whether names that are long deleted may take up most of it.
    pub fn is_cluttered(&self) -> bool {
        self.snapshot.interned_names() > 2 * self.names_at_load + 10_000
    }
}

pub enum CatchUp {
    Current,
    Advanced(Box<Versioned>),
    /// The log has a gap, does not list a revision's changes, or belongs to another history.
    LoadAfresh,
    OrgDeleted,
}

pub async fn load(
    connection: &mut Connection,
    org: &Org,
    catalogs: &CatalogCache,
) -> Result<Versioned> {
    let mut editor = Editor::new(org.name.clone());
    editor.use_catalogs(catalogs.used_by(connection, org.head.org).await?);
    for table in TABLES.iter().filter(|table| !table.topic.is_empty()) {
        read_table(connection, org.head.org, table, None, |row| editor.insert(row.record)).await?;
    }
    let snapshot = finish(editor).await?;
    Ok(Versioned { head: org.head, names_at_load: snapshot.interned_names(), snapshot })
}

pub async fn catch_up(
    connection: &mut Connection,
    from: &Versioned,
    catalogs: &CatalogCache,
) -> Result<CatchUp> {
    let sql = "
        SELECT id, revision, mark, log.topics, log.subjects FROM lictor.orgs
        LEFT JOIN LATERAL (
          SELECT sum(topics) AS listed FROM lictor.revisions WHERE org_id = $1 AND revision > $2
          HAVING count(topics) = orgs.revision - $2 AND sum(topics) <= $4
            AND bool_or(revision = $2 + 1 AND previous_mark = $3)
        ) AS unbroken ON true
        LEFT JOIN LATERAL (
          SELECT coalesce(array_agg(topic), '{}') AS topics, coalesce(array_agg(subject), '{}') AS subjects
          FROM lictor.changes
          WHERE org_id = $1 AND revision > $2 AND unbroken.listed IS NOT NULL
          HAVING count(*) = unbroken.listed
        ) AS log ON true
        WHERE id = $1";
    let Head { org, revision, mark } = from.head;
    let query = sqlx::query(sql).bind(org.0).bind(revision as i64).bind(mark).bind(MOST_TOPICS);
    let Some(row) = query.fetch_optional(&mut *connection).await? else {
        return Ok(CatchUp::OrgDeleted);
    };
    let head = orgs::head(&row)?;
    if head == from.head {
        return Ok(CatchUp::Current);
    }
    let log = row
        .try_get::<Option<Vec<String>>, _>("topics")?
        .zip(row.try_get::<Option<Vec<String>>, _>("subjects")?);
    let Some(changed) = log.and_then(|(topics, subjects)| by_table(topics, subjects)) else {
        return Ok(CatchUp::LoadAfresh);
    };

    let mut editor = Editor::after(&from.snapshot);
    for (table, subjects) in &changed {
        for subject in subjects {
            editor.forget(&(table.parse_topic)(subject)?);
        }
    }
    for (table, subjects) in &changed {
        if table.topic == "catalogs" {
            editor.use_catalogs(catalogs.used_by(connection, org).await?);
        } else {
            read_table(connection, org, table, Some(subjects), |row| editor.insert(row.record))
                .await?;
        }
    }
    let next =
        Versioned { head, snapshot: finish(editor).await?, names_at_load: from.names_at_load };
    Ok(CatchUp::Advanced(Box::new(next)))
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

/// On a thread of its own, since a large change would hold up the checks that share this one.
async fn finish(editor: Editor) -> Result<Snapshot> {
    let finished = tokio::task::spawn_blocking(|| editor.finish()).await;
    let (snapshot, cycles) = finished.map_err(|error| Error::Damaged(error.to_string()))?;
    cycles.first().map_or(Ok(snapshot), |cycle| Err(Error::Damaged(cycle.to_string())))
}
