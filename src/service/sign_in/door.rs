//! The one door to a session. Every way of signing in ends here, so that none can skip the check for
//! a disabled account, the second step, or the club rules.

use std::time::Duration;

use super::joining::rules;
use super::second_step;
use crate::crypto::secret;
use crate::model::base::audit_action::Action;
use crate::model::base::one_time_secret::Then;
use crate::model::email::Email;
use crate::model::message::message;
use crate::model::sessions::{AuthTime, Method, Proof, Session, SessionLength, describe_device};
use crate::model::users::User;
use crate::model::users::event::Quiet;
use crate::service::account::ways_in;
use crate::service::base::audit;
use crate::service::sessions::tokens::{self, Token};
use crate::service::sessions::{self, Login, browser};
use crate::service::{App, Error, Result, Source, users};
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
    /// Holds the secret that `second_step` takes. Nothing is signed in yet.
    SecondStep(String),
    /// Holds the secret that `joining::rules` takes. Nothing is signed in yet.
    Rules(String),
    /// The owner of this address has no account until an admin approves.
    Waiting(Email),
}

/// A user who may have a session. Only `admit` makes one, and `new_session` needs one.
struct Admitted {
    user: User,
    methods: Vec<Method>,
    /// The number of the user's latest event when their way in was checked.
    after_event: u64,
}

enum Admission {
    Granted(Box<Admitted>),
    NeedsSecondStep,
    NeedsRules,
}

async fn admit(app: &App, user: &User, methods: &[Method]) -> Result<Admission> {
    require_enabled(user)?;
    if !user.is_satisfied_by(methods) {
        return Ok(Admission::NeedsSecondStep);
    }
    // After the second step, so that only the user themselves can accept them.
    if rules::due(app, user).await?.is_some() {
        return Ok(Admission::NeedsRules);
    }
    let after_event = user.event_numbers.latest;
    let admitted = Admitted { user: user.clone(), methods: methods.to_vec(), after_event };
    Ok(Admission::Granted(Box::new(admitted)))
}

pub(super) fn require_enabled(user: &User) -> Result<()> {
    if user.disabled {
        return Err(Error::forbidden(message!("This account is disabled. Ask an administrator.")));
    }
    Ok(())
}

/// Signs a browser in, or first asks for the second step or to accept the club rules.
pub(super) async fn start(
    app: &App,
    user: &User,
    proof: Proof,
    source: &Source,
) -> Result<Entrance> {
    let mut admitted = match admit(app, user, &proof.methods).await? {
        Admission::Granted(admitted) => *admitted,
        Admission::NeedsSecondStep => {
            let secret = second_step::ask(app, user, Then::SignIn { proof }).await?;
            return Ok(Entrance::SecondStep(secret));
        }
        Admission::NeedsRules => return Ok(Entrance::Rules(rules::ask(app, user, proof).await?)),
    };
    if let Some(proven) = &proof.link {
        admitted.user = ways_in::link(app, user, proven, source).await?;
    }
    let credentials = open_in_browser(app, admitted, &proof, source).await?;
    Ok(Entrance::In(Box::new(credentials)))
}

/// Signs a mini program in, which holds a bearer key and no cookies. Returns the key.
pub(super) async fn start_in_mini_program(
    app: &App,
    user: &User,
    methods: &[Method],
    source: &Source,
) -> Result<String> {
    let Admission::Granted(admitted) = admit(app, user, methods).await? else {
        return Err(Error::SIGNED_OUT);
    };
    let key_secret = secret::generate();
    let session = Session {
        key_hash: Some(secret::hash(&key_secret)),
        device: "WeChat mini program".into(),
        ..new_session(app, &admitted, SessionLength::Remembered, source)
    };
    app.store.insert_session(&session).await?;
    welcome(app, user, &session, source).await?;
    Ok(format!("{}.{key_secret}", session.id))
}

