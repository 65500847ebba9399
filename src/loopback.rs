//! Tells the hosts that are reached without crossing a network.

use std::net::IpAddr;

/// `host` is as a URL has it. No name is looked up.
pub fn is_loopback(host: &str) -> bool {
    host.trim_matches(['[', ']']).parse().map_or(host == "localhost", |ip: IpAddr| ip.is_loopback())
}
