//! Chooses a proxy by the environment's variables.
//!
//! ureq's own choice takes the first variable that is set, whatever the URL's scheme, and knows few forms of `no_proxy`.

use std::{env, net::IpAddr};

use ureq::Proxy;
use url::{Host, Url};

use super::error::HttpError;

pub(super) struct ChosenProxy {
    pub(super) proxy: Proxy,
    /// The variable that names it. Messages give this, since its value may hold a password.
    pub(super) variable: &'static str,
}

pub(super) fn from_environment(url: &Url) -> Result<Option<ChosenProxy>, HttpError> {
    choose(url, |name| env::var(name).ok())
}

fn choose(url: &Url, value_of: impl Fn(&str) -> Option<String>) -> Result<Option<ChosenProxy>, HttpError> {
    let first_set = |names: [&'static str; 2]| {
        names.into_iter().find_map(|name| Some((name, value_of(name).filter(|value| !value.trim().is_empty())?)))
    };
    if let Some((_, exemptions)) = first_set(["no_proxy", "NO_PROXY"])
        && exemptions.to_ascii_lowercase().split([',', ' ']).any(|pattern| is_exempt(url, pattern))
    {
        return Ok(None);
    }

    let for_scheme =
        if url.scheme() == "https" { ["https_proxy", "HTTPS_PROXY"] } else { ["http_proxy", "HTTP_PROXY"] };
    let Some((variable, address)) = first_set(for_scheme).or_else(|| first_set(["all_proxy", "ALL_PROXY"])) else {
        return Ok(None);
    };
    let proxy = Proxy::new(address.trim()).map_err(|_| HttpError::BadProxy(variable))?;
    Ok(Some(ChosenProxy { proxy, variable }))
}

/// Whether one item of `no_proxy` covers a URL: `*`, a CIDR range, or an address or domain with an optional port.
fn is_exempt(url: &Url, pattern: &str) -> bool {
    if pattern == "*" {
        return true;
    }
    let (pattern, port) = split_port(pattern);
    if port.is_some() && port != url.port_or_known_default() {
        return false;
    }

    match url.host() {
        Some(Host::Ipv4(address)) => is_in_range(address.into(), pattern),
        Some(Host::Ipv6(address)) => is_in_range(address.into(), pattern),
        Some(Host::Domain(name)) => {
            let domain = pattern.trim_start_matches('*').trim_matches('.');
            let subdomain = name.trim_end_matches('.').strip_suffix(domain);
            !domain.is_empty() && subdomain.is_some_and(|subdomain| subdomain.is_empty() || subdomain.ends_with('.'))
        }
        None => false,
    }
}

fn split_port(pattern: &str) -> (&str, Option<u16>) {
    // The last group of an IPv6 address without brackets is not a port.
    if let Some((host, port)) = pattern.rsplit_once(':')
        && (!host.contains(':') || host.ends_with(']'))
        && let Ok(port) = port.parse()
    {
        return (host, Some(port));
    }
    (pattern, None)
}

/// `range` is an address, with or without a prefix length.
fn is_in_range(address: IpAddr, range: &str) -> bool {
    let (network, prefix) = range.split_once('/').map_or((range, None), |(network, prefix)| (network, Some(prefix)));
    let (common_bits, all_bits) = match (address, network.trim_matches(['[', ']']).parse()) {
        (IpAddr::V4(one), Ok(IpAddr::V4(other))) => ((one.to_bits() ^ other.to_bits()).leading_zeros(), 32),
        (IpAddr::V6(one), Ok(IpAddr::V6(other))) => ((one.to_bits() ^ other.to_bits()).leading_zeros(), 128),
        _ => return false,
    };
    prefix.map_or(Ok(all_bits), str::parse).is_ok_and(|needed_bits| common_bits >= needed_bits)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The variable whose proxy is chosen.
    fn chosen(url: &str, variables: &[(&str, &str)]) -> Option<&'static str> {
        let value_of = |name: &str| variables.iter().find(|pair| pair.0 == name).map(|pair| pair.1.to_owned());
        choose(&url.parse().unwrap(), value_of).unwrap().map(|chosen| chosen.variable)
    }

    #[test]
    fn the_variable_for_the_scheme_comes_first_and_lower_case_before_upper() {
        let variables = ["ALL_PROXY", "HTTPS_PROXY", "https_proxy"].map(|name| (name, "proxy.invalid:3128"));
        assert_eq!(chosen("https://a.invalid", &variables), Some("https_proxy"));
        assert_eq!(chosen("http://a.invalid", &variables), Some("ALL_PROXY"));
        assert_eq!(chosen("http://a.invalid", &variables[1..]), None);
        assert_eq!(chosen("https://a.invalid", &[("https_proxy", ""), variables[1]]), Some("HTTPS_PROXY"));
    }

    #[test]
    fn no_proxy_takes_domains_addresses_ranges_and_ports() {
        for (url, list, is_direct) in [
            ("http://a.invalid", "*", true),
            ("http://a.invalid", "b.invalid, A.invalid", true),
            ("http://www.a.invalid", "a.invalid", true),
            ("http://a.invalid.", ".a.invalid", true),
            ("http://www.a.invalid", "*.a.invalid", true),
            ("http://media.invalid", "a.invalid", false),
            ("http://a.invalid", "b.invalid,,.", false),
            ("http://a.invalid", "a.invalid:80", true),
            ("http://a.invalid:81", "a.invalid:80", false),
            ("http://192.0.2.1", "192.0.2.1", true),
            ("http://192.0.2.1", "2.1,192.0.2.0", false),
            ("http://192.0.2.127", "192.0.2.0/25", true),
            ("http://192.0.2.128", "192.0.2.0/25,192.0.2.128/99,192.0.2.128/x", false),
            ("http://[2001:db8::80]:81", "2001:db8::80", true),
            ("http://[2001:db8::1]:81", "[2001:db8::1]:81", true),
            ("http://[2001:db8::1]", "2001:db8::/32", true),
        ] {
            let variables = [("http_proxy", "proxy.invalid:3128"), ("NO_PROXY", list)];
            assert_eq!(chosen(url, &variables).is_none(), is_direct, "{url} with {list}");
        }
    }
}
