//! What `compat = "casi"` changes in the shared cookies. Without that setting, each function here
//! does nothing.

use serde::Deserialize;
use serde_json::json;

use super::Presented;
use super::tokens::{self, Token};
use crate::crypto::token::{self, UserClaim};
use crate::model::community::casi;
use crate::model::sessions::Session;
use crate::service::{App, Result, sessions};

/// A `rememberme` lasts for weeks. It has its own issuer, so that it cannot pass as a `token`.
fn remember_issuer(app: &App) -> String {
    app.settings.home.url("/rememberme")
}

/// Adds the two claims that only CASI sites read.
pub(in crate::service) fn add_claims(app: &App, user: &mut UserClaim) {
    if app.settings.casi {
        user.more.insert("isverified".into(), user.is_verified.into());
        user.more.insert("privilege".into(), casi::privilege(&user.roles).into());
    }
}

/// Returns the value of the `rememberme` cookie. CASI sites verify it as a JWT, so the opaque
/// credential travels inside one.
pub(in crate::service) fn wrap_remember(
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

/// Adds a new `rememberme` to the token, so that the roles which a CASI site reads from that cookie
/// do not stay as they were at sign-in.
pub(in crate::service) fn renew_remember(
    app: &App,
    token: &mut Token,
    session: &Session,
    presented: &Presented,
) -> Result<()> {
    if !app.settings.casi {
        return Ok(());
    }

    let is_own = |cookie: &&String| sessions::opens(cookie, session.remember_hash.as_ref());
    match presented.remember.iter().find(is_own) {
        Some(opaque) => tokens::add_remember(app, token, session, opaque.clone()),
        None => Ok(()),
    }
}

/// Takes the opaque credentials out of their JWTs, and adds them to `presented`. It looks at both
/// cookies, since some sites send a `rememberme` under the name `token`.
pub fn unwrap_remember(app: &App, presented: &mut Presented) {
    #[derive(Deserialize)]
    struct Wrapped {
        credential: String,
    }

    if !app.settings.casi {
        return;
    }

    let issuer = remember_issuer(app);
    // Forward-auth and OpenID Connect keep a session going without renewing this cookie, so here
    // the session decides whether it has expired.
    let open = |jwt: &String| {
        token::verify_even_expired::<Wrapped>(&app.keys, jwt, token::JWT, &issuer, app.now())
    };
    let cookies = presented.remember.iter().chain(&presented.tokens);
    let opened = cookies.filter_map(open);
    let credentials: Vec<String> = opened.map(|(wrapped, _)| wrapped.credential).collect();
    presented.remember.extend(credentials);
}
