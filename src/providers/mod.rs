//! Outside sign-in services, and the other calls that we make to other servers.
//!
//! Each kind of provider is one file that implements `Kind`: a preset of settings and a way to fetch
//! the profile. Start at `Call`, which is one user's visit to one provider. To add a kind, copy
//! `ucl.rs` and list it in `KINDS`.

pub mod callback;
mod ctu;
mod discord;
pub mod discord_guild;
mod entra;
mod facebook;
mod github;
mod google;
pub mod http;
mod iitd;
mod jwk;
mod kosapi;
mod mapping;
mod oauth;
mod oidc;
mod plain;
mod ucl;
pub mod wechat;

use std::time::Duration;

use anyhow::{Context, bail, ensure};
use async_trait::async_trait;
use reqwest::RequestBuilder;
use reqwest::header::USER_AGENT;
use serde_json::Value;
use url::Url;

use self::http::Http;
use self::oauth::Tokens;
use crate::model::host;
use crate::model::sign_in::provider::{FreshSignIn, ProvenAccount, ProviderSettings};
use crate::model::sites::filter;
use crate::model::time::Timestamp;

#[async_trait(?Send)]
trait Kind: Send + Sync {
    /// Fills in what the operator left out.
    fn preset(&self, settings: &mut ProviderSettings);

    /// The signed-in account, in the shape that the preset's field paths describe.
    async fn profile(&self, call: &Call<'_>, tokens: &Tokens) -> anyhow::Result<Value>;

    /// For a provider that does not take our usual `User-Agent`.
    fn user_agent(&self, _: &Call<'_>) -> Option<String> {
        None
    }

    /// Whether the profile is that of an outsider whom the provider lets in.
    fn is_guest(&self, _profile: &Value) -> bool {
        false
    }

    /// The parameters that ask for a sign-in no older than `max_age`.
    fn ask_for_fresh(&self, max_age: Duration) -> Vec<(&'static str, String)> {
        let mut parameters = vec![("max_age", max_age.as_secs().to_string())];
        // Some issuers take `max_age=0` for no limit. It still makes the others send `auth_time`.
        if max_age.is_zero() {
            parameters.push(("prompt", "login".into()));
        }
        parameters
    }

    /// When the user last showed the provider who they are, if it says.
    fn auth_time(&self, _: &Call<'_>, _: &Tokens, _profile: &Value) -> Option<Timestamp> {
        None
    }
}

const KINDS: &[(&str, &dyn Kind)] = &[
    ("google", &google::Google),
    ("github", &github::GitHub),
    ("facebook", &facebook::Facebook),
    ("discord", &discord::Discord),
    ("entra", &entra::Entra),
    ("iitd", &iitd::IitDelhi),
    ("ctu", &ctu::Ctu),
    ("ucl", &ucl::Ucl),
    ("wechat", &wechat::WeChat),
    ("oidc", &oidc::Oidc),
    ("oauth2", &plain::Plain),
];

fn kind_of(settings: &ProviderSettings) -> anyhow::Result<&'static dyn Kind> {
    match KINDS.iter().find(|(name, _)| *name == settings.kind) {
        Some((_, kind)) => Ok(*kind),
        None => {
            let names: Vec<&str> = KINDS.iter().map(|(name, _)| *name).collect();
            bail!("kind “{}” is not one of {}", settings.kind, names.join(", "))
        }
    }
}

fn fill(setting: &mut String, default: &str) {
    if setting.is_empty() {
        default.clone_into(setting);
    }
}

