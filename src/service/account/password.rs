//! Signing in with a password, changing it, and resetting it by mail.

use crate::model::base::audit_action::Action;
use crate::model::base::one_time_secret::OneTimeSecret;
use crate::model::message::message;
use crate::model::problems::Problems;
use crate::model::users::User;
use crate::service::base::{audit, outbox, throttle};
use crate::service::{Actor, App, Error, Result, Source, sessions};
use crate::store::records::OWNER;

pub fn require_enabled(app: &App) -> Result<()> {
    if app.settings.login.password {
        Ok(())
    } else {
        Err(Error::forbidden(message!("Passwords are turned off here.")))
    }
}

/// Throttles one guess. The limit is checked again after hashing, so that a burst of parallel
/// guesses gains nothing, while a right password costs no write.
pub(in crate::service) struct Guard<'a> {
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
        audit::record(app, source.as_visitor(), Action::LoginFailed, user.map(|user| &user.id), "")
            .await;
        throttle::source_failures(app, source).spend(app).await
    }
}

/// Checks a password outside the sign-in form, under the same limits.
pub(in crate::service) async fn confirm(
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
    Err(Error::invalid(field, message!("This password is wrong.")))
}

/// Hashes a new password, unless it is weak or `problems` already holds a fault of the same form.
pub(in crate::service) async fn hash_new(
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
pub(in crate::service) async fn confirm_actor(
    app: &App,
    actor: &Actor,
    typed: (&str, &str),
) -> Result<()> {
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
    audit::own(app, actor, Action::PasswordChanged, "").await;
    Ok(())
}

/// Fails with `outrun` if the proof was for an epoch that has passed meanwhile.
pub(in crate::service) async fn replace(
    app: &App,
    user: &User,
    hash: String,
    outrun: Error,
) -> Result<()> {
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
    Ok(app.store.delete_all::<OneTimeSecret>(OWNER, &user.id).await?)
}
