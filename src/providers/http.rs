//! Calls to other servers: bounded in time and size, and following no redirect unless asked to.

use std::sync::OnceLock;

use anyhow::{Context, bail, ensure};
use reqwest::header::{ACCEPT, AsHeaderName, LOCATION};
use reqwest::{Client, ClientBuilder, RequestBuilder, StatusCode};
use serde_json::Value;
use url::Url;

use crate::model::host;
use crate::model::settings::Outbound;

const MAX_REPLY: usize = 1024 * 1024;

const MAX_REDIRECTS: usize = 3;

pub struct Http {
    pub(super) settings: Outbound,
    /// Made at first use, since it reads the system's certificates into memory.
    client: OnceLock<Client>,
    /// The same, for callbacks.
    pub(super) guarded: OnceLock<Client>,
}

impl Http {
    pub fn new(settings: &Outbound) -> Self {
        Self { settings: settings.clone(), client: OnceLock::new(), guarded: OnceLock::new() }
    }

    pub fn client(&self) -> anyhow::Result<&Client> {
        if let Some(client) = self.client.get() {
            return Ok(client);
        }
        let client = self.builder()?.build()?;
        Ok(self.client.get_or_init(|| client))
    }

    pub(super) fn builder(&self) -> anyhow::Result<ClientBuilder> {
        let builder = Client::builder()
            .timeout(self.settings.timeout)
            .redirect(reqwest::redirect::Policy::none())
            .user_agent(concat!("lanyard/", env!("CARGO_PKG_VERSION")));
        Ok(match &self.settings.proxy {
            Some(url) => builder.proxy(reqwest::Proxy::all(url.as_str())?),
            None => builder,
        })
    }
}

pub struct Reply {
    pub status: StatusCode,

    pub headers: reqwest::header::HeaderMap,
    pub body: Vec<u8>,
}

/// Errors leave out the URL, which can hold a secret.
pub async fn send(request: RequestBuilder) -> anyhow::Result<Reply> {
    let mut response = request.send().await.map_err(reqwest::Error::without_url)?;
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(reqwest::Error::without_url)? {
        body.extend_from_slice(&chunk);
        ensure!(body.len() <= MAX_REPLY, "the reply is larger than 1 MiB");
    }
    Ok(Reply { status: response.status(), headers: std::mem::take(response.headers_mut()), body })
}

pub async fn json(request: RequestBuilder) -> anyhow::Result<Value> {
    send(request.header(ACCEPT, "application/json")).await?.json()
}

/// For public JSON documents only. A redirect to another origin would let that one speak for this.
pub async fn get_within_origin(client: &Client, mut url: Url) -> anyhow::Result<Reply> {
    for _ in 0..=MAX_REDIRECTS {
        let reply = send(client.get(url.clone()).header(ACCEPT, "application/json")).await?;
        let Some(location) = reply.header(LOCATION).filter(|_| reply.status.is_redirection())
        else {
            return Ok(reply);
        };
        let target = url.join(location).context("it redirects to something that is no URL")?;
        ensure!(
            target.origin() == url.origin(),
            "it redirects to another origin, {}; if you trust that one, put it in issuer or jwks_url",
            target.origin().ascii_serialization()
        );
        url = target;
    }
    bail!("it redirects more than {MAX_REDIRECTS} times; check the address in a browser")
}

impl Reply {
    pub fn header(&self, name: impl AsHeaderName) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// Some providers deliver errors with status 200, or JSON as `text/plain`.
    pub fn json(&self) -> anyhow::Result<Value> {
        let (status, size) = (self.status, self.body.len());
        let value: Value = serde_json::from_slice(&self.body)
            .with_context(|| format!("HTTP {status} with {size} bytes of no JSON"))?;
        let said =
            ["error", "error_description", "message"].into_iter().filter_map(|key| value.get(key));
        let failed = !matches!(value["error"], Value::Null | Value::Bool(false));
        ensure!(
            status.is_success() && !failed,
            "HTTP {status}: {:.400}",
            said.cloned().collect::<Value>().to_string()
        );
        Ok(value)
    }
}

pub fn secure_url(text: &str) -> anyhow::Result<Url> {
    let url = Url::parse(text).with_context(|| format!("“{text}” is not a URL"))?;
    let is_local = url.scheme() == "http" && url.host_str().is_some_and(host::is_local);
    ensure!(url.scheme() == "https" || is_local, "“{text}” must be https");
    Ok(url)
}

/// Whether a call failed because the other side did not answer in time.
pub fn is_timeout(failure: &anyhow::Error) -> bool {
    format!("{failure:#}").contains("timed out")
}