/// Returns a session that is not stored yet, and that no secret opens yet.
fn new_session(app: &App, admitted: &Admitted, length: SessionLength, source: &Source) -> Session {
    let now = app.now();
    let (idle, lifetime) = idle_and_lifetime(app, length);
    Session {
        id: app.new_id().into(),
        user_id: admitted.user.id.clone(),
        epoch: admitted.user.epoch,
        after_event: admitted.after_event,
        host_hash: String::new(),
        remember_hash: None,
        key_hash: None,
        ends_with_browser: length == SessionLength::UntilBrowserCloses,
        browser_id: None,
        auth_time: AuthTime::AtSignIn,
        methods: admitted.methods.clone(),
        created_at: now,
        last_seen_at: now,
        idle_seconds: idle.as_secs(),
        ends_at: now + lifetime,
        device: describe_device(&source.user_agent),
        address: source.address.to_string(),
    }
}

fn idle_and_lifetime(app: &App, length: SessionLength) -> (Duration, Duration) {
    let times = &app.settings.sessions;
    match length {
        SessionLength::Remembered => (times.remember_idle, times.remember_lifetime),
        SessionLength::UntilBrowserCloses => (times.idle, times.lifetime),
    }
}

async fn open_in_browser(
    app: &App,
    admitted: Admitted,
    proof: &Proof,
    source: &Source,
) -> Result<Credentials> {
    let previous = sessions::by_host_cookie(app, &source.host_cookies).await?;
    let renewed = previous.as_ref().filter(|previous| previous.admits(&admitted.user));
    let host_secret = secret::generate();
    // Also without "Keep me signed in", or the session would end with its first token.
    let remember_secret = secret::generate();
    let mut session = Session {
        host_hash: secret::hash(&host_secret),
        remember_hash: Some(secret::hash(&remember_secret)),
        browser_id: browser::take_over(app, &admitted.user, source).await?,
        auth_time: proof.auth_time_after(renewed),
        ..new_session(app, &admitted, proof.remember, source)
    };
    // Signing in again keeps the session's id, and with it whatever the user had begun.
    if let Some(renewed) = renewed {
        session.id = renewed.id.clone();
        session.browser_id = renewed.browser_id.clone();
    }

    let login = Login::just_opened(admitted.user, session);
    let Login { user, session, .. } = &login;
    let cookie = |secret: String| format!("{}.{secret}", session.id);
    let mut token = tokens::issue(app, &login).await?;
    tokens::add_remember(app, &mut token, session, cookie(remember_secret))?;

    if renewed.is_some() {
        let replace = |stored: &mut Session| stored.clone_from(session);
        app.store.update_session(&session.id, replace).await?.ok_or(Error::SIGNED_OUT)?;
    } else {
        app.store.insert_session(session).await?;
    }
    if let Some(previous) = previous.filter(|previous| previous.id != session.id) {
        sessions::end(app, &previous.id).await?;
    }
    if user.invited {
        users::change_quietly(app, &user.id, Quiet::FirstSignIn, |user| user.invited = false)
            .await?;
    }
    welcome(app, user, session, source).await?;
    Ok(Credentials { token, host: cookie(host_secret), login })
}

/// What follows once a session is stored.
async fn welcome(app: &App, user: &User, session: &Session, source: &Source) -> Result<()> {
    // First, since a sign-in that this refuses must not be logged as a success.
    end_if_outrun(app, session).await?;
    let by = source.as_user(user);
    let (trimmed, (), ()) = tokio::join!(
        end_least_used(app, user),
        users::note_seen(app, user),
        audit::record(app, by, Action::LoginSucceeded, Some(&user.id), &session.device),
    );
    trimmed
}

/// The user may have removed a way in while this sign-in was being checked. A removal after this read
/// finds the stored session and ends it; one before it may have looked too early.
async fn end_if_outrun(app: &App, session: &Session) -> Result<()> {
    let user = app.store.get::<User>(&session.user_id).await?;
    if user.is_some_and(|user| user.event_numbers.has_removal_after(session.after_event)) {
        sessions::end(app, &session.id).await?;
        return Err(Error::SIGNED_OUT);
    }
    Ok(())
}

async fn end_least_used(app: &App, user: &User) -> Result<()> {
    let query = Query {
        key: Some((OWNER, user.id.to_string())),
        limit: 2 * MAX_PER_USER,
        ..Query::default()
    };
    let mut sessions: Vec<Session> = app.store.page(query).await?;
    sessions.sort_by_key(|session| session.last_seen_at);
    let surplus = sessions.len().saturating_sub(MAX_PER_USER);
    for session in &sessions[..surplus] {
        sessions::end(app, &session.id).await?;
    }
    Ok(())
}
