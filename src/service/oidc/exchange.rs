//! The token endpoint, where a site trades a code, a refresh token or its own secret for tokens.

use aws_lc_rs::digest;

use super::admission::user_of;
use super::tokens::{self, Access, Reply};
use super::{DEVICE_GRANT, Party, UNKNOWN_SCOPES, activity, device, logout};
use crate::crypto::secret;
use crate::model::base::audit::Agent;
use crate::model::base::audit_action::Action;
use crate::model::oidc::error_code::ErrorCode;
use crate::model::oidc::{Authorization, Code, Scopes};
use crate::model::time::MINUTE;
use crate::service::base::audit;
use crate::service::sessions::{self, browser};
use crate::service::{App, Error, Result, users};

const DEAD_CODE: Error =
    Error::OAuth(ErrorCode::InvalidGrant, "The code is wrong, has expired or was already used.");

const DEAD_TOKEN: Error = Error::OAuth(
    ErrorCode::InvalidGrant,
    "The refresh token is wrong, has expired or was revoked.",
);

/// `get` returns the value of a parameter.
pub async fn run<'a>(app: &App, party: &Party, get: impl Fn(&str) -> &'a str) -> Result<Reply> {
    let required = |name, if_missing| match get(name) {
        "" => Err(Error::OAuth(ErrorCode::InvalidRequest, if_missing)),
        value => Ok(value),
    };
    match required("grant_type", "grant_type is missing.")? {
        "client_credentials" => token_for_site(app, party, get("scope")),
        "authorization_code" => {
            let code = required("code", "code is missing.")?;
            redeem_code(app, party, code, get("redirect_uri"), get("code_verifier")).await
        }
        "refresh_token" => {
            let refresh_token = required("refresh_token", "refresh_token is missing.")?;
            refresh(app, party, refresh_token, get("scope")).await
        }
        DEVICE_GRANT => {
            let device_code = required("device_code", "device_code is missing.")?;
            let authorization_id = device::poll(app, party, device_code).await?;
            first_tokens(app, &authorization_id, "").await
        }
        _ => {
            Err(Error::OAuth(ErrorCode::UnsupportedGrantType, "This grant_type is not supported."))
        }
    }
}

/// Issues a token that stands for the site itself, and for no user.
fn token_for_site(app: &App, party: &Party, scope: &str) -> Result<Reply> {
    party.require_secret()?;
    let scopes = Scopes::asked(scope).ok_or(UNKNOWN_SCOPES)?;
    let access = Access { scope: scopes.text(), ..Access::for_site(app, &party.site().id) };
    access.reply(app)
}

async fn redeem_code(
    app: &App,
    party: &Party,
    presented: &str,
    redirect_uri: &str,
    verifier: &str,
) -> Result<Reply> {
    let (id, code_secret) = presented.split_once('.').ok_or(DEAD_CODE)?;
    let authorization = app.store.get::<Authorization>(id).await?.ok_or(DEAD_CODE)?;
    if !party.owns(&authorization) || authorization.has_expired(app.now()) {
        return Err(DEAD_CODE);
    }
    let code = authorization.code.as_ref().ok_or(DEAD_CODE)?;
    if !secret::matches(code_secret, &code.hash) {
        return Err(DEAD_CODE);
    }

    // These two checks come before a second use revokes anything. Otherwise someone who only saw
    // the code could sign the user out.
    if code.redirect_uri != redirect_uri {
        let why = "redirect_uri is not that of the authorization request.";
        return Err(Error::OAuth(ErrorCode::InvalidGrant, why));
    }
    if !verifier_fits(party, code, verifier) {
        let why = "code_verifier does not fit the authorization request.";
        return Err(Error::OAuth(ErrorCode::InvalidGrant, why));
    }

    // A code that has not been used yet dies with its session.
    if !authorization.is_collected() {
        let session_id = authorization.session_id.clone().unwrap_or_default();
        sessions::by_id(app, &session_id).await?.ok_or(DEAD_CODE)?;
    }
    first_tokens(app, id, &code.nonce).await
}

/// The PKCE check.
fn verifier_fits(party: &Party, code: &Code, verifier: &str) -> bool {
    if code.challenge.is_empty() {
        // A verifier with no challenge is refused too: someone may have cut the challenge out.
        return verifier.is_empty() && party.has_secret();
    }
    let hash = digest::digest(&digest::SHA256, verifier.as_bytes());
    (43..=128).contains(&verifier.len()) && secret::base64url(hash) == code.challenge
}

/// Keeps the authorization alive for the tokens that are about to be issued.
fn prolong(app: &App, authorization: &mut Authorization) {
    let times = &app.settings.sessions;
    let span = if authorization.scopes.has("offline_access") {
        times.remember_idle
    } else {
        // Its only access token is signed a moment from now.
        times.token_lifetime + MINUTE
    };
    authorization.expires_at = authorization.ends_at.min(app.now() + span);
}

/// Spends the code and issues its tokens. If it was spent before, those tokens are revoked.
async fn first_tokens(app: &App, id: &str, nonce: &str) -> Result<Reply> {
    let mut is_first = false;
    let spend = |authorization: &mut Authorization| {
        is_first = !authorization.is_collected();
        if is_first {
            authorization.generation = 1;
            prolong(app, authorization);
            if authorization.session_id.is_some() {
                authorization.kept_until = Some(app.now() + browser::memory(app));
            }
        }
    };
    let authorization = app.store.update(id, spend).await?.ok_or(DEAD_CODE)?;
    if !is_first {
        revoke_stolen(app, &authorization, "an app's code was used twice").await?;
        return Err(DEAD_CODE);
    }

    let user = user_of(app, &authorization).await?.ok_or(DEAD_CODE)?;
    users::note_seen(app, &user).await;
    tokens::issue(app, &authorization, &user, &authorization.scopes, nonce).await
}

/// A refresh token's "family" is its authorization, from which all of its tokens descend.
async fn refresh(app: &App, party: &Party, presented: &str, scope: &str) -> Result<Reply> {
    let (family, generation) = tokens::read_refresh(app, presented).await?.ok_or(DEAD_TOKEN)?;
    if !party.owns(&family) || family.has_expired(app.now()) {
        return Err(DEAD_TOKEN);
    }
    if !family.was_asked_for(scope) {
        return Err(Error::OAuth(ErrorCode::InvalidScope, "A refresh cannot widen the scope."));
    }
    let scopes = if scope.is_empty() { family.scopes.clone() } else { Scopes::parse(scope) };
    let user = user_of(app, &family).await?.ok_or(DEAD_TOKEN)?;

    let mut is_honest = false;
    let rotate = |family: &mut Authorization| {
        is_honest = family.rotate(generation, app.now());
        prolong(app, family);
    };
    let family = app.store.update(&family.id, rotate).await?.ok_or(DEAD_TOKEN)?;
    if !is_honest {
        revoke_stolen(app, &family, "an app's refresh token was used twice").await?;
        return Err(DEAD_TOKEN);
    }

    activity::touch_for_app(app, &user, &family).await;
    tokens::issue(app, &family, &user, &scopes, "").await
}

/// Revokes a family whose code or refresh token was used twice. Two parties have had it, and we
/// cannot tell which of them is the site.
async fn revoke_stolen(app: &App, authorization: &Authorization, detail: &str) -> Result<()> {
    logout::revoke(app, authorization).await?;

    let by = Agent { name: format!("client {}", authorization.client_id), ..Agent::default() };
    let user_id = &authorization.holder.user_id;
    audit::record(app, by, Action::SessionRevoked, Some(user_id), detail).await;
    Ok(())
}
