//! Login sessions: starting one, recognising it by its cookies, and ending it.

pub mod browser;
pub mod casi;
pub mod tokens;

use self::tokens::Token;
use crate::crypto::{secret, token};
use crate::model::base::audit_action::Action;
use crate::model::id::{SessionId, UserId};
use crate::model::oidc::Authorization;
use crate::model::sessions::Session;
use crate::model::time::Timestamp;
use crate::model::users::User;
use crate::service::base::{audit, role_index};
use crate::service::oidc::logout;
use crate::service::{Actor, App, Error, Result, Source};
use crate::store::records::OWNER;

/// What a request carries. Any site under the domain can add cookies of the same names, so each
/// may come several times.
#[derive(Default)]
pub struct Presented {
    pub tokens: Vec<String>,
    pub remember: Vec<String>,
    pub host: Vec<String>,
}

pub struct Login {
    pub user: User,
    pub session: Session,
    /// `None` if only `rememberme` vouched for it.
    pub token_expires: Option<Timestamp>,
}

impl Login {
    /// When its token is half spent. `None` if it has none.
    pub(in crate::service) fn renew_at(&self, app: &App) -> Option<Timestamp> {
        let half = app.settings.sessions.token_lifetime / 2;
        // A new token could last no longer than the session.
        self.token_expires.map(|end| if end < self.session.ends_at { end - half } else { end })
    }
}

pub(in crate::service) async fn by_key(app: &App, key: &str) -> Result<Login> {
    let session = by_secret(app, &[key.to_owned()], |s| s.key_hash.as_ref())
        .await?
        .ok_or(Error::SIGNED_OUT)?;
    let user = user_of(app, &session).await?.ok_or(Error::SIGNED_OUT)?;
    touch(app, &session).await;
    Ok(Login { user, session, token_expires: None })
}

/// For what began in a session, and must end with it.
pub(in crate::service) async fn by_id(app: &App, id: &SessionId) -> Result<Option<Login>> {
    let Some(session) = app.store.get(id).await? else { return Ok(None) };
    Ok(user_of(app, &session).await?.map(|user| Login { user, session, token_expires: None }))
}

/// The session behind `token` or `rememberme`. Every site sees those, so this proves who the
/// user is but not that the request is theirs.
pub async fn shared(app: &App, presented: &Presented) -> Result<Option<Login>> {
    for verified in verified_tokens(app, presented) {
        if let Some(session) = app.store.get(&verified.sid).await?
            && let Some(user) = user_of(app, &session).await?
        {
            return Ok(Some(Login { user, session, token_expires: Some(verified.exp) }));
        }
    }
    let Some(session) = by_secret(app, &presented.remember, |s| s.remember_hash.as_ref()).await?
    else {
        return Ok(None);
    };
    Ok(user_of(app, &session).await?.map(|user| Login { user, session, token_expires: None }))
}

/// Like `shared`, but `token_expires` may be missing: if `rememberme` proves the very session that
/// the token names, the token's signature could change nothing, and is not checked.
pub(in crate::service) async fn for_refresh(
    app: &App,
    presented: &Presented,
) -> Result<Option<Login>> {
    if let ([jwt], [remember]) = (&presented.tokens[..], &presented.remember[..])
        && let Some((id, _)) = remember.split_once('.')
        && token::claims_session(jwt, id)
        && let Some(session) =
            by_secret(app, &presented.remember, |s| s.remember_hash.as_ref()).await?
    {
        let user = user_of(app, &session).await?;
        return Ok(user.map(|user| Login { user, session, token_expires: None }));
    }
    shared(app, presented).await
}

/// The session behind the host cookie, if a shared cookie of that same session came with it.
pub async fn own(app: &App, presented: &Presented) -> Result<Option<Login>> {
    let Some(session) = by_secret(app, &presented.host, |s| Some(&s.host_hash)).await? else {
        return Ok(None);
    };
    let token_expires = verified_tokens(app, presented)
        .find(|token| token.sid == session.id)
        .map(|token| token.exp);
    let remembered =
        presented.remember.iter().any(|cookie| opens(cookie, session.remember_hash.as_ref()));
    if token_expires.is_none() && !remembered {
        return Ok(None);
    }
    Ok(user_of(app, &session).await?.map(|user| Login { user, session, token_expires }))
}

/// Whether the host cookie is that of a session which still runs, with or without its shared cookies.
pub async fn is_running(app: &App, presented: &Presented) -> Result<bool> {
    match by_secret(app, &presented.host, |s| Some(&s.host_hash)).await? {
        Some(session) => Ok(user_of(app, &session).await?.is_some()),
        None => Ok(false),
    }
}

/// Also gives a new token once the old one is half spent, so that using these pages counts as activity.
pub async fn actor(
    app: &App,
    presented: &Presented,
    source: Source,
) -> Result<(Actor, Option<Token>)> {
    let login = own(app, presented).await?.ok_or(Error::SIGNED_OUT)?;
    let (renew_at, Login { user, session, .. }) = (login.renew_at(app), login);
    touch(app, &session).await;
    let renewed = match renew_at {
        Some(due) if app.now() < due => None,
        _ => Some(tokens::renew(app, &user, &session, presented).await?),
    };
    let role_index = role_index::current(app).await?;
    let power = role_index
        .power_among(&user, app.now(), |role| app.settings.login.carries(session.strength(), role));
    let lapsed = role_index.lapsed_roles(&user, app.now());
    let lapsed_power = lapsed.iter().map(|role| role.power).max().unwrap_or_default();
    Ok((
        Actor {
            power,
            full_power: role_index.power(&user, app.now()),
            lapsed_power,
            user,
            session,
            source,
        },
        renewed,
    ))
}

