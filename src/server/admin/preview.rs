//! Plan's response, cut down to what a person can read.

use super::to_wire::{counts, open_patterns, subtree, time};
use crate::{
    admin::{OrgPreview, Preview},
    engine::{
        Snapshot,
        query::{Owner, Party, Place, Shift},
    },
    server::wire::texts,
    v1,
};

const HOLDERS_SHOWN: usize = 20;
const KEYS_SHOWN: usize = 100;

pub fn to_wire(Preview { catalogs, orgs }: Preview) -> v1::PlanResponse {
    v1::PlanResponse { catalogs: texts(catalogs), orgs: orgs.into_iter().map(org).collect() }
}

fn org(OrgPreview { after, changes, records, access }: OrgPreview) -> v1::PlannedOrg {
    let records = records.into_iter().map(|pair| {
        let [before, after] =
            pair.map(|record| record.map(|it| it.to_string()).unwrap_or_default());
        v1::RecordChange { before, after }
    });
    let shifts = |shifts: &[Shift]| shifts.iter().map(|it| shift(&after, it)).collect();
    v1::PlannedOrg {
        org: after.org().to_string(),
        changes: counts(changes),
        records: records.collect(),
        gaining: access.gaining as u64,
        losing: access.losing as u64,
        summarized: access.summarized,
        incomplete: access.incomplete,
        access: shifts(&access.shifts),
        totals: shifts(&access.totals),
    }
}

fn shift(snapshot: &Snapshot, shift: &Shift) -> v1::AccessChange {
    let holders = shift.parties.iter().take(HOLDERS_SHOWN).map(|party| match party {
        Party::Principal(id) => id.to_string(),
        Party::Idp(id) => format!("idp:{id}"),
        Party::Guests => "guests".into(),
    });
    let (subtree, resource) = match &shift.place {
        Place::Scopes(region) => (Some(subtree(snapshot, region)), String::new()),
        Place::Resource(id) => (None, id.to_string()),
    };
    let (limit, above) = shift
        .above
        .as_ref()
        .map(|(name, amount)| (name.to_string(), amount.get()))
        .unwrap_or_default();
    v1::AccessChange {
        gain: shift.gains,
        holders: holders.collect(),
        holder_count: shift.parties.len() as u64,
        subtree,
        resource,
        permissions: texts(shift.keys.keys.iter().take(KEYS_SHOWN)),
        permission_count: shift.keys.keys.len() as u64,
        patterns: open_patterns(&shift.keys.patterns),
        owner: match &shift.owner {
            None => String::new(),
            Some(Owner::Itself) => "itself".into(),
            Some(Owner::Delegator(id)) => id.to_string(),
        },
        from: time(shift.from),
        limit,
        above,
        listing: shift.listing,
        with_idp_groups: shift.with_idp_groups,
    }
}
