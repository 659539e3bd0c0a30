//! Issues and refreshes the shared token.

use std::time::Duration;

use super::{Login, Presented, casi};
use crate::crypto::secret;
use crate::crypto::token::{self, Claims, UserClaim};
use crate::model::email::Email;
use crate::model::id::UserId;
use crate::model::message::message;
use crate::model::sessions::{Session, Strength, amr};
use crate::model::time::Timestamp;
use crate::model::users::User;
use crate::service::base::role_index;
use crate::service::{Actor, App, Error, Result, sessions};

/// Browsers need only keep 4,096 bytes of a cookie, its name and attributes included.
const MAX_COOKIE_BYTES: usize = 4096;

const COOKIE_OVERHEAD: usize =
    "rememberme=; Max-Age=34560000; Domain=; Path=/; HttpOnly; Secure; SameSite=Lax".len();

pub struct Token {
    pub jwt: String,
    pub lifetime: Duration,
    /// A `rememberme` to set along with it.
    pub remember: Option<Remember>,
    /// Lists every role, even if the JWT had no room for all.
    pub user: UserClaim,
    pub amr: Vec<&'static str>,
    /// These two let a site find its old records after a merge.
    pub linked_emails: Vec<Email>,
    pub former_ids: Vec<UserId>,
}

pub struct Remember {
    pub value: String,
    /// `None` is until the browser closes.
    pub lifetime: Option<Duration>,
}

/// Returns what any site may know of a user.
pub(in crate::service) async fn user_claim(
    app: &App,
    user: &User,
    strength: Strength,
) -> Result<UserClaim> {
    let mut claim = UserClaim {
        id: user.id.to_string(),
        firstname: user.firstname.clone(),
        lastname: user.lastname.clone(),
        username: user.username.clone(),
        email: user.email().map(Email::to_string).unwrap_or_default(),
        roles: role_index::current(app).await?.role_names(user, app.now()),
        is_verified: user.email().is_some(),
        ..UserClaim::default()
    };
    claim.roles.retain(|role| app.settings.login.carries(strength, role));
    casi::add_claims(app, &mut claim);
    Ok(claim)
}

pub(super) fn claims(app: &App, user: UserClaim, session: &Session, exp: Timestamp) -> Claims {
    Claims {
        iss: app.settings.home.origin().to_owned(),
        sub: user.id.clone(),
        sid: session.id.clone(),
        jti: secret::base64url(secret::random::<12>()),
        iat: app.now(),
        exp,
        amr: amr(&session.methods),
        user,
        more: Default::default(),
    }
}

pub(super) fn sign(app: &App, claims: Claims) -> Result<String> {
    let room = MAX_COOKIE_BYTES - COOKIE_OVERHEAD - app.settings.home.base_domain().len();
    Ok(token::sign_cookie(&*app.keys.signing(app.now())?, claims, room)?)
}

/// Signs a new token from the user's present state.
pub(in crate::service) async fn issue(app: &App, login: &Login) -> Result<Token> {
    let Login { user, session, .. } = login;
    if user.email().is_none() {
        return Err(Error::Unauthenticated(message!("This account has no email address.")));
    }
    let now = app.now();
    let claim = user_claim(app, user, session.strength()).await?;
    let latest = session.ends_at.min(now + app.settings.sessions.token_lifetime);
    // Sites check the token by themselves, so it must not carry its roles past a first or last day.
    let exp = user.next_change_of_grants(now).map_or(latest, |change| change.min(latest));
    app.metrics.tokens.inc();
    Ok(Token {
        jwt: sign(app, Claims { iat: now, ..claims(app, claim.clone(), session, exp) })?,
        lifetime: exp.since(now),
        remember: None,
        amr: amr(&session.methods),
        user: claim,
        linked_emails: user.emails.clone(),
        former_ids: user.former_ids.clone(),
    })
}

pub(in crate::service) fn add_remember(
    app: &App,
    token: &mut Token,
    session: &Session,
    opaque: String,
) -> Result<()> {
    let value = casi::wrap_remember(app, token, session, opaque)?;
    token.remember = Some(Remember { value, lifetime: session.cookie_lifetime(app.now()) });
    Ok(())
}

/// Nothing is used up, so any number of refreshes can run in parallel.
pub async fn refresh(app: &App, presented: &Presented) -> Result<Token> {
    let login = sessions::for_refresh(app, presented).await?.ok_or(Error::SIGNED_OUT)?;
    resume(app, &login, presented).await
}

/// Signs a new token for a session that the cookies have proved.
pub(super) async fn renew(app: &App, login: &Login, presented: &Presented) -> Result<Token> {
    let mut token = issue(app, login).await?;
    casi::renew_remember(app, &mut token, &login.session, presented)?;
    Ok(token)
}

/// Signs a new token, and counts that as use of the session.
pub async fn resume(app: &App, login: &Login, presented: &Presented) -> Result<Token> {
    sessions::touch(app, &login.user, &login.session).await;
    renew(app, login, presented).await
}

/// Signs a new token after the user has changed something that it shows, such as their name.
pub async fn for_actor(app: &App, actor: &Actor) -> Result<Token> {
    let login = sessions::by_id(app, &actor.session.id).await?.ok_or(Error::SIGNED_OUT)?;
    issue(app, &login).await
}
