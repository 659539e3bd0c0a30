//! Asks a user who has passed their first step for the second, and checks the answer.

use super::{Caller, Next, by_address, merge_offer};
use crate::model::base::one_time_secret::{OneTimeSecret, Purpose, Then};
use crate::model::sessions::{Method, Strength};
use crate::model::users::User;
use crate::service::account::second_step::{codes, passkeys};
use crate::service::base::actor::RECENT;
use crate::service::base::{one_time_secrets, role_index};
use crate::service::sessions::Login;
use crate::service::{App, Error, Result};

/// Returns the secret that the browser keeps until it answers.
pub(super) async fn ask(app: &App, user: &User, then: Then) -> Result<String> {
    let purpose = Purpose::SecondStep { then, after_event: user.event_numbers.latest };
    one_time_secrets::issue(app, purpose, Some(user), "", RECENT).await
}

/// A user who has passed their first step.
pub struct Pending {
    pub user: User,
    then: Then,
    one_time: OneTimeSecret,
}

impl Pending {
    pub fn is_for_merge(&self) -> bool {
        matches!(self.then, Then::Merge { .. })
    }
}

pub async fn open(app: &App, secret: &str) -> Result<Pending> {
    let (one_time, user) = match one_time_secrets::peek(app, secret).await {
        Err(Error::DeadLink) => return Err(Error::SIGNED_OUT),
        other => other?,
    };
    let Purpose::SecondStep { then, after_event } = one_time.purpose.clone() else {
        return Err(Error::SIGNED_OUT);
    };
    let user = user.ok_or(Error::SIGNED_OUT)?;
    // The first step may have been a way in that has been removed since.
    if user.event_numbers.has_removal_after(after_event) {
        return Err(Error::SIGNED_OUT);
    }
    Ok(Pending { user, then, one_time })
}

pub enum Answer<'a> {
    Code(&'a str),
    Passkey(passkeys::Response<'a>),
}

pub async fn answer(
    app: &App,
    pending: &Pending,
    answer: Answer<'_>,
    caller: &Caller<'_>,
) -> Result<Next> {
    let method = match answer {
        Answer::Code(typed) => codes::check(app, &pending.user, typed, caller.source).await?,
        Answer::Passkey(response) => {
            passkeys::check(app, &response, Some(&pending.user), caller.source).await?;
            Method::Passkey
        }
    };
    one_time_secrets::spend(app, &pending.one_time).await?;
    match pending.then.clone() {
        Then::SignIn { mut proof } => {
            proof.methods.push(method);
            by_address::sign_in(app, &pending.user, proof, caller.source).await
        }
        Then::Merge { session_id } => {
            let actor = caller.in_session(&session_id)?;
            merge_offer::offer(app, actor, &pending.user, Some(method)).await
        }
    }
}

/// Whether a user who has no second step should set one up before they go on to `host`.
pub async fn is_expected(app: &App, login: &Login, host: &str) -> Result<bool> {
    if login.session.is_strong() {
        return Ok(false);
    }
    let role_index = role_index::current(app).await?;
    let settings = &app.settings.login;
    let a_role_needs_it = !settings.second_step_roles.is_empty()
        && role_index
            .holdings(&login.user, app.now())
            .any(|held| !settings.carries(Strength::OneStep, &held.role.name));
    let the_site_needs_it = role_index.at_host(host).is_some_and(|known| known.site.second_step);
    Ok(a_role_needs_it || the_site_needs_it)
}