/// A failure is only logged, so that a full disk signs nobody out of the sites.
pub(in crate::service) async fn touch(app: &App, session: &Session) {
    let now = app.now();
    let mark = |stored: &mut Session| stored.last_seen_at = stored.last_seen_at.max(now);
    if session.touch_at() <= now
        && let Err(error) = app.store.update(&session.id, mark).await
    {
        tracing::warn!(%error, "a session's activity was not recorded");
    }
}

/// Of every session that the cookies prove. Any other has ended for good.
pub async fn ids(app: &App, presented: &Presented) -> Result<Vec<SessionId>> {
    let mut ids: Vec<SessionId> = verified_tokens(app, presented).map(|token| token.sid).collect();
    for cookie in presented.remember.iter().chain(&presented.host) {
        if let Some((id, _)) = cookie.split_once('.')
            && let Some(session) = app.store.get_settled::<Session>(id).await?
            && (opens(cookie, session.remember_hash.as_ref())
                || opens(cookie, Some(&session.host_hash)))
        {
            ids.push(session.id);
        }
    }
    ids.dedup();
    Ok(ids)
}

pub async fn log_out(app: &App, presented: &Presented, source: &Source) -> Result<()> {
    for browser_id in browser::ids(app, source) {
        browser::end_apps(app, &browser_id, |_| true).await?;
    }
    for id in ids(app, presented).await? {
        if let Some(session) = sign_out(app, &id).await?
            && let Some(user) = user_of(app, &session).await?
        {
            audit::record(
                app,
                source.as_user(&user),
                Action::Logout,
                Some(&user.id),
                &session.device,
            )
            .await;
        }
    }
    Ok(())
}

/// Ends a session, and also the apps that earlier sessions opened in its browser.
pub(in crate::service) async fn sign_out(
    app: &App,
    session_id: &SessionId,
) -> Result<Option<Session>> {
    if let Some(session) = app.store.get::<Session>(session_id).await? {
        browser::end_apps(app, session.browser_id(), |_| true).await?;
    }
    end(app, session_id).await
}

/// Most recently used first.
pub async fn devices(app: &App, actor: &Actor) -> Result<Vec<Session>> {
    let mut sessions: Vec<Session> = app.store.find_all(OWNER, &actor.user.id).await?;
    sessions.retain(|session| session.admits(&actor.user));
    sessions.sort_by_key(|session| {
        std::cmp::Reverse((session.id == actor.session.id, session.last_seen_at))
    });
    Ok(sessions)
}

pub async fn revoke(app: &App, actor: &Actor, session_id: &SessionId) -> Result<()> {
    let session = app.store.get::<Session>(session_id).await?;
    let session =
        session.filter(|session| session.user_id == actor.user.id).ok_or(Error::NotFound)?;
    // It may be an earlier session of the very browser that the user is at, and staying in.
    let is_elsewhere = |authorization: &Authorization| {
        authorization.session_id.as_ref() != Some(&actor.session.id)
    };
    browser::end_apps(app, session.browser_id(), is_elsewhere).await?;
    end(app, &session.id).await?;
    audit::own(app, actor, Action::SessionRevoked, &session.device).await;
    Ok(())
}

pub async fn revoke_all(app: &App, actor: &Actor) -> Result<()> {
    end_all(app, &actor.user.id, |_| Ok(())).await?;
    audit::own(app, actor, Action::SessionRevoked, "all devices").await;
    Ok(())
}

/// Ends every session and mailed link of a user, in the same write as `change`.
pub(in crate::service) async fn end_all(
    app: &App,
    user_id: &UserId,
    mut change: impl FnMut(&mut User) -> Result<()>,
) -> Result<User> {
    let raise = |user: &mut User| change(user).map(|()| user.epoch += 1);
    let user = app.store.try_update(user_id, raise).await?.ok_or(Error::NotFound)?;
    for session in app.store.find_all::<Session>(OWNER, user_id).await? {
        if session.epoch < user.epoch {
            end(app, &session.id).await?;
        }
    }
    logout::end_where(app, user_id, |authorization| !authorization.admits(&user)).await?;
    Ok(user)
}

pub(in crate::service) async fn end(app: &App, session_id: &SessionId) -> Result<Option<Session>> {
    // Before, so that a crash leaves no app signed in without a session to end; after, for one that came between.
    logout::end_apps(app, session_id).await?;
    let session = app.store.take(session_id).await?;
    logout::end_apps(app, session_id).await.map(|()| session)
}

fn verified_tokens<'a>(
    app: &'a App,
    presented: &'a Presented,
) -> impl Iterator<Item = token::Verified> + 'a {
    let verify = |jwt: &String| {
        token::verify(&app.keys, jwt, token::JWT, app.settings.home.origin(), app.now())
    };
    presented.tokens.iter().filter_map(verify)
}

async fn user_of(app: &App, session: &Session) -> Result<Option<User>> {
    Ok(app.store.get(&session.user_id).await?.filter(|user| session.admits(user)))
}

/// Opaque cookies read `{session id}.{secret}`.
pub(in crate::service) async fn by_secret(
    app: &App,
    cookies: &[String],
    hash: fn(&Session) -> Option<&String>,
) -> Result<Option<Session>> {
    for cookie in cookies {
        if let Some((id, _)) = cookie.split_once('.')
            && let Some(session) = app.store.get(id).await?
            && opens(cookie, hash(&session))
        {
            return Ok(Some(session));
        }
    }
    Ok(None)
}

pub(in crate::service) fn opens(cookie: &str, hash: Option<&String>) -> bool {
    cookie
        .split_once('.')
        .zip(hash)
        .is_some_and(|((_, secret), hash)| secret::matches(secret, hash))
}
