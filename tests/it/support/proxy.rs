//! Stands between a sidecar and PostgreSQL, to count and to break what passes.

use std::sync::{
    Arc,
    atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{
        TcpListener, TcpStream,
        tcp::{OwnedReadHalf, OwnedWriteHalf},
    },
    sync::watch,
};

use super::Db;

pub struct Proxy {
    pub url: String,
    state: Arc<State>,
}

#[derive(Default)]
struct State {
    /// Statements that clients have run.
    statements: AtomicUsize,
    /// Among those, the ones that the heartbeat ran.
    heartbeats: AtomicUsize,
    down: watch::Sender<bool>,
    drops_notifications: AtomicBool,
}

impl Proxy {
    pub async fn to(db: &Db) -> Self {
        let target = db.url.split(['@', '/']).nth(3).unwrap().to_string();
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = db.sidecar_url.replace(&target, &listener.local_addr().unwrap().to_string());
        let proxy = Self { url: url + "?sslmode=disable", state: Arc::default() };
        let state = proxy.state.clone();
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                tokio::spawn(relay(client, target.clone(), state.clone()));
            }
        });
        proxy
    }

    /// Statements other than the heartbeat's.
    pub fn queries(&self) -> usize {
        self.state.statements.load(SeqCst)
    }

    pub fn heartbeats(&self) -> usize {
        self.state.heartbeats.load(SeqCst)
    }

    /// While down, it closes every connection.
    pub fn set_down(&self, down: bool) {
        self.state.down.send_replace(down);
    }

    pub fn drop_notifications(&self) {
        self.state.drops_notifications.store(true, SeqCst);
    }
}

async fn relay(client: TcpStream, target: String, state: Arc<State>) -> std::io::Result<()> {
    let server = TcpStream::connect(target).await?;
    client.set_nodelay(true).and(server.set_nodelay(true))?;
    let ((from_client, to_client), (from_server, to_server)) =
        (client.into_split(), server.into_split());
    let mut down = state.down.subscribe();
    tokio::select! {
        biased;
        _ = down.wait_for(|down| *down) => Ok(()),
        ended = requests(from_client, to_server, &state) => ended,
        ended = responses(from_server, to_client, &state) => ended,
    }
}

async fn requests(
    mut from: OwnedReadHalf,
    mut to: OwnedWriteHalf,
    state: &State,
) -> std::io::Result<()> {
    // The first message has no type.
    to.write_all(&message(&mut from, 0).await?).await?;
    let mut heartbeat_statement = None;
    loop {
        let message = message(&mut from, 1).await?;
        let mut fields = message[5..]
            .split(|byte| *byte == 0)
            .map(|it| String::from_utf8_lossy(it).into_owned());
        match (message[0], fields.next(), fields.next()) {
            (b'P', name, Some(sql)) if sql.starts_with("SELECT id, revision, mark FROM") => {
                heartbeat_statement = name
            }
            (b'B', _, name) if name == heartbeat_statement => {
                _ = state.heartbeats.fetch_add(1, SeqCst)
            }
            (b'B' | b'Q', ..) => _ = state.statements.fetch_add(1, SeqCst),
            _ => {}
        }
        to.write_all(&message).await?;
    }
}

async fn responses(
    mut from: OwnedReadHalf,
    mut to: OwnedWriteHalf,
    state: &State,
) -> std::io::Result<()> {
    loop {
        let message = message(&mut from, 1).await?;
        if !(message[0] == b'A' && state.drops_notifications.load(SeqCst)) {
            to.write_all(&message).await?;
        }
    }
}

/// One message of PostgreSQL's protocol: its type, its length and the rest.
async fn message(from: &mut OwnedReadHalf, type_bytes: usize) -> std::io::Result<Vec<u8>> {
    let mut message = vec![0; type_bytes + 4];
    from.read_exact(&mut message).await?;
    let length = u32::from_be_bytes(message[type_bytes..].try_into().unwrap());
    message.resize(type_bytes + length as usize, 0);
    from.read_exact(&mut message[type_bytes + 4..]).await?;
    Ok(message)
}
