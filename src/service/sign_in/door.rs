use super::second_step;
use crate::crypto::secret;
use crate::model::base::audit_action::Action;
use crate::model::base::one_time_secret::Then;
use crate::model::message::message;
use crate::model::sessions::{AuthTime, Method, Proof, Session, SessionLength, describe_device};
use crate::model::users::User;
use crate::service::account::ways_in;
use crate::service::base::audit;
use crate::service::sessions::tokens::{self, Token};
use crate::service::sessions::{self, Login, browser};
use crate::service::{App, Error, Result, Source};
use crate::store::Query;
use crate::store::records::OWNER;

const MAX_PER_USER: usize = 100;

/// The cookies of a new session.
pub struct Credentials {
    pub token: Token,
    pub host: String,
    pub login: Login,
}

pub enum Entrance {
    In(Box<Credentials>),
    /// With the secret that `second_step` takes. Nothing is signed in yet.
    SecondStep(String),
}

/// The one way in for a browser: every kind of proof ends here.
pub(in crate::service) async fn start(
    app: &App,
    user: &User,
    proof: Proof,
    source: &Source,
) -> Result<Entrance> {
    if user.disabled {
        return Err(Error::forbidden(message!("This account is disabled. Ask an administrator.")));
    }
    if !user.is_satisfied_by(&proof.methods) {
        return second_step::ask(app, user, Then::SignIn { proof }).await.map(Entrance::SecondStep);
    }
    let linked = match &proof.link {
        Some(proven) => Some(ways_in::link(app, user, proven, source).await?),
        None => None,
    };
    Ok(Entrance::In(Box::new(open(app, linked.as_ref().unwrap_or(user), proof, source).await?)))
}

async fn open(app: &App, user: &User, proof: Proof, source: &Source) -> Result<Credentials> {
    let (now, times) = (app.now(), &app.settings.sessions);
    let (idle, lifetime) = if proof.remember == SessionLength::Remembered {
        (times.remember_idle, times.remember_lifetime)
    } else {
        (times.idle, times.lifetime)
    };
    let host_secret = secret::generate();
    // Also for a plain session, which would otherwise end with its first token.
    let remember_secret = secret::generate();
    let previous = sessions::by_secret(app, &source.host_cookies, |s| Some(&s.host_hash)).await?;
    // Signing in again keeps the session's id, and with it whatever the user had begun.
    let renewed = previous.as_ref().filter(|previous| previous.admits(user));
    let browser_id = browser::take_over(app, user, source).await?;
    let session = Session {
        id: renewed.map_or_else(|| app.new_id().into(), |previous| previous.id.clone()),
        user_id: user.id.clone(),
        epoch: user.epoch,
        host_hash: secret::hash(&host_secret),
        remember_hash: Some(secret::hash(&remember_secret)),
        ends_with_browser: proof.remember == SessionLength::UntilBrowserCloses,
        browser_id: renewed.map_or(browser_id, |previous| previous.browser_id.clone()),
        auth_time: proof.auth_time_after(renewed),
        methods: proof.methods,
        key_hash: None,
        created_at: now,
        last_seen_at: now,
        idle_seconds: idle.as_secs(),
        ends_at: now + lifetime,
        device: describe_device(&source.user_agent),
        address: source.address.to_string(),
    };
    let cookie = |secret: String| format!("{}.{secret}", session.id);
    let mut token = tokens::issue(app, user, &session).await?;
    tokens::add_remember(app, &mut token, &session, cookie(remember_secret))?;
    if renewed.is_some() {
        app.store
            .update(&session.id, |stored: &mut Session| stored.clone_from(&session))
            .await?
            .ok_or(Error::SIGNED_OUT)?;
    } else {
        app.store.insert(&session).await?;
    }
    if let Some(previous) = previous.filter(|previous| previous.id != session.id) {
        sessions::end(app, &previous.id).await?;
    }
    if user.invited {
        app.store.update(&user.id, |user: &mut User| user.invited = false).await?;
    }
    welcome(app, user, &session, source).await?;
    Ok(Credentials {
        token,
        host: cookie(host_secret),
        login: Login { user: user.clone(), session, token_expires: None },
    })
}

/// For a mini program, which holds a bearer key and no cookies. Gives the key.
pub(in crate::service) async fn start_keyed(
    app: &App,
    user: &User,
    methods: Vec<Method>,
    device: &str,
    source: &Source,
) -> Result<String> {
    let (now, times, secret) = (app.now(), &app.settings.sessions, secret::generate());
    let session = Session {
        id: app.new_id().into(),
        user_id: user.id.clone(),
        epoch: user.epoch,
        host_hash: String::new(),
        remember_hash: None,
        ends_with_browser: false,
        key_hash: Some(secret::hash(&secret)),
        browser_id: None,
        auth_time: AuthTime::AtSignIn,
        methods,
        created_at: now,
        last_seen_at: now,
        idle_seconds: times.remember_idle.as_secs(),
        ends_at: now + times.remember_lifetime,
        device: device.to_owned(),
        address: source.address.to_string(),
    };
    app.store.insert(&session).await?;
    welcome(app, user, &session, source).await?;
    Ok(format!("{}.{secret}", session.id))
}

/// What follows every sign-in, in the time of one round trip.
async fn welcome(app: &App, user: &User, session: &Session, source: &Source) -> Result<()> {
    let (by, device) = (source.as_user(user), &session.device);
    let recorded = audit::record(app, by, Action::LoginSucceeded, Some(&user.id), device);
    tokio::join!(evict_surplus(app, user), recorded).0
}

async fn evict_surplus(app: &App, user: &User) -> Result<()> {
    let query = Query {
        key: Some((OWNER, user.id.to_string())),
        limit: 2 * MAX_PER_USER,
        ..Query::default()
    };
    let mut sessions: Vec<Session> = app.store.page(query).await?;
    sessions.sort_by_key(|session| session.last_seen_at);
    for session in &sessions[..sessions.len().saturating_sub(MAX_PER_USER)] {
        sessions::end(app, &session.id).await?;
    }
    Ok(())
}
