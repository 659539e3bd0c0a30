//! All that `compat = "casi"` changes. Without that setting, each function here does nothing.

use serde::Deserialize;
use serde_json::json;
use url::Url;

use super::sessions::{self, Presented};
use super::tokens::{self, Token};
use super::{App, Result};
use crate::crypto::token::{self, UserClaim};
use crate::model::casi;
use crate::model::session::Session;

/// Its own issuer keeps a `rememberme`, which lasts for weeks, from passing as a `token`.
fn remember_issuer(app: &App) -> String {
    app.settings.site.url("/rememberme")
}

pub(super) fn add_claims(app: &App, user: &mut UserClaim) {
    if app.settings.casi {
        user.more.insert("isverified".into(), user.is_verified.into());
        user.more.insert("privilege".into(), casi::privilege(&user.roles).into());
    }
}

/// These sites verify `rememberme` as a JWT, so the opaque credential travels inside one.
pub(super) fn wrap_remember(
    app: &App,
    token: &Token,
    session: &Session,
    opaque: String,
) -> Result<String> {
    if !app.settings.casi {
        return Ok(opaque);
    }
    // Such a site accepts it offline, so it must not outlast a session that nobody uses.
    let exp = session.ends_at.min(app.now() + session.idle());
    let mut claims = tokens::claims(app, token.user.clone(), session, exp);
    claims.iss = remember_issuer(app);
    claims.more.insert("credential".into(), json!(opaque));
    tokens::sign(app, claims)
}

/// So that the roles which such a site reads from `rememberme` do not stay as they were at sign-in.
pub(super) fn renew_remember(
    app: &App,
    token: &mut Token,
    session: &Session,
    presented: &Presented,
) -> Result<()> {
    let is_own = |cookie: &&String| {
        app.settings.casi && sessions::opens(cookie, session.remember_hash.as_ref())
    };
    match presented.remember.iter().find(is_own) {
        Some(opaque) => tokens::add_remember(app, token, session, opaque.clone()),
        None => Ok(()),
    }
}

/// Takes the opaque credentials out again. Some sites send a `rememberme` under the name `token`.
pub fn unwrap_remember(app: &App, presented: &mut Presented) {
    #[derive(Deserialize)]
    struct Wrapped {
        credential: String,
    }
    if !app.settings.casi {
        return;
    }
    let issuer = remember_issuer(app);
    // Forward-auth and apps keep a session going without renewing this cookie, so here the session
    // decides whether it has expired.
    let open = |jwt: &String| {
        token::verify_even_expired::<Wrapped>(&app.keys, jwt, token::JWT, &issuer, app.now())
    };
    let wrapped = presented.remember.iter().chain(&presented.tokens).filter_map(open);
    let opened: Vec<String> = wrapped.map(|(wrapped, _)| wrapped.credential).collect();
    presented.remember.extend(opened);
}

/// Some sites give only a path to return to. The page that linked there tells whose it is; failing
/// that, the user goes to their account and not to a page that we do not have.
pub fn complete_service_url(
    app: &App,
    service_url: &str,
    referer: &str,
    is_ours: bool,
) -> Option<String> {
    let site = &app.settings.site;
    if !app.settings.casi || !service_url.starts_with('/') || service_url.starts_with("//") {
        return None;
    }
    let is_sibling = |url: &Url| {
        url.origin() != site.public_url.origin()
            && url.host_str().is_some_and(|host| site.shares_cookie_with(host))
    };
    match Url::parse(referer).ok().filter(is_sibling) {
        Some(sibling) => Some(format!("{}{service_url}", sibling.origin().ascii_serialization())),
        None => (!is_ours).then(String::new),
    }
}
