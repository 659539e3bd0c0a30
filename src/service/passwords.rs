//! Signing in with a password, changing it, and resetting it by mail.

use super::sessions::{self, Entrance};
use super::{
    Actor, App, Error, Result, Source, audit, outbox, registration, throttle, tickets, users,
};
use crate::mail::letters;
use crate::model::email::Email;
use crate::model::problems::Problems;
use crate::model::session::{Method, Proof};
use crate::model::task::Work;
use crate::model::ticket::{Purpose, Signup, Ticket};
use crate::model::time::HOUR;
use crate::model::user::{Profile, User};
use crate::store::records::{CLAIMED_EMAIL, OWNER};

pub enum SignIn {
    Done(Entrance),
    /// The password is that of a registration whose address is not verified yet.
    Unverified(Box<Signup>),
}

pub struct Attempt<'a> {
    pub email: &'a str,
    pub password: &'a str,
    pub remember: bool,
    pub browser: Option<&'a str>,
}

pub fn require_enabled(app: &App) -> Result<()> {
    if app.settings.login.password {
        Ok(())
    } else {
        Err(Error::forbidden("Passwords are turned off here."))
    }
}

pub async fn sign_in(app: &App, attempt: Attempt<'_>, source: &Source) -> Result<SignIn> {
    require_enabled(app)?;
    let email = Email::parse(attempt.email).map_err(|message| Error::invalid("email", message))?;
    // Before any read, so that the surplus of a flood never reaches the database.
    let place = app.hasher.reserve().await?;
    let (guard, user) =
        tokio::try_join!(Guard::open(app, email.as_str(), source), users::by_email(app, &email))?;
    let stored = user.as_ref().and_then(|user| user.password_hash.as_deref());
    if app.hasher.verify(place, attempt.password, stored).await?
        && let Some(user) = &user
    {
        guard.passed().await?;
        upgrade_hash(app, user, attempt.password).await?;
        return Ok(SignIn::Done(
            sessions::start(app, user, Proof::by(Method::Password, attempt.remember), source)
                .await?,
        ));
    }
    // Tried whether or not an account exists. Otherwise registering an address and then signing
    // in with it would tell.
    let pending = pending_with_password(app, &email, &attempt).await;
    if let Ok(Some(signup)) = pending {
        guard.passed().await?;
        return Ok(SignIn::Unverified(Box::new(signup)));
    }
    // Also if that try could not be made: the guess at the account was, and must count.
    guard.failed(user.as_ref()).await?;
    pending?;
    Err(Error::Unauthenticated("The email address or password is wrong."))
}

async fn pending_with_password(
    app: &App,
    email: &Email,
    attempt: &Attempt<'_>,
) -> Result<Option<Signup>> {
    let Some(signup) = registration::pending(app, email, attempt.browser).await? else {
        return Ok(None);
    };
    let place = app.hasher.reserve().await?;
    let is_right = app.hasher.verify(place, attempt.password, Some(&signup.password_hash)).await?;
    Ok(is_right.then_some(signup))
}

async fn upgrade_hash(app: &App, user: &User, password: &str) -> Result<()> {
    if user.password_hash.as_ref().is_some_and(|stored| app.hasher.is_outdated(stored)) {
        let hash = app.hasher.hash(password).await?;
        let upgrade = |stored: &mut User| {
            if stored.password_hash == user.password_hash {
                stored.password_hash = Some(hash.clone());
            }
        };
        app.store.update(&user.id, upgrade).await?;
    }
    Ok(())
}

/// Throttles one guess. The limit is checked again after hashing, so that a burst of parallel
/// guesses gains nothing, while a right password costs no write.
pub(super) struct Guard<'a> {
    app: &'a App,
    source: &'a Source,
    limit: throttle::Limit,
}

impl<'a> Guard<'a> {
    pub async fn open(app: &'a App, account: &str, source: &'a Source) -> Result<Self> {
        let limit = throttle::account_failures(app, account, source);
        let by_source = throttle::source_failures(app, source);
        // Together, they are one query on MongoDB.
        tokio::try_join!(limit.check(app), by_source.check(app))?;
        Ok(Self { app, source, limit })
    }

    pub async fn passed(self) -> Result<()> {
        self.limit.check(self.app).await
    }

    pub async fn failed(self, user: Option<&User>) -> Result<()> {
        let Self { app, source, limit } = self;
        limit.spend(app).await?;
        audit::record(
            app,
            source.as_visitor(),
            "login.failed",
            user.map(|user| user.id.as_str()),
            "",
        )
        .await;
        throttle::source_failures(app, source).spend(app).await
    }
}

/// Checks a password outside the sign-in form, under the same limits.
pub(super) async fn confirm(
    app: &App,
    account: &str,
    hash: Option<&str>,
    (field, typed): (&str, &str),
    source: &Source,
) -> Result<()> {
    let guard = Guard::open(app, account, source).await?;
    if app.hasher.verify(app.hasher.reserve().await?, typed, hash).await? {
        return guard.passed().await;
    }
    guard.failed(None).await?;
    Err(Error::invalid(field, "This password is wrong."))
}

