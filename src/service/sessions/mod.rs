//! Login sessions. This file recognises one by its cookies, `tokens.rs` signs the shared token for
//! it, and `ending.rs` ends it. Only `sign_in/door.rs` opens one.

pub mod browser;
pub mod casi;
pub mod ending;
pub(in crate::service) mod site_sign_ins;
pub mod tokens;

pub(in crate::service) use self::ending::{end, sign_out};
pub use self::ending::{log_out, revoke, revoke_all};
use self::tokens::Token;
use crate::crypto::{secret, token};
use crate::model::id::SessionId;
use crate::model::sessions::{Method, Session};
use crate::model::time::Timestamp;
use crate::model::users::User;
use crate::service::base::role_index;
use crate::service::{Actor, App, Error, Result, Source, users};
use crate::store::records::OWNER;

/// The cookies of a request. Any site under the domain can add cookies of the same names, so each
/// may come several times.
#[derive(Default)]
pub struct Presented {
    pub tokens: Vec<String>,
    pub remember: Vec<String>,
    pub host: Vec<String>,
}

/// Proof that a session is running, and that its user may still use it. Only the checks in this file
/// and the door can make one, and no token is signed without one.
pub struct Login {
    pub user: User,
    pub session: Session,
    token_expires: Option<Timestamp>,
}

impl Login {
    /// Only the door may call this, which the layout test checks.
    pub(in crate::service) fn just_opened(user: User, session: Session) -> Self {
        Self { user, session, token_expires: None }
    }

    /// When the request's token ends. `None` if only `rememberme` vouched for the session.
    pub fn token_expires(&self) -> Option<Timestamp> {
        self.token_expires
    }

    /// Returns the time when its token is half spent, or `None` if it has no token.
    pub(in crate::service) fn renew_at(&self, app: &App) -> Option<Timestamp> {
        let half = app.settings.sessions.token_lifetime / 2;
        // A new token could last no longer than the session.
        self.token_expires.map(|end| if end < self.session.ends_at { end - half } else { end })
    }
}

/// Returns the login of a session, unless its user has since been disabled, signed out or deleted.
async fn login_of(
    app: &App,
    session: Session,
    token_expires: Option<Timestamp>,
) -> Result<Option<Login>> {
    let user = user_of(app, &session).await?;
    Ok(user.map(|user| Login { user, session, token_expires }))
}

/// Returns the session of a mini program's bearer key.
pub(in crate::service) async fn by_key(app: &App, key: &str) -> Result<Login> {
    let session = by_secret(app, &[key.to_owned()], |session| session.key_hash.as_ref()).await?;
    let session = session.ok_or(Error::SIGNED_OUT)?;
    let login = login_of(app, session, None).await?.ok_or(Error::SIGNED_OUT)?;
    touch(app, &login.user, &login.session).await;
    Ok(login)
}

/// For something that began in a session, and must end with it.
pub(in crate::service) async fn by_id(app: &App, id: &SessionId) -> Result<Option<Login>> {
    match app.store.get(id).await? {
        Some(session) => login_of(app, session, None).await,
        None => Ok(None),
    }
}

/// Returns the session behind `token` or `rememberme`. Every site sees those, so this proves who the
/// user is but not that the request is theirs.
pub async fn shared(app: &App, presented: &Presented) -> Result<Option<Login>> {
    for token in verified_tokens(app, presented) {
        if let Some(session) = app.store.get(&token.sid).await?
            && let Some(login) = login_of(app, session, Some(token.exp)).await?
        {
            return Ok(Some(login));
        }
    }
    match by_remember_cookie(app, presented).await? {
        Some(session) => login_of(app, session, None).await,
        None => Ok(None),
    }
}

/// Like `shared`, but faster. If `rememberme` proves the very session that the token names, the
/// token's signature could change nothing, so it is not checked and `token_expires` is missing.
async fn for_refresh(app: &App, presented: &Presented) -> Result<Option<Login>> {
    if let ([jwt], [remember]) = (&presented.tokens[..], &presented.remember[..])
        && let Some((id, _)) = remember.split_once('.')
        && token::claims_session(jwt, id)
        && let Some(session) = by_remember_cookie(app, presented).await?
    {
        return login_of(app, session, None).await;
    }
    shared(app, presented).await
}

/// Returns the session behind the host cookie, if a shared cookie of that same session came with it.
pub async fn own(app: &App, presented: &Presented) -> Result<Option<Login>> {
    let Some(session) = by_host_cookie(app, &presented.host).await? else {
        return Ok(None);
    };
    let token = verified_tokens(app, presented).find(|token| token.sid == session.id);
    let is_remembered =
        presented.remember.iter().any(|cookie| opens(cookie, session.remember_hash.as_ref()));
    if token.is_none() && !is_remembered {
        return Ok(None);
    }
    login_of(app, session, token.map(|token| token.exp)).await
}

