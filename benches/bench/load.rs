//! A load generator that varies its requests and checks every answer.
//!
//! It speaks HTTP/2 itself, with requests that are encoded beforehand, to cost less than a server.

use std::{
    cell::Cell,
    time::{Duration, Instant},
};

use bytes::Bytes;
use futures_util::{StreamExt, stream::FuturesUnordered};
use h2::client::SendRequest;
use prost::Message;

use crate::measure::{Core, Times, cpu_time, on};

const CONNECTIONS: usize = 4;
const STREAMS: usize = 16;

pub struct Call {
    body: Bytes,
    expected: Vec<bool>,
}

impl Call {
    pub fn new(request: impl Message, expected: impl IntoIterator<Item = bool>) -> Self {
        let length = (request.encoded_len() as u32).to_be_bytes();
        Self {
            body: [&[0][..], &length, &request.encode_to_vec()].concat().into(),
            expected: expected.into_iter().collect(),
        }
    }
}

pub struct Load {
    pid: u32,
    uri: http::Uri,
    calls: Vec<Call>,
    next: Cell<usize>,
    answers: fn(&[u8]) -> Vec<bool>,
    connections: Vec<SendRequest<Bytes>>,
}

pub struct Throughput {
    pub calls_a_second: f64,
    pub server_time_a_call: Duration,
}

impl Load {
    pub async fn new(
        pid: u32,
        address: &str,
        path: &str,
        calls: Vec<Call>,
        answers: fn(&[u8]) -> Vec<bool>,
    ) -> Self {
        let mut connections = Vec::new();
        for _ in 0..CONNECTIONS {
            let socket = tokio::net::TcpStream::connect(address).await.unwrap();
            socket.set_nodelay(true).unwrap();
            let (sender, connection) = h2::client::Builder::new()
                .initial_connection_window_size(1 << 24)
                .handshake(socket)
                .await
                .unwrap();
            tokio::spawn(connection);
            connections.push(sender);
        }
        let uri = format!("http://{address}/{path}").parse().unwrap();
        Self { pid, uri, calls, next: Cell::new(0), answers, connections }
    }

    async fn call(&self, connection: usize) {
        let call = &self.calls[self.next.replace(self.next.get() + 1) % self.calls.len()];
        let header = http::HeaderValue::from_static;
        let request = http::Request::post(self.uri.clone())
            .header(http::header::CONTENT_TYPE, header("application/grpc"))
            .header(http::header::TE, header("trailers"));
        let mut sender = self.connections[connection % CONNECTIONS].clone().ready().await.unwrap();
        let (response, mut stream) = sender.send_request(request.body(()).unwrap(), false).unwrap();
        stream.send_data(call.body.clone(), true).unwrap();
        let (head, mut body) = response.await.unwrap().into_parts();
        let mut message = Vec::new();
        while let Some(part) = body.data().await {
            let part = part.unwrap();
            body.flow_control().release_capacity(part.len()).unwrap();
            message.extend_from_slice(&part);
        }
        let trailers = body.trailers().await.unwrap().unwrap_or(head.headers);
        assert_eq!(trailers["grpc-status"], "0", "{trailers:?}");
        assert_eq!((self.answers)(&message[5..]), call.expected);
    }

    /// With each of its streams sending the next call as soon as it has an answer.
    pub async fn throughput(&self, period: Duration) -> Throughput {
        let (started, spent, first) = (Instant::now(), cpu_time(self.pid), self.next.get());
        let stream = async |index| {
            while started.elapsed() < period {
                self.call(index).await;
            }
        };
        on(
            Core::Client,
            FuturesUnordered::from_iter((0..CONNECTIONS * STREAMS).map(stream)).count(),
        )
        .await;
        let calls = (self.next.get() - first) as u32;
        Throughput {
            calls_a_second: f64::from(calls) / started.elapsed().as_secs_f64(),
            server_time_a_call: (cpu_time(self.pid) - spent) / calls,
        }
    }

    pub async fn one_at_a_time(&self, count: usize) -> Vec<Duration> {
        let timed = async |_| {
            let started = Instant::now();
            self.call(0).await;
            started.elapsed()
        };
        on(Core::Client, futures_util::stream::iter(0..count).then(timed).collect()).await
    }

    /// Times count from when a call was due, so a stall shows in all the calls that it holds up.
    pub async fn at_rate(&self, calls_a_second: u32, period: Duration) -> Times {
        let (started, gap) = (Instant::now(), Duration::from_secs(1) / calls_a_second);
        let timed = async |index: u32| {
            self.call(index as usize).await;
            (started + gap * index).elapsed()
        };
        let run = async {
            let (mut pending, mut times) = (FuturesUnordered::new(), Vec::new());
            for index in 0..calls_a_second * period.as_secs() as u32 {
                // Timers are too coarse, so it spins.
                while started.elapsed() < gap * index {
                    tokio::select! {
                        biased;
                        Some(time) = pending.next() => times.push(time),
                        () = tokio::task::yield_now() => {}
                    }
                }
                pending.push(timed(index));
            }
            times.into_iter().chain(pending.collect::<Vec<_>>().await).collect()
        };
        on(Core::Client, run).await
    }
}
