//! Finds the IP addresses of a URL's host.

use std::{
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
};

use url::{Host, Url};

fn top_level_domain(url: &Url) -> Option<&str> {
    url.domain()?.trim_end_matches('.').rsplit('.').next()
}

/// The addresses of a host that needs no lookup: an IP address, or `localhost` and the names under it.
pub(super) fn fixed_addresses(url: &Url) -> Option<Vec<IpAddr>> {
    match url.host()? {
        Host::Ipv4(address) => Some(vec![address.into()]),
        Host::Ipv6(address) => Some(vec![address.into()]),
        Host::Domain(_) => (top_level_domain(url) == Some("localhost"))
            .then(|| vec![Ipv4Addr::LOCALHOST.into(), Ipv6Addr::LOCALHOST.into()]),
    }
}

/// At least one address, or an error.
pub(super) fn addresses(url: &Url) -> io::Result<Vec<IpAddr>> {
    if let Some(addresses) = fixed_addresses(url) {
        return Ok(addresses);
    }
    // RFC 6761 and RFC 7686 ask that these never be sent to DNS. A proxy may still know them.
    if let Some(domain @ ("invalid" | "onion")) = top_level_domain(url) {
        return Err(io::Error::other(format!("names under .{domain} are not in DNS")));
    }

    let sockets = url.socket_addrs(|| None)?;
    if sockets.is_empty() {
        return Err(io::Error::other("it has no address"));
    }
    Ok(sockets.iter().map(SocketAddr::ip).collect())
}
