//! Signs in with an address and a password.

use super::door::{self, Entrance};
use super::joining::{self, waiting};
use super::registration;
use crate::model::base::one_time_secret::Signup;
use crate::model::email::Email;
use crate::model::message::message;
use crate::model::sessions::{Method, Proof, SessionLength};
use crate::model::users::User;
use crate::model::users::event::Quiet;
use crate::service::account::password::{self, Guard};
use crate::service::{App, Error, Result, Source, users};

pub enum SignIn {
    Done(Entrance),
    /// The password is that of a registration whose address is not verified yet.
    Unverified(Box<Signup>),
}

pub struct Attempt<'a> {
    pub email: &'a str,
    pub password: &'a str,
    pub remember: SessionLength,
    pub browser: Option<&'a str>,
    pub service_url: &'a str,
}

pub async fn sign_in(app: &App, attempt: Attempt<'_>, source: &Source) -> Result<SignIn> {
    password::require_enabled(app)?;
    let email = Email::parse(attempt.email).map_err(|message| Error::invalid("email", message))?;
    // Before any read, so that the surplus of a flood never reaches the database.
    let place = app.hasher.reserve().await?;
    let (guard, user, newcomer) = tokio::try_join!(
        Guard::open(app, email.as_str(), source),
        users::by_email(app, &email),
        waiting::by_email(app, &email),
    )?;
    let owner = user.as_ref().or(newcomer.as_ref().map(|newcomer| &newcomer.applicant.draft));
    let stored = owner.and_then(|owner| owner.password_hash.as_deref());
    let is_right = app.hasher.verify(place, attempt.password, stored).await?;

    let proof = Proof::by(Method::Password, attempt.remember);
    if is_right && let Some(user) = &user {
        guard.passed().await?;
        upgrade_hash(app, user, attempt.password).await?;
        return Ok(SignIn::Done(door::start(app, user, proof, source).await?));
    }
    if is_right && let Some(newcomer) = newcomer {
        guard.passed().await?;
        let applicant = newcomer.returning();
        let entrance = joining::enter(app, applicant, proof, attempt.service_url, source).await?;
        return Ok(SignIn::Done(entrance));
    }
    // Tried whether or not an account exists. Otherwise registering an address and then signing
    // in with it would tell.
    let pending = pending_with_password(app, &email, &attempt).await;
    if let Ok(Some(signup)) = pending {
        guard.passed().await?;
        // An import mails nobody, so this is when they get their link.
        if signup.imported.is_some() {
            let (email, url) = (email.as_str(), attempt.service_url);
            match registration::resend(app, email, attempt.browser, url, source).await {
                Ok(_) | Err(Error::Throttled(_)) => {}
                Err(other) => return Err(other),
            }
        }
        return Ok(SignIn::Unverified(Box::new(signup)));
    }
    // The guess at the account counts as a failure even if the registration could not be checked.
    guard.failed(user.as_ref()).await?;
    pending?;
    Err(Error::Unauthenticated(message!("The email address or password is wrong.")))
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

/// Hashes the password anew if its hash is imported, or was made with other settings.
async fn upgrade_hash(app: &App, user: &User, password: &str) -> Result<()> {
    if user.password_hash.as_ref().is_some_and(|stored| app.hasher.is_outdated(stored)) {
        let hash = app.hasher.hash(password).await?;
        let upgrade = |stored: &mut User| {
            if stored.password_hash == user.password_hash {
                stored.password_hash = Some(hash.clone());
            }
        };
        users::change_quietly(app, &user.id, Quiet::PasswordRehashed, upgrade).await?;
    }
    Ok(())
}
