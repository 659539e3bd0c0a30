//! Calls to addresses that members chose, which must not reach into our own network.

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;

use ipnet::IpNet;
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use url::Url;

use super::http::{self, Http};
use crate::model::base::private_network;
use crate::model::host;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("the address is private, and not in [outbound] allow_private")]
    Private,
    #[error("no answer in time")]
    TimedOut,
    #[error("{0}")]
    Unreachable(String),
}

/// Why a URL cannot be called back. It prints as the words that follow the name of the field.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub enum UrlFault {
    #[error("must be an https address")]
    NotHttps,
    #[error("must have no password and no #fragment")]
    HasPasswordOrFragment,
}

pub fn checked_url(text: &str) -> Result<Url, UrlFault> {
    let url = http::secure_url(text).map_err(|_| UrlFault::NotHttps)?;
    if !url.username().is_empty() || url.password().is_some() || url.fragment().is_some() {
        return Err(UrlFault::HasPasswordOrFragment);
    }
    Ok(url)
}

/// Looks a name up, and refuses it if any of its addresses is private and not allowed.
async fn resolve(name: &str, allowed: &[IpNet]) -> Result<Vec<SocketAddr>, Failure> {
    let found: Vec<SocketAddr> = if host::is_under(name, "localhost") {
        vec![(Ipv4Addr::LOCALHOST, 0).into()]
    } else {
        let lookup = tokio::net::lookup_host((name.trim_matches(['[', ']']), 0)).await;
        lookup.map_err(|cause| Failure::Unreachable(cause.to_string()))?.collect()
    };

    if !found.iter().all(|socket| private_network::may_call(socket.ip(), allowed)) {
        return Err(Failure::Private);
    }
    Ok(found)
}

/// Checks the very addresses that are connected to, so a name that changes its answer gains nothing.
struct Resolver(Vec<IpNet>);

impl Resolve for Resolver {
    fn resolve(&self, name: Name) -> Resolving {
        let allowed = self.0.clone();
        Box::pin(async move {
            let addresses = resolve(name.as_str(), &allowed).await?;
            Ok(Box::new(addresses.into_iter()) as Addrs)
        })
    }
}

impl Http {
    /// Posts to a member's URL, and returns the status. The reply's body is not read.
    pub async fn call_back(
        &self,
        url: &str,
        headers: &[(&str, &str)],
        body: String,
    ) -> Result<u16, Failure> {
        let url =
            checked_url(url).map_err(|cause| Failure::Unreachable(format!("the URL {cause}")))?;
        let call = self.post_guarded(url, headers, body);
        tokio::time::timeout(self.settings.timeout, call).await.map_err(|_| Failure::TimedOut)?
    }

    async fn post_guarded(
        &self,
        url: Url,
        headers: &[(&str, &str)],
        body: String,
    ) -> Result<u16, Failure> {
        // An address that is written out, or one that a proxy looks up, never meets the resolver.
        resolve(url.host_str().unwrap_or_default(), &self.settings.allow_private).await?;

        let unreachable = |cause: anyhow::Error| Failure::Unreachable(format!("{cause:#}"));
        let mut request = self.guarded_client().map_err(unreachable)?.post(url).body(body);
        for (name, value) in headers {
            request = request.header(*name, *value);
        }

        match request.send().await {
            Ok(reply) => Ok(reply.status().as_u16()),
            Err(cause) if cause.is_timeout() => Err(Failure::TimedOut),
            Err(cause) => Err(unreachable(cause.without_url().into())),
        }
    }

    fn guarded_client(&self) -> anyhow::Result<&reqwest::Client> {
        // A proxy looks names up itself, so our resolver would have nothing to check.
        if self.settings.proxy.is_some() {
            return self.client();
        }
        if let Some(client) = self.guarded.get() {
            return Ok(client);
        }

        let resolver = Resolver(self.settings.allow_private.clone());
        let client = self.builder()?.no_proxy().dns_resolver(Arc::new(resolver)).build()?;
        Ok(self.guarded.get_or_init(|| client))
    }
}
