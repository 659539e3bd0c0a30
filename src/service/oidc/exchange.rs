//! The token endpoint.

use aws_lc_rs::digest;

use super::tokens::{self, Access, Reply};
use super::{DEVICE_GRANT, Party, UNKNOWN_SCOPES, activity, device, logout, user_of};
use crate::crypto::secret;
use crate::model::base::audit::Agent;
use crate::model::base::audit_action::Action;
use crate::model::oidc::error_code::ErrorCode;
use crate::model::oidc::{Authorization, Scopes};
use crate::model::time::MINUTE;
use crate::service::base::audit;
use crate::service::sessions::{self, browser};
use crate::service::{App, Error, Result};

const DEAD_CODE: Error =
    Error::OAuth(ErrorCode::InvalidGrant, "The code is wrong, has expired or was already used.");

const DEAD_TOKEN: Error = Error::OAuth(
    ErrorCode::InvalidGrant,
    "The refresh token is wrong, has expired or was revoked.",
);

/// `get` gives the value of a parameter.
pub async fn run<'a>(app: &App, party: &Party, get: impl Fn(&str) -> &'a str) -> Result<Reply> {
    let required = |name, missing| {
        Some(get(name))
            .filter(|value| !value.is_empty())
            .ok_or(Error::OAuth(ErrorCode::InvalidRequest, missing))
    };
    match required("grant_type", "grant_type is missing.")? {
        "client_credentials" => {
            party.require_secret()?;
            let scope = Scopes::asked(get("scope")).ok_or(UNKNOWN_SCOPES)?.text();
            Access { scope, ..Access::for_client(app, &party.site().id) }.reply(app)
        }
        "authorization_code" => {
            code(
                app,
                party,
                required("code", "code is missing.")?,
                get("redirect_uri"),
                get("code_verifier"),
            )
            .await
        }
        "refresh_token" => {
            refresh(
                app,
                party,
                required("refresh_token", "refresh_token is missing.")?,
                get("scope"),
            )
            .await
        }
        DEVICE_GRANT => {
            first_tokens(
                app,
                &device::poll(app, party, required("device_code", "device_code is missing.")?)
                    .await?,
                "",
            )
            .await
        }
        _ => {
            Err(Error::OAuth(ErrorCode::UnsupportedGrantType, "This grant_type is not supported."))
        }
    }
}

async fn code(
    app: &App,
    party: &Party,
    text: &str,
    redirect_uri: &str,
    verifier: &str,
) -> Result<Reply> {
    let (id, given) = text.split_once('.').ok_or(DEAD_CODE)?;
    let authorization = app
        .store
        .get::<Authorization>(id)
        .await?
        .filter(|found| party.owns(found) && !found.has_expired(app.now()))
        .ok_or(DEAD_CODE)?;
    let code = authorization
        .code
        .as_ref()
        .filter(|code| secret::matches(given, &code.hash))
        .ok_or(DEAD_CODE)?;
    // Before a second use revokes anything, or whoever only saw the code could sign the user out.
    if code.redirect_uri != redirect_uri {
        return Err(Error::OAuth(
            ErrorCode::InvalidGrant,
            "redirect_uri is not that of the authorization request.",
        ));
    }
    // A verifier with no challenge is refused too: someone may have cut the challenge out.
    let answer = secret::base64url(digest::digest(&digest::SHA256, verifier.as_bytes()));
    let fits = if code.challenge.is_empty() {
        verifier.is_empty() && party.has_secret
    } else {
        (43..=128).contains(&verifier.len()) && answer == code.challenge
    };
    if !fits {
        return Err(Error::OAuth(
            ErrorCode::InvalidGrant,
            "code_verifier does not fit the authorization request.",
        ));
    }
    if !authorization.is_collected() {
        sessions::by_id(app, &authorization.session_id.clone().unwrap_or_default())
            .await?
            .ok_or(DEAD_CODE)?;
    }
    first_tokens(app, id, &code.nonce).await
}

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
        return revoke_stolen(app, &authorization, "code").await.and(Err(DEAD_CODE));
    }
    let user = user_of(app, &authorization).await?.ok_or(DEAD_CODE)?;
    tokens::issue(app, &authorization, &user, &authorization.scopes, nonce).await
}

async fn refresh(app: &App, party: &Party, text: &str, scope: &str) -> Result<Reply> {
    let (family, generation) = tokens::read_refresh(app, text)
        .await?
        .filter(|(family, _)| party.owns(family) && !family.has_expired(app.now()))
        .ok_or(DEAD_TOKEN)?;
    if !family.was_asked_for(scope) {
        return Err(Error::OAuth(ErrorCode::InvalidScope, "A refresh cannot widen the scope."));
    }
    let scopes = if scope.is_empty() { family.scopes.clone() } else { Scopes::parse(scope) };
    let (user, mut is_honest) = (user_of(app, &family).await?.ok_or(DEAD_TOKEN)?, false);
    let rotate = |family: &mut Authorization| {
        is_honest = family.rotate(generation, app.now());
        prolong(app, family);
    };
    let family = app.store.update(&family.id, rotate).await?.ok_or(DEAD_TOKEN)?;
    if !is_honest {
        return revoke_stolen(app, &family, "refresh token").await.and(Err(DEAD_TOKEN));
    }
    activity::touch_for_app(app, &family).await;
    tokens::issue(app, &family, &user, &scopes, "").await
}

/// Two parties have had it, and we cannot tell which is the app.
async fn revoke_stolen(app: &App, authorization: &Authorization, what: &str) -> Result<()> {
    logout::revoke(app, authorization).await?;
    let by = Agent { name: format!("client {}", authorization.client_id), ..Agent::default() };
    audit::record(
        app,
        by,
        Action::SessionRevoked,
        Some(&authorization.holder.user_id),
        &format!("an app's {what} was used twice"),
    )
    .await;
    Ok(())
}
