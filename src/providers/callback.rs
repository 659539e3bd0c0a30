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

/// The error completes "The URL …".
pub fn checked_url(text: &str) -> Result<Url, &'static str> {
    let url = http::secure_url(text).map_err(|_| "must be an https address")?;
    let is_plain =
        url.username().is_empty() && url.password().is_none() && url.fragment().is_none();
    is_plain.then_some(url).ok_or("must have no password and no #fragment")
}

async fn resolve(name: &str, allowed: &[IpNet]) -> Result<Vec<SocketAddr>, Failure> {
    let found: Vec<SocketAddr> = if host::is_under(name, "localhost") {
        vec![(Ipv4Addr::LOCALHOST, 0).into()]
    } else {
        let lookup = tokio::net::lookup_host((name.trim_matches(['[', ']']), 0)).await;
        lookup.map_err(|cause| Failure::Unreachable(cause.to_string()))?.collect()
    };
    found
        .iter()
        .all(|socket| private_network::may_call(socket.ip(), allowed))
        .then_some(found)
        .ok_or(Failure::Private)
}

/// Checks the very addresses that are connected to, so a name that changes its answer gains nothing.
struct Resolver(Vec<IpNet>);

impl Resolve for Resolver {
    fn resolve(&self, name: Name) -> Resolving {
        let allowed = self.0.clone();
        Box::pin(async move {
            Ok(Box::new(resolve(name.as_str(), &allowed).await?.into_iter()) as Addrs)
        })
    }
}

impl Http {
    /// Posts, and gives the status. The reply's body is not read.
    pub async fn call_back(
        &self,
        url: &str,
        headers: &[(&str, &str)],
        body: String,
    ) -> Result<u16, Failure> {
        let unreachable = |cause: anyhow::Error| Failure::Unreachable(format!("{cause:#}"));
        let url =
            checked_url(url).map_err(|cause| Failure::Unreachable(format!("the URL {cause}")))?;
        let call = async {
            // An address that is written out, or one that a proxy looks up, never meets the resolver.
            resolve(url.host_str().unwrap_or_default(), &self.settings.allow_private).await?;
            let request = self.guarded_client().map_err(unreachable)?.post(url.clone()).body(body);
            match headers
                .iter()
                .fold(request, |request, (name, value)| request.header(*name, *value))
                .send()
                .await
            {
                Ok(reply) => Ok(reply.status().as_u16()),
                Err(cause) if cause.is_timeout() => Err(Failure::TimedOut),
                Err(cause) => Err(unreachable(cause.without_url().into())),
            }
        };
        tokio::time::timeout(self.settings.timeout, call).await.map_err(|_| Failure::TimedOut)?
    }

    fn guarded_client(&self) -> anyhow::Result<&reqwest::Client> {
        match self.guarded.get() {
            _ if self.settings.proxy.is_some() => self.client(),
            Some(client) => Ok(client),
            None => {
                let client = self
                    .builder()?
                    .no_proxy()
                    .dns_resolver(Arc::new(Resolver(self.settings.allow_private.clone())))
                    .build()?;
                Ok(self.guarded.get_or_init(|| client))
            }
        }
    }
}
