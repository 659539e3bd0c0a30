//! Signing in by the link in an invitation. It works whichever ways in are turned on.

use super::door::{self, Entrance};
use super::joining::rules;
use crate::model::base::one_time_secret::{OneTimeSecret, Purpose};
use crate::model::email::Email;
use crate::model::sessions::{Method, Proof, SessionLength};
use crate::model::users::User;
use crate::service::base::one_time_secrets;
use crate::service::users::invitations;
use crate::service::{App, Error, Result, Source};

/// A link whose account still waits for its owner.
pub struct Invitation {
    pub user: User,
    pub email: Email,
    /// If so, it can only mail a new link.
    pub has_expired: bool,
    one_time: OneTimeSecret,
}

/// Spends nothing, since mail scanners open links too.
pub async fn open(app: &App, secret: &str) -> Result<Invitation> {
    let (one_time, user) = one_time_secrets::peek(app, secret).await?;
    let (Purpose::Invitation { email, works_until }, Some(user)) = (one_time.purpose.clone(), user)
    else {
        return Err(Error::DeadLink);
    };
    if user.invitation_address().is_err() || !user.emails.contains(&email) {
        return Err(Error::DeadLink);
    }
    Ok(Invitation { user, email, has_expired: works_until <= app.now(), one_time })
}

pub async fn accept(app: &App, invitation: &Invitation, source: &Source) -> Result<Entrance> {
    if invitation.has_expired {
        return Err(Error::DeadLink);
    }
    // Someone who leaves at the club rules needs the link again. Their first session ends it anyway.
    if rules::due(app, &invitation.user).await?.is_none() {
        one_time_secrets::spend(app, &invitation.one_time).await?;
    }
    // Not `ForeignLink`: a newcomer must be able to choose a password or link an account at once.
    let proof = Proof::by(Method::Mail, SessionLength::UntilBrowserCloses);
    door::start(app, &invitation.user, proof, source).await
}

/// Mails a new link to the same address.
pub async fn renew(app: &App, invitation: &Invitation) -> Result<()> {
    invitations::renew(app, &invitation.user, &invitation.email).await
}
