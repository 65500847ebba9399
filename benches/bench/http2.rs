//! As little of HTTP/2 as it takes to make one kind of unary gRPC call.
//!
//! A general client costs as much as a server does, and would be what the benchmark measures.

use std::collections::HashMap;

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

const DATA: u8 = 0;
const HEADERS: u8 = 1;
const RST_STREAM: u8 = 3;
const SETTINGS: u8 = 4;
const PING: u8 = 6;
const GOAWAY: u8 = 7;
const WINDOW_UPDATE: u8 = 8;

const END_STREAM: u8 = 1;
const ACK: u8 = 1;
const END_HEADERS: u8 = 4;

const FIRST_WINDOW: usize = 65_535;
const WINDOW_STEP: usize = 1 << 24;
/// POST, http, and the four fields that the first call put into the server's table.
const SAME_HEADERS: [u8; 6] = [0x83, 0x86, 0x80 | 65, 0x80 | 64, 0x80 | 63, 0x80 | 62];

/// `T` is what the caller remembers about each call in progress.
pub struct Connection<T> {
    socket: TcpStream,
    input: Vec<u8>,
    output: Vec<u8>,
    headers: Vec<u8>,
    next_stream: u32,
    open: HashMap<u32, (T, Vec<u8>)>,
    /// What the server is ready to receive, and what it has sent since it was last given room.
    window: usize,
    received: usize,
}

impl<T> Connection<T> {
    pub async fn to(address: &str, path: &str) -> Self {
        let socket = TcpStream::connect(address).await.unwrap();
        socket.set_nodelay(true).unwrap();
        let text = |text: &str| [&[text.len() as u8], text.as_bytes()].concat();
        let headers = [
            vec![0x83, 0x86, 0x40 | 4],
            text(path),
            vec![0x40 | 1],
            text(address),
            vec![0x40 | 31],
            text("application/grpc"),
            vec![0x40],
            text("te"),
            text("trailers"),
        ];
        let mut output = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n".to_vec();
        put(&mut output, SETTINGS, 0, 0, &[]);
        put(&mut output, WINDOW_UPDATE, 0, 0, &(2 * WINDOW_STEP as u32).to_be_bytes());
        let (input, open) = (Vec::with_capacity(1 << 16), HashMap::new());
        let (headers, window) = (headers.concat(), FIRST_WINDOW);
        Self { socket, input, output, headers, next_stream: 1, open, window, received: 0 }
    }

    pub fn in_progress(&self) -> usize {
        self.open.len()
    }

    pub fn has_room_for(&self, body: &[u8]) -> bool {
        body.len() <= self.window
    }

    /// `body` has to fit one frame.
    pub fn send(&mut self, body: &[u8], call: T) {
        put(&mut self.output, HEADERS, END_HEADERS, self.next_stream, &self.headers);
        put(&mut self.output, DATA, END_STREAM, self.next_stream, body);
        self.open.insert(self.next_stream, (call, Vec::new()));
        SAME_HEADERS.as_slice().clone_into(&mut self.headers);
        self.next_stream += 2;
        self.window -= body.len();
    }

    pub async fn flush(&mut self) {
        self.socket.write_all(&self.output).await.unwrap();
        self.output.clear();
    }

    /// Waits for some input, and passes on each message that is complete. Safe to cancel.
    pub async fn receive(&mut self, mut answered: impl FnMut(T, &[u8])) {
        assert_ne!(self.socket.read_buf(&mut self.input).await.unwrap(), 0, "the server hung up");
        let mut rest = self.input.as_slice();
        while let Some((&[a, b, c, kind, flags, ref stream @ ..], after)) =
            rest.split_first_chunk::<9>()
            && let Some((payload, after)) =
                after.split_at_checked(u32::from_be_bytes([0, a, b, c]) as usize)
        {
            let stream = u32::from_be_bytes(*stream);
            match kind {
                DATA => {
                    self.open.get_mut(&stream).unwrap().1.extend(payload);
                    self.received += payload.len();
                }
                HEADERS if flags & END_STREAM != 0 => {
                    let (call, body) = self.open.remove(&stream).unwrap();
                    answered(call, body.get(5..).expect("an error has no message"));
                }
                SETTINGS if flags & ACK == 0 => put(&mut self.output, SETTINGS, ACK, 0, &[]),
                PING if flags & ACK == 0 => put(&mut self.output, PING, ACK, 0, payload),
                WINDOW_UPDATE if stream == 0 => {
                    self.window += u32::from_be_bytes(payload.try_into().unwrap()) as usize;
                }
                RST_STREAM | GOAWAY => panic!("the server gave up: {payload:?}"),
                _ => {}
            }
            rest = after;
        }
        self.input.drain(..self.input.len() - rest.len());
        if self.received >= WINDOW_STEP {
            self.received -= WINDOW_STEP;
            put(&mut self.output, WINDOW_UPDATE, 0, 0, &(WINDOW_STEP as u32).to_be_bytes());
        }
    }
}

fn put(output: &mut Vec<u8>, kind: u8, flags: u8, stream: u32, payload: &[u8]) {
    output.extend(&(payload.len() as u32).to_be_bytes()[1..]);
    output.extend([kind, flags]);
    output.extend(stream.to_be_bytes());
    output.extend(payload);
}
