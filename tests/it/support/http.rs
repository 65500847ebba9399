//! Plain HTTP, with a path sent exactly as it is given.

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use super::eventually;

/// The status and the body. `line` is as in `GET /path`.
pub async fn http(address: &str, line: &str, headers: &[(&str, &str)]) -> (u16, String) {
    let headers = String::from_iter(headers.iter().map(|(name, it)| format!("{name}: {it}\r\n")));
    let request =
        format!("{line} HTTP/1.1\r\nhost: {address}\r\nconnection: close\r\n{headers}\r\n");
    let (mut socket, mut response) = (TcpStream::connect(address).await.unwrap(), String::new());
    socket.write_all(request.as_bytes()).await.unwrap();
    socket.read_to_string(&mut response).await.unwrap();
    let (head, body) = response.split_once("\r\n\r\n").unwrap();
    (head.split(' ').nth(1).unwrap().parse().unwrap(), body.into())
}

pub async fn listens(address: &str) {
    eventually(&format!("{address} listens"), async || TcpStream::connect(address).await.is_ok())
        .await;
}
