//! Choosing a proxy from the environment, by curl's rules. ureq's own choice ignores the scheme.

use std::net::IpAddr;

use ureq::{Proxy, ProxyProtocol, http::Uri};

pub fn from_environment(url: &Uri) -> Option<Proxy> {
    let address = choose(url, |name| std::env::var(name).ok())?;
    let is_usable = |proxy: &Proxy| matches!(proxy.protocol(), ProxyProtocol::Http | ProxyProtocol::Https);
    let proxy = Proxy::new(&address).ok().filter(is_usable);
    if proxy.is_none() {
        // Not its address, which may hold a password.
        tracing::warn!("the webhook goes without the environment's proxy, which is no http:// or https:// address");
    }
    proxy
}

/// The scheme's own variable beats `all_proxy`, and a name in lower case beats the same in capitals.
fn choose(url: &Uri, environment: impl Fn(&str) -> Option<String>) -> Option<String> {
    let set = |name: &str| environment(name).filter(|value| !value.trim().is_empty());
    let variable = |name: &str| set(name).or_else(|| set(&name.to_uppercase()));
    let host = url.host()?.trim_matches(['[', ']']).trim_end_matches('.').to_lowercase();
    if is_loopback(&host) || variable("no_proxy").is_some_and(|list| is_listed(&host, &list)) {
        return None;
    }
    variable(&format!("{}_proxy", url.scheme_str()?)).or_else(|| variable("all_proxy"))
}

/// A proxy could not reach a receiver on this machine.
fn is_loopback(host: &str) -> bool {
    host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback())
}

/// An entry is `*`, a domain with all that is below it, an address, or a range of addresses such as `10.0.0.0/8`.
fn is_listed(host: &str, list: &str) -> bool {
    list.to_lowercase().split(',').flat_map(str::split_whitespace).any(|entry| match host.parse() {
        _ if entry == "*" => true,
        Ok(address) => is_in_range(address, entry).unwrap_or(false),
        Err(_) => {
            let domain = entry.trim_start_matches("*.").trim_matches('.');
            host.strip_suffix(domain).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
        }
    })
}

fn is_in_range(address: IpAddr, range: &str) -> Option<bool> {
    let (first, prefix) = range.split_once('/').map_or((range, None), |(first, prefix)| (first, Some(prefix)));
    let (equal_bits, all_bits) = match (address, first.trim_matches(['[', ']']).parse().ok()?) {
        (IpAddr::V4(own), IpAddr::V4(first)) => ((own.to_bits() ^ first.to_bits()).leading_zeros(), 32),
        (IpAddr::V6(own), IpAddr::V6(first)) => ((own.to_bits() ^ first.to_bits()).leading_zeros(), 128),
        _ => return None,
    };
    Some(equal_bits >= prefix.map_or(Some(all_bits), |prefix| prefix.parse().ok())?)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Only reads the URL; nothing is sent.
    fn chosen(url: &str, variables: &[(&str, &str)]) -> Option<String> {
        let environment = |name: &str| variables.iter().find(|(own, _)| *own == name).map(|(_, value)| (*value).into());
        choose(&url.parse().unwrap(), environment)
    }

    #[test]
    fn the_schemes_own_variable_comes_first() {
        let all =
            [("ALL_PROXY", "all"), ("HTTPS_PROXY", "secure"), ("HTTP_PROXY", "capitals"), ("http_proxy", "plain")];
        assert_eq!(chosen("https://a.test/", &all).unwrap(), "secure");
        assert_eq!(chosen("http://a.test/", &all).unwrap(), "plain");
        assert_eq!(chosen("http://a.test/", &all[..2]).unwrap(), "all");
        assert_eq!(chosen("http://a.test/", &all[1..2]), None);
        assert_eq!(chosen("https://a.test/", &[("https_proxy", ""), all[0]]).unwrap(), "all");
        assert_eq!(chosen("http://[::1]:8080/", &all), None);
    }

    #[test]
    fn no_proxy_lists_domains_addresses_and_ranges() {
        let list = "a.test, b.test .C.test.,192.0.2.0/25,2001:db8::/32 , 198.51.100.7";
        let is_direct = |host: &str, list: &str| {
            chosen(&format!("https://{host}:8443/"), &[("NO_PROXY", list), ("ALL_PROXY", "all")]).is_none()
        };
        for host in ["a.test", "B.test", "x.b.test.", "c.test", "192.0.2.127", "[2001:db8::1]", "198.51.100.7"] {
            assert!(is_direct(host, list), "{host}");
        }
        for host in ["bb.test", "test", "192.0.2.128", "198.51.100.70"] {
            assert!(!is_direct(host, list) && is_direct(host, "*"), "{host}");
        }
    }
}
