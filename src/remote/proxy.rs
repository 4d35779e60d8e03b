//! Chooses a proxy from the variables, by curl's rules.

use std::env;
use std::net::IpAddr;

use ureq::Proxy;

pub fn for_host(scheme: &str, host: &str) -> Result<Option<Proxy>, String> {
    let first = |names: &[&'static str]| {
        names.iter().find_map(|name| Some((*name, env::var(name).ok().filter(|it| !it.is_empty())?)))
    };
    // A request's `Proxy` header can set `HTTP_PROXY` in a CGI program, so that name is never read.
    let own = if scheme == "https" { first(&["https_proxy", "HTTPS_PROXY"]) } else { first(&["http_proxy"]) };
    let is_exempt = first(&["no_proxy", "NO_PROXY"]).is_some_and(|(_, list)| is_listed(host, &list));
    let chosen = own.or_else(|| first(&["all_proxy", "ALL_PROXY"])).filter(|_| !is_exempt);
    // The parser's own message may quote the URL, password and all.
    chosen.map(|(name, url)| Proxy::new(&url).map_err(|_| format!("{name} is not the URL of a proxy"))).transpose()
}

fn is_listed(host: &str, list: &str) -> bool {
    let host = host.trim_matches(['[', ']', '.']).to_lowercase();
    let covers = |item: &str| match host.parse() {
        Ok(address) => is_in_network(address, item).unwrap_or(false),
        Err(_) => host
            .strip_suffix(&item.trim_matches('.').to_lowercase())
            .is_some_and(|rest| rest.is_empty() || rest.ends_with('.')),
    };
    list.trim() == "*" || list.split([',', ' ']).filter(|item| !item.is_empty()).any(covers)
}

fn is_in_network(address: IpAddr, network: &str) -> Option<bool> {
    let (start, length) = network.split_once('/').unwrap_or((network, "128"));
    let differing = match (address, start.parse().ok()?) {
        (IpAddr::V4(one), IpAddr::V4(other)) => u128::from(one.to_bits() ^ other.to_bits()) << 96,
        (IpAddr::V6(one), IpAddr::V6(other)) => one.to_bits() ^ other.to_bits(),
        _ => return None,
    };
    Some(differing.leading_zeros() >= length.parse().ok()?)
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_proxy_takes_domains_addresses_and_networks() {
        let list = ".Example.com, lan,10.0.0.0/8,192.168.1.5,::1";
        for host in ["example.com", "s3.example.com.", "lan", "10.2.3.4", "192.168.1.5", "[::1]"] {
            assert!(super::is_listed(host, list), "{host}");
        }
        for host in ["notexample.com", "wlan", "11.0.0.1", "192.168.1.50", "[::2]"] {
            assert!(!super::is_listed(host, list) && super::is_listed(host, "*"), "{host}");
        }
    }
}
