//! What an apply would do. It goes as far as the guards, and then rolls back.

use std::collections::BTreeMap;

use serde_json::Value;

use super::{
    Admin, Caller, Result,
    access::Access,
    apply::{Prepared, count},
    at_length, audit,
};
use crate::{
    engine::{Snapshot, query::AccessDiff},
    model::{Name, RecordKind},
    policy::{Bundle, Renderer},
    store,
};

const RECORDS_SHOWN: usize = 200;
const SHIFTS_SHOWN: usize = 200;

pub struct Preview {
    pub catalogs: Vec<Name>,
    pub orgs: Vec<OrgPreview>,
}

pub struct OrgPreview {
    pub after: Snapshot,
    pub changes: BTreeMap<RecordKind, [usize; 3]>,
    /// The first few, each before and after.
    pub records: Vec<[Option<Value>; 2]>,
    pub access: AccessDiff,
}

impl Admin {
    pub async fn preview(&self, caller: &Caller, bundle: &Bundle, prune: bool) -> Result<Preview> {
        let Prepared { transaction, catalogs, orgs } = self.prepare(caller, bundle, prune).await?;
        // The rest needs no lock.
        store::rollback(transaction).await?;
        let orgs = orgs.into_iter().map(|(writing, reviewed)| {
            Access::new(&writing.first, caller, writing.now)?.require(
                "authz:access:read",
                None,
                None,
            )?;
            writing.require_administrator()?;
            let mut difference = reviewed.step.difference;
            reviewed.narrowed.into_iter().for_each(|narrowed| difference.extend(narrowed));
            let (mut then, mut now) =
                (Renderer::new(&writing.first), Renderer::new(&writing.current));
            let records = difference.pairs().take(RECORDS_SHOWN).map(|(old, new)| {
                [(old, &mut then), (new, &mut now)].map(|(record, renderer)| {
                    Some(audit::describe(renderer, record?, &mut Default::default()))
                })
            });
            let records = records.collect();
            let access = writing.first.access_diff(&writing.current, writing.now, SHIFTS_SHOWN);
            Ok(OrgPreview { changes: count(&difference), records, access, after: writing.current })
        });
        Ok(Preview {
            catalogs: catalogs.iter().map(|(_, new)| new.name.clone()).collect(),
            orgs: at_length(|| orgs.collect::<Result<_>>())?,
        })
    }
}
