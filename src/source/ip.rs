//! Which IP addresses a scene from the open internet may lead to.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use serde::{Deserialize, Serialize};

/// Whether anybody could reach this address, so that it is not this machine's or its network's.
pub(super) fn is_public(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(address) => is_public_v4(address),
        IpAddr::V6(address) => is_public_v6(address),
    }
}

fn is_public_v4(address: Ipv4Addr) -> bool {
    match address.octets() {
        // Unspecified, loopback, and multicast or reserved.
        [0 | 127 | 224.., ..] => false,
        // Private networks.
        [10, ..] | [172, 16..=31, ..] | [192, 168, ..] => false,
        // Carrier-grade NAT, and link-local.
        [100, 64..=127, ..] | [169, 254, ..] => false,
        // Protocol assignments, and benchmarking.
        [192, 0, 0, _] | [198, 18 | 19, ..] => false,
        _ => true,
    }
}

fn is_public_v6(address: Ipv6Addr) -> bool {
    match address.segments() {
        // These carry an IPv4 address: mapped, NAT64 and 6to4.
        [0, 0, 0, 0, 0, 0xffff, high, low] | [0x64, 0xff9b, 0, 0, 0, 0, high, low] | [0x2002, high, low, ..] => {
            is_public_v4(Ipv4Addr::from(u32::from(high) << 16 | u32::from(low)))
        }
        // Teredo carries one too, obfuscated.
        [0x2001, 0, ..] => false,
        // Global unicast.
        [first, ..] => (0x2000..0x4000).contains(&first),
    }
}

/// What kind of addresses a host has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Scope {
    Public,
    Private,
    /// Some of each kind.
    Mixed,
}

impl Scope {
    /// A host with no addresses, which only a proxy can resolve, is public.
    pub(super) fn of(addresses: &[IpAddr]) -> Self {
        if addresses.iter().copied().all(is_public) {
            Self::Public
        } else if addresses.iter().copied().any(is_public) {
            Self::Mixed
        } else {
            Self::Private
        }
    }

    /// Whether files from such a host count as public, or `None` if the host may not be contacted.
    ///
    /// `from_public` says that a public file or server led there, by a reference or by a redirect.
    pub(super) fn admit(self, from_public: bool) -> Option<bool> {
        match self {
            Self::Public => Some(true),
            Self::Private => (!from_public).then_some(false),
            Self::Mixed => (!from_public).then_some(true),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parsed(list: &str) -> Vec<IpAddr> {
        list.split(' ').map(|address| address.parse().unwrap()).collect()
    }

    #[test]
    fn every_private_range_is_known_in_each_spelling() {
        let private = "127.0.0.1 0.0.0.0 10.1.2.3 172.31.0.1 192.168.0.1 169.254.1.1 100.64.0.1 255.255.255.255 ::1 :: fe80::1 fd00::1 ::ffff:10.0.0.1 64:ff9b::7f00:1 2002:c0a8:1:: ::7f00:1";
        assert_eq!(parsed(private).into_iter().find(|&address| is_public(address)), None);
        assert!(parsed("203.0.113.7 172.32.0.1 100.128.0.1 2001:db8::1 ::ffff:203.0.113.7").into_iter().all(is_public));
    }

    #[test]
    fn what_is_public_leads_only_to_what_is_wholly_public() {
        let hosts = ["203.0.113.7", "127.0.0.1", "203.0.113.7 10.0.0.1"].map(parsed);
        assert_eq!(hosts.each_ref().map(|host| Scope::of(host).admit(true)), [Some(true), None, None]);
        assert_eq!(hosts.each_ref().map(|host| Scope::of(host).admit(false)), [Some(true), Some(false), Some(true)]);
    }
}