/// Whether the host cookie belongs to a session that still runs, with or without its shared cookies.
pub async fn is_running(app: &App, presented: &Presented) -> Result<bool> {
    match by_host_cookie(app, &presented.host).await? {
        Some(session) => Ok(user_of(app, &session).await?.is_some()),
        None => Ok(false),
    }
}

/// Returns the user at Lanyard's own pages. Once their token is half spent it also returns a new one,
/// so that using these pages keeps them signed in to the sites.
pub async fn actor(
    app: &App,
    presented: &Presented,
    source: Source,
) -> Result<(Actor, Option<Token>)> {
    let login = own(app, presented).await?.ok_or(Error::SIGNED_OUT)?;
    touch(app, &login.user, &login.session).await;
    let renewed = match login.renew_at(app) {
        Some(due) if app.now() < due => None,
        _ => Some(tokens::renew(app, &login, presented).await?),
    };

    let Login { user, session, .. } = login;
    let role_index = role_index::current(app).await?;
    let counts_in_session = |role: &str| app.settings.login.carries(session.strength(), role);
    let power = role_index.power_among(&user, app.now(), counts_in_session);
    let full_power = role_index.power(&user, app.now());
    let lapsed_roles = role_index.lapsed_roles(&user, app.now());
    let lapsed_power = lapsed_roles.iter().map(|role| role.power).max().unwrap_or_default();
    let is_manager = role_index.manages_any(&user, app.now());
    Ok((Actor { power, full_power, is_manager, lapsed_power, user, session, source }, renewed))
}

/// Notes that the session was used. A failure is only logged, so that a full disk signs nobody out.
pub(in crate::service) async fn touch(app: &App, user: &User, session: &Session) {
    let now = app.now();
    if now < session.touch_at() {
        return;
    }
    let mark = |stored: &mut Session| stored.last_seen_at = stored.last_seen_at.max(now);
    let (marked, ()) =
        tokio::join!(app.store.update_session(&session.id, mark), users::note_seen(app, user));
    if let Err(error) = marked {
        tracing::warn!(%error, "a session's activity was not recorded");
    }
}

/// Notes that the user has just passed a second step in this session.
pub(in crate::service) async fn add_second_step(
    app: &App,
    actor: &Actor,
    method: Method,
) -> Result<()> {
    let add = |session: &mut Session| {
        if !session.is_strong() {
            session.methods.push(method.clone());
        }
    };
    app.store.update_session(&actor.session.id, add).await?.ok_or(Error::SIGNED_OUT)?;
    Ok(())
}

/// Takes back what `add_second_step` did in this request.
pub(in crate::service) async fn undo_second_step(app: &App, actor: &Actor) -> Result<()> {
    let restore = |session: &mut Session| session.methods.clone_from(&actor.session.methods);
    app.store.update_session(&actor.session.id, restore).await?;
    Ok(())
}

/// Returns the ids of the sessions that these cookies belong to.
pub async fn ids(app: &App, presented: &Presented) -> Result<Vec<SessionId>> {
    let mut ids: Vec<SessionId> = verified_tokens(app, presented).map(|token| token.sid).collect();
    for cookie in presented.remember.iter().chain(&presented.host) {
        // A logout that finds no session reports success, so this read must outlast a failover.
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

/// Returns the user's sessions: this one first, then the most recently used.
pub async fn devices(app: &App, actor: &Actor) -> Result<Vec<Session>> {
    let mut sessions: Vec<Session> = app.store.find_all(OWNER, &actor.user.id).await?;
    sessions.retain(|session| session.admits(&actor.user));
    sessions.sort_by_key(|session| {
        std::cmp::Reverse((session.id == actor.session.id, session.last_seen_at))
    });
    Ok(sessions)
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

pub(in crate::service) async fn by_host_cookie(
    app: &App,
    cookies: &[String],
) -> Result<Option<Session>> {
    by_secret(app, cookies, |session| Some(&session.host_hash)).await
}

async fn by_remember_cookie(app: &App, presented: &Presented) -> Result<Option<Session>> {
    by_secret(app, &presented.remember, |session| session.remember_hash.as_ref()).await
}

/// Each cookie reads `{session id}.{secret}`. `hash` picks the session's hash for this kind of cookie.
async fn by_secret(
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

/// Whether the secret in the cookie has this hash.
fn opens(cookie: &str, hash: Option<&String>) -> bool {
    match (cookie.split_once('.'), hash) {
        (Some((_, secret)), Some(hash)) => secret::matches(secret, hash),
        _ => false,
    }
}