/// A provider's settings lack this key.
#[derive(Debug, thiserror::Error)]
#[error("{0} is missing")]
pub struct Missing(pub &'static str);

/// Applies the kind's preset, and checks the result.
pub fn complete(settings: &mut ProviderSettings) -> anyhow::Result<()> {
    fill(&mut settings.kind, &settings.name);
    if settings.kind == "uclapi" {
        settings.kind = "ucl".into();
    }
    if !settings.fields.email.is_empty() && settings.fields.email_verified.is_empty() {
        // The provider's `email_verified` is about its usual address, not the one that the operator chose.
        settings.trust_email = Some(false);
    }
    ensure!(
        settings.fresh_sign_in != Some(FreshSignIn::Ask)
            || ["oidc", "entra", "facebook"].contains(&settings.kind.as_str()),
        "fresh_sign_in: the kind {} cannot be asked for one; use “never” or “assume”",
        settings.kind
    );

    kind_of(settings)?.preset(settings);
    settings.fresh_sign_in.get_or_insert(FreshSignIn::Never);
    fill(&mut settings.label, &settings.name);
    mapping::default_to_oidc_claims(&mut settings.fields);

    check_fits_kind(settings)?;
    check_endpoints(settings)?;
    check_kosapi_urls(settings)?;
    // After the addresses, so that a provider which lacks only these is known to have those.
    ensure!(!settings.client_id.is_empty(), Missing("client_id"));
    ensure!(!settings.client_secret.is_empty(), Missing("client_secret"));

    for name in settings.attributes.keys() {
        filter::check_attribute_name(name).map_err(anyhow::Error::msg)?;
    }
    for domain in settings.trusted_domains.iter_mut().flatten() {
        *domain = host::normalise(domain)
            .with_context(|| format!("trusted_domains: “{domain}” is no domain"))?;
    }
    Ok(())
}

/// Checks the settings that only one kind of provider needs or understands.
fn check_fits_kind(settings: &ProviderSettings) -> anyhow::Result<()> {
    let kind = settings.kind.as_str();
    ensure!(kind != "oidc" || !settings.issuer.is_empty(), Missing("issuer"));
    ensure!(
        kind == "wechat" || (settings.key_name.is_empty() && settings.backend.is_empty()),
        "key_name and backend are for the kind wechat"
    );
    ensure!(kind == "entra" || !settings.trust_guests, "trust_guests is for the kind entra");
    Ok(())
}

fn check_endpoints(settings: &ProviderSettings) -> anyhow::Result<()> {
    // An issuer names its own endpoints, and a mini program sends no browser anywhere.
    let has_discovery = !settings.issuer.is_empty();
    let needs_oauth_urls = !has_discovery && settings.kind != "wechat";
    for (key, url, is_required) in [
        ("issuer", &settings.issuer, false),
        ("jwks_url", &settings.jwks_url, false),
        ("authorize_url", &settings.authorize_url, needs_oauth_urls),
        ("token_url", &settings.token_url, needs_oauth_urls),
        ("api_url", &settings.api_url, !has_discovery),
    ] {
        if url.is_empty() {
            ensure!(!is_required, Missing(key));
        } else {
            http::secure_url(url).context(key)?;
        }
    }
    Ok(())
}

fn check_kosapi_urls(settings: &ProviderSettings) -> anyhow::Result<()> {
    let urls = &settings.kosapi_urls;
    ensure!(settings.kind == "ctu" || urls.is_empty(), "kosapi_urls is for the kind ctu");
    ensure!(
        urls.len() <= kosapi::MAX_SERVERS,
        "kosapi_urls takes at most {} addresses",
        kosapi::MAX_SERVERS
    );
    for url in urls {
        http::secure_url(url).context("kosapi_urls")?;
    }
    Ok(())
}

/// What all calls to providers share.
pub struct Providers {
    pub http: Http,
    discovered: oidc::Cache,
}

impl Providers {
    pub fn new(http: Http) -> Self {
        Self { http, discovered: oidc::Cache::default() }
    }
}

/// One user's visit to one provider.
pub struct Call<'a> {
    pub providers: &'a Providers,
    pub settings: &'a ProviderSettings,
    pub redirect_url: String,
    pub state: &'a str,
    pub verifier: String,
    pub nonce: String,
    pub now: Timestamp,
}

/// What a visit to a provider gave.
pub struct Identified {
    pub proven: ProvenAccount,
    /// The caller drops it, unless a site needs it later.
    pub access_token: String,
    pub auth_time: Option<Timestamp>,
}

impl Call<'_> {
    /// Returns where to send the browser. With a `max_age`, it asks for a sign-in no older than
    /// that, if this provider can be asked.
    pub async fn authorize_url(&self, max_age: Option<Duration>) -> anyhow::Result<Url> {
        let endpoints = oidc::endpoints(self).await?;
        let mut url = oauth::authorize_url(self, &endpoints)?;
        if let Some(max_age) = max_age
            && self.settings.fresh_sign_in == Some(FreshSignIn::Ask)
        {
            let demand = kind_of(self.settings)?.ask_for_fresh(max_age);
            // The operator's `authorize_url` may hold one of these, and none may come twice.
            let mut parameters: Vec<(String, String)> = url.query_pairs().into_owned().collect();
            parameters.retain(|(name, _)| demand.iter().all(|(demanded, _)| demanded != name));
            url.query_pairs_mut().clear().extend_pairs(parameters).extend_pairs(demand);
        }
        Ok(url)
    }

    pub async fn identify(&self, code: &str) -> anyhow::Result<Identified> {
        let endpoints = oidc::endpoints(self).await?;
        let tokens = oauth::exchange(self, &endpoints, code).await.context("token request")?;
        let kind = kind_of(self.settings)?;
        let profile = kind.profile(self, &tokens).await.context("profile")?;
        let auth_time = match self.settings.fresh_sign_in {
            Some(FreshSignIn::Assume) => Some(self.now),
            _ => kind.auth_time(self, &tokens, &profile),
        };

        let mut proven = mapping::proven(self.settings, &profile)?;
        proven.account.vouched_at = Some(self.now);
        proven.account.is_guest = kind.is_guest(&profile);
        if proven.account.is_guest && !self.settings.trust_guests {
            proven.account.attributes.clear();
        }
        Ok(Identified { proven, access_token: tokens.access, auth_time })
    }

    fn client(&self) -> anyhow::Result<&reqwest::Client> {
        self.providers.http.client()
    }

    /// Returns the URL of a path in the API. `api_url` may be the API's base, or already that URL.
    fn api(&self, path: &str) -> String {
        let base = self.settings.api_url.trim_end_matches('/');
        format!("{}{path}", base.strip_suffix(path).unwrap_or(base))
    }

    fn with_user_agent(&self, request: RequestBuilder) -> anyhow::Result<RequestBuilder> {
        Ok(match kind_of(self.settings)?.user_agent(self) {
            Some(agent) => request.header(USER_AGENT, agent),
            None => request,
        })
    }

    async fn get(&self, url: &str, tokens: &Tokens) -> anyhow::Result<Value> {
        let request = self.client()?.get(url).bearer_auth(&tokens.access);
        http::json(self.with_user_agent(request)?).await
    }
}
