//! `ramal health-check`, for containers that have no HTTP client.

use std::{
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    time::Duration,
};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpStream, lookup_host},
    time::timeout,
};

use super::{Result, flags::HealthCheckFlags, say};

const PATIENCE: Duration = Duration::from_secs(4);
const LONGEST_ANSWER: u64 = 16 << 10;

pub async fn check(flags: HealthCheckFlags) -> Result {
    let address = &flags.listen;
    let answer = timeout(PATIENCE, ask(address)).await.unwrap_or_else(|silence| Err(silence.into()));
    let answer = answer.map_err(|error| format!("no answer from {address}: {error}; is --listen the server's?"))?;
    let (head, body) = answer.split_once("\r\n\r\n").unwrap_or_default();
    let body: serde_json::Value = serde_json::from_str(body).unwrap_or_default();
    if head.split(' ').nth(1) == Some("200") && body["status"] == "ready" {
        say("ready");
        return Ok(());
    }
    Err(format!("{address} is not ready: {}", body["detail"].as_str().unwrap_or("the answer is not ramal's")).into())
}

async fn ask(address: &str) -> std::io::Result<String> {
    let addresses: Vec<SocketAddr> = lookup_host(address).await?.map(reachable).collect();
    let mut stream = TcpStream::connect(&addresses[..]).await?;
    stream.write_all(b"GET /readyz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n").await?;
    let mut answer = Vec::new();
    stream.take(LONGEST_ANSWER).read_to_end(&mut answer).await?;
    Ok(String::from_utf8_lossy(&answer).into_owned())
}

/// Where to call, from this machine, a server that listens on `address`.
pub fn reachable(mut address: SocketAddr) -> SocketAddr {
    match address.ip() {
        IpAddr::V4(Ipv4Addr::UNSPECIFIED) => address.set_ip(Ipv4Addr::LOCALHOST.into()),
        IpAddr::V6(Ipv6Addr::UNSPECIFIED) => address.set_ip(Ipv6Addr::LOCALHOST.into()),
        _ => {}
    }
    address
}
