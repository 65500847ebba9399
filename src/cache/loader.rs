//! Loads whole organizations on a connection of its own, so that no load delays a revoke.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use smol_str::SmolStr;
use tokio::{sync::mpsc, time::timeout};

use crate::store::{self, CatalogCache, Connection, Database, Versioned};

const LOAD_TIMEOUT: Duration = Duration::from_secs(120);
/// Most sidecars load once, so the connection is not kept for long.
const IDLE: Duration = Duration::from_secs(2);

pub struct Loaded {
    pub key: SmolStr,
    pub started: Instant,
    pub result: store::Result<Option<Versioned>>,
}

pub async fn run(
    database: Database,
    catalogs: Arc<CatalogCache>,
    mut keys: mpsc::UnboundedReceiver<SmolStr>,
    done: mpsc::Sender<Loaded>,
) {
    let mut kept = None;
    loop {
        let key = match timeout(IDLE, keys.recv()).await {
            Ok(key) => key,
            Err(_) => {
                kept = None;
                keys.recv().await
            }
        };
        let Some(key) = key else { return };
        let started = Instant::now();
        let attempt = async {
            let mut connection = match kept.take() {
                Some(connection) => connection,
                None => database.connect().await?,
            };
            let loaded = timeout(LOAD_TIMEOUT, load(&mut connection, &key, &catalogs)).await??;
            kept = Some(connection);
            Ok(loaded)
        };
        let result = attempt.await;
        if done.send(Loaded { key, started, result }).await.is_err() {
            return;
        }
    }
}

async fn load(
    connection: &mut Connection,
    name: &str,
    catalogs: &CatalogCache,
) -> store::Result<Option<Versioned>> {
    let mut transaction = store::begin_read(connection).await?;
    let loaded = match store::find_org(&mut transaction, name).await? {
        Some(org) => Some(store::load(&mut transaction, &org, catalogs).await?),
        None => None,
    };
    store::commit(transaction).await?;
    Ok(loaded)
}
