//! Who a request's cookies stand for.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use actix_web::http::header::{COOKIE, HeaderMap};
use jsonwebtoken::{Algorithm, Validation};
use reqwest::StatusCode;
use serde::Deserialize;

use crate::keys::{self, Unknown};
use crate::{BACK_OFF, Inner, User};

/// Any site under the domain can add a cookie of the same name, so a few are tried.
const MAX_VALUES: usize = 4;
const WHOLE_LIST_FOR: Duration = Duration::from_secs(60);
const MAX_WHOLE_LISTS: usize = 1000;

pub struct Cookies {
    tokens: Vec<String>,
    remember: Vec<String>,
}

impl Cookies {
    pub fn of(headers: &HeaderMap) -> Self {
        let named = |prefix: &str| {
            let pairs = headers
                .get_all(COOKIE)
                .flat_map(|header| header.as_bytes().split(|&byte| byte == b';'));
            let values = pairs
                .filter_map(|pair| std::str::from_utf8(pair).ok()?.trim().strip_prefix(prefix));
            values
                .filter(|value| !value.is_empty() && value.is_ascii())
                .take(MAX_VALUES)
                .map(str::to_owned)
                .collect()
        };
        Self { tokens: named("token="), remember: named("rememberme=") }
    }

    /// The site's other cookies are none of Lanyard's business.
    fn header(&self) -> String {
        let tokens = self.tokens.iter().map(|value| format!("token={value}"));
        tokens
            .chain(self.remember.iter().map(|value| format!("rememberme={value}")))
            .collect::<Vec<_>>()
            .join("; ")
    }
}

#[derive(Default)]
pub struct Memory {
    failed_at: Option<Instant>,
    /// Users whose roles do not fit a token, by login session.
    whole_lists: HashMap<String, (User, Instant)>,
}

#[derive(Deserialize)]
struct Claims {
    sid: String,
    exp: u64,
    #[serde(default)]
    amr: Vec<String>,
    user: User,
}

#[derive(Clone, Default)]
pub struct Outcome {
    pub user: Option<User>,
    pub set_cookies: Vec<String>,
    /// Lanyard was needed for a full answer, and gave none.
    pub is_unsure: bool,
}

pub async fn identify(lanyard: &Inner, cookies: &Cookies) -> Outcome {
    let verified = verify(lanyard, cookies).await;
    let Ok(Some(claims)) = verified else {
        if verified.is_ok() && cookies.remember.is_empty() {
            return Outcome::default();
        }
        return refresh(lanyard, cookies)
            .await
            .unwrap_or(Outcome { is_unsure: true, ..Outcome::default() });
    };
    let Claims { sid, exp, amr, mut user } = claims;
    let is_backing_off = {
        let memory = lanyard.memory.lock();
        if let Some((whole, _)) = memory
            .whole_lists
            .get(&sid)
            .filter(|(_, at)| user.roles_truncated && at.elapsed() < WHOLE_LIST_FOR)
        {
            user = whole.clone();
        }
        memory.failed_at.is_some_and(|at| at.elapsed() < BACK_OFF)
    };
    user.amr = amr;
    let is_ending =
        exp < jsonwebtoken::get_current_timestamp() + lanyard.config.refresh_before.as_secs();
    if (is_ending || user.roles_truncated)
        && !is_backing_off
        && let Some(outcome) = refresh(lanyard, cookies).await
    {
        if let Some(whole) =
            outcome.user.as_ref().filter(|whole| user.roles_truncated && whole.id == user.id)
        {
            let lists = &mut lanyard.memory.lock().whole_lists;
            if lists.len() >= MAX_WHOLE_LISTS {
                lists.clear();
            }
            lists.insert(sid, (whole.clone(), Instant::now()));
        }
        return outcome;
    }
    Outcome { is_unsure: user.roles_truncated, user: Some(user), set_cookies: Vec::new() }
}

async fn verify(lanyard: &Inner, cookies: &Cookies) -> Result<Option<Claims>, Unknown> {
    // By default this also refuses a token with an audience, as all that are made for one app have.
    let mut validation = Validation::new(Algorithm::RS256);
    validation.set_issuer(&[&lanyard.config.url]);
    validation.set_required_spec_claims(&["iss", "exp"]);
    validation.leeway = lanyard.config.leeway.as_secs();
    for token in &cookies.tokens {
        if let Ok(header) = jsonwebtoken::decode_header(token)
            && let Some(key) = keys::find(lanyard, &header.kid.unwrap_or_default()).await?
            && let Ok(data) = jsonwebtoken::decode(token, &key, &validation)
        {
            return Ok(Some(data.claims));
        }
    }
    Ok(None)
}

fn post(lanyard: &Inner, url: &str, cookies: &Cookies) -> reqwest::RequestBuilder {
    lanyard.http.post(url).header("cookie", cookies.header()).json(&serde_json::json!({}))
}

/// `None` if Lanyard gave no clear answer.
async fn refresh(lanyard: &Inner, cookies: &Cookies) -> Option<Outcome> {
    #[derive(Deserialize)]
    struct Reply {
        user: User,
        #[serde(default)]
        amr: Vec<String>,
    }
    let ask = async {
        let mut request = post(lanyard, &lanyard.config.refresh_url, cookies);
        if let Some(client_id) = &lanyard.config.client_id {
            request = request.header("x-lanyard-client", client_id);
        }
        let reply = request.send().await.ok()?;
        let headers = reply.headers().get_all("set-cookie").iter();
        let set_cookies =
            headers.filter_map(|value| value.to_str().ok()).map(str::to_owned).collect();
        let user = match reply.status() {
            StatusCode::OK => {
                Some(reply.json().await.map(|Reply { user, amr }| User { amr, ..user }).ok()?)
            }
            StatusCode::UNAUTHORIZED => None,
            _ => return None,
        };
        Some(Outcome { user, set_cookies, is_unsure: false })
    };
    let outcome = ask.await;
    lanyard.memory.lock().failed_at = outcome.is_none().then(Instant::now);
    outcome
}

/// Gives the cookies that delete the shared ones. They sign the browser out even if Lanyard is down.
pub async fn log_out(lanyard: &Inner, cookies: &Cookies) -> Vec<String> {
    if cookies.tokens.is_empty() && cookies.remember.is_empty() {
        // As in a POST from a foreign site, which must not sign anyone out.
        return Vec::new();
    }
    let config = &lanyard.config;
    drop(post(lanyard, &config.logout_url, cookies).send().await);
    let domain = config
        .cookie_domain
        .as_ref()
        .map(|domain| format!("; Domain={domain}"))
        .unwrap_or_default();
    let secure = if config.url.starts_with("https:") { "; Secure" } else { "" };
    ["token", "rememberme"]
        .map(|name| format!("{name}=; Max-Age=0; Path=/{domain}; HttpOnly{secure}; SameSite=Lax"))
        .into()
}
