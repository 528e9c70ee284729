//! Which addresses a scene from the open internet may lead to.

use std::net::{IpAddr, Ipv4Addr};

/// Whether an address is one that anybody could reach, and not this machine's or its network's.
pub(super) fn is_public(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(address) => !matches!(
            address.octets(),
            [0 | 10 | 127 | 224.., ..]
                | [100, 64..=127, ..]
                | [169, 254, ..]
                | [172, 16..=31, ..]
                | [192, 168, ..]
                | [192, 0, 0, _]
                | [198, 18 | 19, ..]
        ),
        IpAddr::V6(address) => match address.segments() {
            // These carry an IPv4 address: mapped, translated, and 6to4.
            [0, 0, 0, 0, 0, 0xffff, high, low] | [0x64, 0xff9b, 0, 0, 0, 0, high, low] | [0x2002, high, low, ..] => {
                is_public(Ipv4Addr::from(u32::from(high) << 16 | u32::from(low)).into())
            }
            // Teredo hides one.
            [0x2001, 0, ..] => false,
            [first, ..] => (0x2000..0x4000).contains(&first),
        },
    }
}

/// Whether what comes from a host with these addresses counts as public, or none if it may not be asked at all.
/// `from_public` says that something public led there, by a reference or by a redirect.
pub(super) fn admit(from_public: bool, addresses: &[IpAddr]) -> Option<bool> {
    let mut kinds = addresses.iter().map(|&address| is_public(address));
    if from_public { kinds.all(|is_public| is_public).then_some(true) } else { Some(kinds.any(|is_public| is_public)) }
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
        assert_eq!(hosts.each_ref().map(|host| admit(true, host)), [Some(true), None, None]);
        assert_eq!(hosts.each_ref().map(|host| admit(false, host)), [Some(true), Some(false), Some(true)]);
    }
}
