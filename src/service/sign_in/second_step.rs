use super::{Caller, Next, door, merge_offer};
use crate::model::base::one_time_secret::{OneTimeSecret, Purpose, Then};
use crate::model::sessions::{Method, Strength};
use crate::model::users::User;
use crate::service::account::second_step::{codes, passkeys};
use crate::service::base::actor::RECENT;
use crate::service::base::{one_time_secrets, role_index};
use crate::service::sessions::Login;
use crate::service::{App, Error, Result};

/// Gives the secret that the browser keeps meanwhile.
pub(in crate::service) async fn ask(app: &App, user: &User, then: Then) -> Result<String> {
    one_time_secrets::issue(app, Purpose::SecondStep { then }, Some(user), "", RECENT).await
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
    match one_time_secrets::peek(app, secret).await {
        Ok((
            ref one_time @ OneTimeSecret { purpose: Purpose::SecondStep { ref then }, .. },
            Some(user),
        )) => Ok(Pending { user, then: then.clone(), one_time: one_time.clone() }),
        Ok(_) | Err(Error::DeadLink) => Err(Error::SIGNED_OUT),
        Err(other) => Err(other),
    }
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
            passkeys::check(app, &response, Some(&pending.user), caller.source)
                .await
                .map(|_| Method::Passkey)?
        }
    };
    one_time_secrets::spend(app, &pending.one_time).await?;
    match pending.then.clone() {
        Then::SignIn { mut proof } => {
            proof.methods.push(method);
            Ok(Next::SignedIn {
                entrance: door::start(app, &pending.user, proof, caller.source).await?,
                is_new: false,
            })
        }
        Then::Merge { session_id } => {
            merge_offer::offer(app, caller.in_session(&session_id)?, &pending.user, Some(method))
                .await
        }
    }
}

/// Whether a user who has no second step should set one up before they go on to `host`.
pub async fn is_expected(
    app: &App,
    Login { user, session, .. }: &Login,
    host: &str,
) -> Result<bool> {
    if session.is_strong() {
        return Ok(false);
    }
    let (role_index, login) = (role_index::current(app).await?, &app.settings.login);
    let by_role = !login.second_step_roles.is_empty()
        && role_index
            .holdings(user, app.now())
            .any(|held| !login.carries(Strength::OneStep, &held.role.name));
    Ok(by_role || role_index.at_host(host).is_some_and(|entry| entry.site.second_step))
}
