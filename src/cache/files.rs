//! Serves policy files.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use arc_swap::ArcSwap;
use foldhash::HashMap;
use smol_str::SmolStr;
use tokio::sync::watch;

use super::Statistics;
use crate::{
    model::{Name, folded},
    policy::Policy,
    store::Versioned,
};

type Orgs = HashMap<SmolStr, Arc<Versioned>>;

pub struct FileCache {
    orgs: ArcSwap<Orgs>,
    only_org: Option<Name>,
    pub(super) reload_failed: AtomicBool,
    pub(super) changed: watch::Sender<()>,
}

impl FileCache {
    /// Serves `policy` as revision 1.
    pub fn fixed(policy: Policy) -> Arc<Self> {
        let only = policy.orgs.first().filter(|_| policy.orgs.len() == 1);
        let only_org = only.map(|org| org.snapshot.org().clone());
        Arc::new(Self {
            orgs: ArcSwap::from_pointee(by_name(policy, 1)),
            only_org,
            reload_failed: AtomicBool::new(false),
            changed: watch::Sender::new(()),
        })
    }

    pub(super) fn replace(&self, policy: Policy, revision: u64) {
        self.orgs.store(Arc::new(by_name(policy, revision)));
        self.changed.send_replace(());
    }

    pub fn get(&self, org: &str) -> Option<Arc<Versioned>> {
        self.orgs.load().get(&folded(org)).cloned()
    }

    pub(super) fn statistics(&self) -> Statistics {
        let orgs = self.orgs.load();
        Statistics {
            orgs: orgs.len(),
            bytes: orgs.values().map(|org| org.snapshot.bytes()).sum(),
            reload_failed: self.reload_failed.load(Relaxed),
            database: None,
        }
    }

    pub fn only_org(&self) -> Option<&Name> {
        self.only_org.as_ref()
    }
}

fn by_name(policy: Policy, revision: u64) -> Orgs {
    let snapshots = policy.orgs.into_iter().map(|org| org.snapshot);
    snapshots.map(|it| (it.org().key(), Arc::new(Versioned::unstored(it, revision)))).collect()
}
