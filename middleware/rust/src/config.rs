use std::time::Duration;

/// The settings, as the site's `.env` gives them.
#[derive(Clone)]
#[non_exhaustive]
pub struct Config {
    /// Lanyard's address, which tokens carry as `iss`.
    pub url: String,
    /// Where pages are sent to sign in.
    pub login_url: String,
    /// Called by the site to end a login session.
    pub logout_url: String,
    /// Called by the site for a new token.
    pub refresh_url: String,
    /// Sent with that call, so that the site's page in Lanyard shows that it is connected.
    pub client_id: Option<String>,
    /// Called by the site for permission checks.
    pub api_url: String,
    /// Needed for those alone.
    pub client_secret: Option<String>,
    /// `None` pins `public_key`, and so does not follow key rotation.
    pub jwks_url: Option<String>,
    /// A PEM, used until the keys at `jwks_url` have been read.
    pub public_key: Option<String>,
    /// The domain of the shared cookies, unless they are host-only.
    pub cookie_domain: Option<String>,
    /// A token with less than this left is refreshed.
    pub refresh_before: Duration,
    /// How far the site's clock may run ahead of Lanyard's.
    pub leeway: Duration,
}

/// A setting is missing or wrong.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ConfigError(pub(crate) String);

impl Config {
    /// `lookup` gives the value of a variable such as `LANYARD_URL`.
    pub fn from_vars(lookup: impl Fn(&str) -> Option<String>) -> Result<Self, ConfigError> {
        // Some ways to load a .env leave the quotes on.
        let raw = |name: &str| {
            lookup(&format!("LANYARD_{name}"))
                .map(|value| value.trim().trim_matches('"').to_owned())
        };
        let get = |name: &str| raw(name).filter(|value| !value.is_empty());
        let url = get("URL").ok_or_else(|| {
            ConfigError("LANYARD_URL is not set. Load the site's .env first.".into())
        })?;
        let url = url.trim_end_matches('/');
        let route = |name, path| get(name).unwrap_or_else(|| format!("{url}{path}"));
        let seconds = |name, default| match get(name).map_or(Ok(default), |text| text.parse()) {
            Ok(seconds) => Ok(Duration::from_secs(seconds)),
            Err(_) => Err(ConfigError(format!("LANYARD_{name} is not a whole number of seconds."))),
        };
        let is_pinned = raw("JWKS_URL").is_some_and(|value| value.is_empty());
        Ok(Self {
            url: url.to_owned(),
            login_url: route("LOGIN_URL", "/login"),
            logout_url: route("LOGOUT_URL", "/logout"),
            refresh_url: route("REFRESH_URL", "/refresh-token"),
            jwks_url: (!is_pinned).then(|| route("JWKS_URL", "/.well-known/jwks.json")),
            api_url: route("API_URL", "/api/v1"),
            client_id: get("CLIENT_ID"),
            client_secret: get("CLIENT_SECRET"),
            public_key: get("PUBLIC_KEY").map(|pem| pem.replace("\\n", "\n")),
            cookie_domain: get("COOKIE_DOMAIN"),
            refresh_before: seconds("REFRESH_BEFORE", 60)?,
            leeway: seconds("LEEWAY", 30)?,
        })
    }
}