/// Hashes a new password, unless it is weak or `problems` already holds a fault of the same form.
pub(super) async fn hash_new(
    app: &App,
    password: &str,
    user: &User,
    mut problems: Problems,
) -> Result<String> {
    let mut known = user.guessable_words();
    known.push(app.settings.brand.name.to_lowercase());
    let verdict = problems.check("password", app.hasher.judge(password, known).await?);
    problems.finish(verdict)?;
    Ok(app.hasher.hash(password).await?)
}

/// The password if the user has one, or else a recent sign-in.
pub(super) async fn confirm_actor(app: &App, actor: &Actor, typed: (&str, &str)) -> Result<()> {
    match actor.user.password_hash.as_deref().filter(|_| app.settings.login.password) {
        Some(hash) => confirm(app, &actor.user.id, Some(hash), typed, &actor.source).await,
        None => actor.require_recent(app),
    }
}

pub async fn change(app: &App, actor: &Actor, old: &str, new: &str) -> Result<()> {
    require_enabled(app)?;
    let user = &actor.user;
    confirm_actor(app, actor, ("old_password", old)).await?;
    let hash = hash_new(app, new, user, Problems::default()).await?;
    replace(app, user, hash, Error::SIGNED_OUT).await?;
    audit::own(app, actor, "password.changed", "").await;
    Ok(())
}

/// Fails with `outrun` if the proof was for an epoch that has passed meanwhile.
async fn replace(app: &App, user: &User, hash: String, outrun: Error) -> Result<()> {
    let set = |stored: &mut User| {
        stored.password_hash = Some(hash.clone());
        if stored.epoch == user.epoch { Ok(()) } else { Err(Error::NotFound) }
    };
    let user = match sessions::end_all(app, &user.id, set).await {
        Err(Error::NotFound) => return Err(outrun),
        other => other?,
    };
    let body = "The password of your account was changed, and every device was signed out.";
    outbox::notify(app, &user, "Your password was changed", body).await?;
    Ok(app.store.delete_all::<Ticket>(OWNER, &user.id).await?)
}

pub async fn request_reset(
    app: &App,
    email: &str,
    service_url: &str,
    source: &Source,
) -> Result<Email> {
    require_enabled(app)?;
    let email = Email::parse(email).map_err(|message| Error::invalid("email", message))?;
    throttle::spend_mail(app, "reset", &email, source).await?;
    outbox::enqueue(
        app,
        Work::OfferReset { email: email.clone(), service_url: service_url.to_owned() },
    )
    .await?;
    Ok(email)
}

pub(super) async fn offer_reset(app: &App, email: &Email, service_url: &str) -> Result<()> {
    let user = users::by_email(app, email).await?;
    let wanted = match &user {
        Some(user) => !user.disabled,
        None => app.store.find_one::<Signup>(CLAIMED_EMAIL, email.as_str()).await?.is_some(),
    };
    if !wanted {
        return Ok(());
    }
    let url = reset_link(app, email, user.as_ref(), service_url).await?;
    outbox::send(app, email, &letters::reset(user.as_ref(), url)).await
}

pub(super) async fn reset_link(
    app: &App,
    email: &Email,
    user: Option<&User>,
    service_url: &str,
) -> Result<String> {
    let secret =
        tickets::issue(app, Purpose::Reset { email: email.clone() }, user, service_url, HOUR)
            .await?;
    Ok(app.settings.site.url(&format!("/reset-password/{secret}")))
}

pub struct Reset {
    pub email: Email,
    /// `None` if the link makes the account. Nothing is then taken over from the unverified
    /// registration, which may be a stranger's.
    pub user: Option<User>,
    ticket: Ticket,
}

pub async fn open_reset(app: &App, secret: &str) -> Result<Reset> {
    require_enabled(app)?;
    let (ticket, user) = tickets::peek(app, secret).await?;
    let Purpose::Reset { email } = ticket.purpose.clone() else { return Err(Error::DeadLink) };
    // The address may have changed hands since the mail was sent.
    if users::by_email(app, &email).await?.map(|owner| owner.id)
        != user.as_ref().map(|user| user.id.clone())
    {
        return Err(Error::DeadLink);
    }
    Ok(Reset { email, user, ticket })
}

/// Gives the `serviceURL` that the user set out for.
pub async fn reset(
    app: &App,
    link: &Reset,
    password: &str,
    profile: Profile,
    source: &Source,
) -> Result<String> {
    let mut problems = Problems::default();
    let mut user = link
        .user
        .clone()
        .unwrap_or_else(|| users::draft(Some(&link.email), profile.checked(&mut problems)));
    let hash = hash_new(app, password, &user, problems).await?;
    tickets::spend(app, &link.ticket).await?;
    if link.user.is_some() {
        replace(app, &user, hash, Error::DeadLink).await?;
    } else {
        user = users::join(app, User { password_hash: Some(hash), ..user }, "password", source)
            .await?;
    }
    throttle::account_failures(app, link.email.as_str(), source).clear(app).await?;
    audit::record(app, source.as_user(&user), "password.reset", Some(&user.id), "").await;
    Ok(link.ticket.service_url.clone())
}
