//! Checks a password under the rate limits, judges a new one, and changes it.

use crate::model::base::audit_action::Action;
use crate::model::base::one_time_secret::OneTimeSecret;
use crate::model::message::message;
use crate::model::problems::Problems;
use crate::model::users::User;
use crate::model::users::event::{Author, Change};
use crate::service::base::{audit, throttle};
use crate::service::users;
use crate::service::{Actor, App, Error, Result, Source};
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
        let user_id = user.map(|user| &user.id);
        audit::record(app, source.as_visitor(), Action::LoginFailed, user_id, "").await;
        throttle::source_failures(app, source).spend(app).await
    }
}

/// A password that was typed to confirm something, and the field to mark if it is wrong.
pub(in crate::service) struct Typed<'a> {
    pub field: &'static str,
    pub password: &'a str,
}

/// Checks a password outside the sign-in form, under the same limits.
pub(in crate::service) async fn confirm(
    app: &App,
    account: &str,
    hash: Option<&str>,
    typed: Typed<'_>,
    source: &Source,
) -> Result<()> {
    let guard = Guard::open(app, account, source).await?;
    let place = app.hasher.reserve().await?;
    if app.hasher.verify(place, typed.password, hash).await? {
        return guard.passed().await;
    }
    guard.failed(None).await?;
    Err(Error::invalid(typed.field, message!("This password is wrong.")))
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

/// Makes sure that it is the user: by their password if they have one, or else by a recent sign-in.
pub(in crate::service) async fn confirm_actor(
    app: &App,
    actor: &Actor,
    typed: Typed<'_>,
) -> Result<()> {
    match actor.user.password_hash.as_deref().filter(|_| app.settings.login.password) {
        Some(hash) => confirm(app, &actor.user.id, Some(hash), typed, &actor.source).await,
        None => actor.require_recent(app),
    }
}

pub async fn change(app: &App, actor: &Actor, old: &str, new: &str) -> Result<()> {
    require_enabled(app)?;
    confirm_actor(app, actor, Typed { field: "old_password", password: old }).await?;
    let hash = hash_new(app, new, &actor.user, Problems::default()).await?;
    let changed = replace(app, &actor.user, hash, &actor.author(), Change::PasswordChanged).await?;
    changed.ok_or(Error::SIGNED_OUT)?;
    Ok(())
}

/// Returns `None`, and changes nothing, if `user` was signed out everywhere since they proved
/// themselves.
pub(in crate::service) async fn replace(
    app: &App,
    user: &User,
    hash: String,
    author: &Author,
    change: Change,
) -> Result<Option<User>> {
    let set = |stored: &mut User| {
        if stored.epoch != user.epoch {
            return Err(Error::NotFound);
        }
        stored.password_hash = Some(hash.clone());
        Ok(change.clone())
    };
    let changed = match users::change(app, &user.id, author, set).await {
        Ok(Some(changed)) => changed,
        Ok(None) | Err(Error::NotFound) => return Ok(None),
        Err(other) => return Err(other),
    };
    app.store.delete_all::<OneTimeSecret>(OWNER, &user.id).await?;
    Ok(Some(changed))
}
