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
    /// It is made at first use, since it reads the system's certificates into memory.
    client: OnceLock<Client>,
    /// The client for callbacks, which refuses private addresses. It too is made at first use.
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

/// The other side did not answer in time.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
struct TimedOut(reqwest::Error);

/// Leaves out the URL, which can hold a secret, and marks a time-out for [`is_timeout`].
fn call_failure(error: reqwest::Error) -> anyhow::Error {
    let error = error.without_url();
    if error.is_timeout() { TimedOut(error).into() } else { error.into() }
}

/// Sends the request, and reads the whole reply.
pub async fn send(request: RequestBuilder) -> anyhow::Result<Reply> {
    let mut response = request.send().await.map_err(call_failure)?;
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(call_failure)? {
        body.extend_from_slice(&chunk);
        ensure!(body.len() <= MAX_REPLY, "the reply is larger than 1 MiB");
    }

    let headers = std::mem::take(response.headers_mut());
    Ok(Reply { status: response.status(), headers, body })
}

pub async fn json(request: RequestBuilder) -> anyhow::Result<Value> {
    send(request.header(ACCEPT, "application/json")).await?.json()
}

/// Fetches a public JSON document, following redirects within its origin. A redirect to another
/// origin would let that one speak for this one.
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
        let status = self.status;
        let value: Value = serde_json::from_slice(&self.body)
            .with_context(|| format!("HTTP {status} with {} bytes of no JSON", self.body.len()))?;

        let has_error = !matches!(value["error"], Value::Null | Value::Bool(false));
        if has_error || !status.is_success() {
            let keys = ["error", "error_description", "message"];
            let said: Value = keys.into_iter().filter_map(|key| value.get(key)).cloned().collect();
            bail!("HTTP {status}: {:.400}", said.to_string());
        }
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
    failure.is::<TimedOut>()
}

#[cfg(test)]
mod tests {
    use std::net::TcpListener;
    use std::time::Duration;

    use super::*;

    #[tokio::test]
    async fn a_time_out_is_found_under_any_context() {
        // It accepts connections and never answers.
        let silent = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/?secret=hunter2", silent.local_addr().unwrap());
        let client = Client::builder().no_proxy().build().unwrap();
        let request = client.get(url).timeout(Duration::from_millis(50));

        let failure = send(request).await.err().unwrap().context("userinfo").context("profile");
        assert!(is_timeout(&failure));
        let logged = format!("{failure:#}");
        assert!(logged.contains("timed out") && !logged.contains("hunter2"), "{logged}");
    }

    #[test]
    fn a_providers_own_words_are_no_time_out() {
        let body = br#"{"error": "your session timed out"}"#.to_vec();
        let reply = Reply { status: StatusCode::BAD_REQUEST, headers: Default::default(), body };
        assert!(!is_timeout(&reply.json().unwrap_err()));
    }
}
