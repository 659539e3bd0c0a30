//! What a request for a page shows of the proxy in front of us, and the record of a fault in it.

use std::net::IpAddr;

use ipnet::IpNet;
use serde::{Deserialize, Serialize};
use url::Url;

use crate::model::host;
use crate::model::settings::Home;
use crate::model::time::{DAY, Timestamp};

/// A longer name is not reported, since a visitor chooses it and an admin reads it.
const MAX_NAME_LEN: usize = 80;

/// Names under these are for use inside a machine or a network.
const INTERNAL_DOMAINS: [&str; 8] =
    ["internal", "local", "localdomain", "lan", "home.arpa", "svc", "consul", "docker"];

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FaultKind {
    UntrustedProxy,
    OtherHost,
}

impl FaultKind {
    pub const ALL: [Self; 2] = [Self::UntrustedProxy, Self::OtherHost];

    pub fn id(self) -> &'static str {
        match self {
            Self::UntrustedProxy => "untrusted_proxy",
            Self::OtherHost => "other_host",
        }
    }
}

/// The latest case of one kind. There is one record for each kind, so visitors cannot add more.
#[derive(Clone, Serialize, Deserialize)]
pub struct ProxyFault {
    pub id: String,
    /// The proxy's IP address, or the host name.
    pub subject: String,
    pub seen_at: Timestamp,
}

impl ProxyFault {
    pub fn expires_at(&self) -> Timestamp {
        self.seen_at + DAY
    }
}

/// How a request for a page reached us.
pub struct Arrival<'a> {
    pub peer: IpAddr,
    pub host: &'a str,
    pub forwarded_host: Option<&'a str>,
    pub has_forwarded_for: bool,
    /// nginx passes requests on as HTTP/1.0 unless it is told otherwise. No browser speaks that.
    pub is_old_http: bool,
    /// The `Origin` header, if the browser says that it names the host which it is calling.
    pub own_origin: Option<&'a str>,
}

impl Arrival<'_> {
    /// Returns the peer, if it acts as a proxy from a private address and we do not believe it.
    pub fn untrusted_proxy(&self, trusted: &[IpNet]) -> Option<IpAddr> {
        let peer = self.peer.to_canonical();
        let is_at_fault = self.has_forwarded_for && is_private(peer) && !is_among(peer, trusted);
        is_at_fault.then_some(peer)
    }

    /// Returns the host in the visitor's address bar, if we can tell that the address is not ours.
    pub fn wrong_host(&self, home: &Home) -> Option<String> {
        if let Some(origin) = self.own_origin {
            let origin = Url::parse(origin).ok()?;
            let is_ours = origin.origin() == home.public_url.origin();
            return origin.host_str().filter(|_| !is_ours).map(str::to_owned);
        }

        // Of several proxies, the first saw the visitor's request.
        let first_forwarded = self.forwarded_host.and_then(|hosts| hosts.split(',').next());
        let (name, port) = split_port(first_forwarded.unwrap_or(self.host).trim())?;
        let is_proxied = self.has_forwarded_for || self.is_old_http || first_forwarded.is_some();
        if !is_proxied {
            let our_port = home.public_url.port_or_known_default();
            let is_ours = name == home.host() && (port.is_none() || port == our_port);
            return (!is_ours).then_some(name);
        }

        // A proxy that does not pass the host on sends the address at which it calls us.
        let may_be_upstream = first_forwarded.is_none() && (port.is_some() || !is_public(&name));
        (name != home.host() && !may_be_upstream).then_some(name)
    }

    /// Like `wrong_host`, but only what admins should hear of. That is not an IP address or an
    /// internal name, and nothing that comes straight from the internet, as scanners do.
    pub fn other_public_host(&self, home: &Home, trusted: &[IpNet]) -> Option<String> {
        let peer = self.peer.to_canonical();
        if !is_private(peer) && !is_among(peer, trusted) {
            return None;
        }
        self.wrong_host(home).filter(|name| name != home.host() && is_public(name))
    }
}

/// Returns the host of a `Host` header as URLs spell it, and its port.
fn split_port(authority: &str) -> Option<(String, Option<u16>)> {
    let (name, port) = match authority.rsplit_once(':') {
        Some((name, port)) if !port.ends_with(']') => (name, Some(port.parse().ok()?)),
        _ => (authority, None),
    };
    Some((url::Host::parse(name).ok()?.to_string(), port))
}

/// Whether this is a well-formed name that members could be using.
fn is_public(name: &str) -> bool {
    name.len() <= MAX_NAME_LEN
        && name.contains('.')
        && host::normalise(name).is_some()
        && !INTERNAL_DOMAINS.iter().any(|domain| host::is_under(name, domain))
}

pub fn is_among(address: IpAddr, networks: &[IpNet]) -> bool {
    networks.iter().any(|network| network.contains(&address))
}

fn is_private(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(v4) => {
            // 100.64.0.0/10, which Tailscale and some clusters use.
            let is_shared = matches!(v4.octets(), [100, 64..=127, ..]);
            v4.is_loopback() || v4.is_private() || v4.is_link_local() || is_shared
        }
        IpAddr::V6(v6) => v6.is_loopback() || v6.is_unique_local() || v6.is_unicast_link_local(),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn home() -> Home {
        Home { public_url: "https://auth.club.example".parse().unwrap(), cookie_domain: None }
    }

    fn proxied<'a>(peer: &str, forwarded_host: &'a str) -> Arrival<'a> {
        Arrival {
            peer: peer.parse().unwrap(),
            host: "127.0.0.1:8000",
            forwarded_host: Some(forwarded_host),
            has_forwarded_for: true,
            is_old_http: false,
            own_origin: None,
        }
    }

    #[test]
    fn only_private_peers_are_reported() {
        let private = "127.0.0.1 ::1 ::ffff:10.0.0.1 172.17.0.1 192.168.1.1 100.64.0.1 fd00::1";
        let public = "1.1.1.1 172.32.0.1 100.128.0.1 2606:4700::1111";
        for (peers, is_reported) in [(private, true), (public, false)] {
            for peer in peers.split(' ') {
                let arrival = proxied(peer, "old.club.example");
                assert_eq!(arrival.untrusted_proxy(&[]).is_some(), is_reported, "{peer}");
                assert_eq!(arrival.other_public_host(&home(), &[]).is_some(), is_reported);
            }
        }
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn what_is_reported_is_a_short_name(sent in r#"(a{1,30}|\.|\.org|:80|:|,| |<|"|%41|/|\[::1\]){0,9}"#) {
            if let Some(name) = proxied("127.0.0.1", &sent).other_public_host(&home(), &[]) {
                prop_assert!(name.len() <= MAX_NAME_LEN);
                prop_assert!(name.chars().all(|c| c.is_ascii_alphanumeric() || c == '.'), "{name}");
            }
        }

        #[test]
        fn no_spelling_of_our_host_is_wrong(sent in r"(?i-u:auth\.club\.example)(:443|:8443)?(, inner)?") {
            prop_assert_eq!(proxied("127.0.0.1", &sent).wrong_host(&home()), None);
        }
    }
}
