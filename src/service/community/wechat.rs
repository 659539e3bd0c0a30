//! A WeChat mini program: a bearer key for a code, and a step up through UCL.

use std::time::Duration;

use url::Url;

use crate::crypto::token::UserClaim;
use crate::mail::wording;
use crate::model::base::audit_action::Action;
use crate::model::base::one_time_secret::{Intent, OneTimeSecret, Purpose};
use crate::model::email::Email;

use crate::model::message::message;
use crate::model::sessions::Session;
use crate::model::sign_in::provider::ProviderSettings;
use crate::model::sites::Site;
use crate::model::time::HOUR;
use crate::model::users::User;
use crate::service::account::ways_in;
use crate::service::base::throttle::{self, Limit};
use crate::service::base::{audit, one_time_secrets, outbox};
use crate::service::sessions::{self, Login, tokens};
use crate::service::sign_in::mini_program;
use crate::service::sign_in::provider::{self, Departure, StepUpProof};
use crate::service::{App, Error, Result, Source, users};
use crate::store::records::OWNER;

fn ucl(app: &App) -> Result<&ProviderSettings> {
    mini_program::settings(app)?;
    app.settings.providers.iter().find(|provider| provider.kind == "ucl").ok_or(Error::NotFound)
}

pub async fn who(app: &App, key: &str) -> Result<UserClaim> {
    mini_program::settings(app)?;
    let Login { user, session, .. } = sessions::by_key(app, key).await?;
    tokens::user_claim(app, &user, session.strength()).await
}

/// Only for the one client that the operator named: any member can register another.
pub async fn ucl_token(app: &App, site: &Site, key: &str, source: &Source) -> Result<String> {
    if site.id != mini_program::settings(app)?.backend.as_str() {
        return Err(Error::forbidden(message!("This client is not the mini program's back end.")));
    }
    let (ucl, user) = (ucl(app)?, sessions::by_key(app, key).await?.user);
    let mut accounts = user.outside_accounts.iter().filter(|account| account.provider == ucl.name);
    let (account, sealed) = accounts
        .find_map(|account| user.sealed_secrets.get_key_value(&account.key()))
        .ok_or_else(|| Error::unknown(message!("This user has not signed in at UCL.")))?;
    tracing::info!(user = user.id.as_str(), address = %source.address, "the back end read a UCL token");
    Ok(String::from_utf8_lossy(&app.keys.sealer.open(account, sealed)?).into_owned())
}

/// Gives the username that the link's page will show.
pub async fn mail_step_up(app: &App, key: &str, email: &str, source: &Source) -> Result<String> {
    let (ucl, Login { user, session, .. }) = (ucl(app)?, sessions::by_key(app, key).await?);
    let email = Email::parse(email).map_err(|message| Error::invalid("email", message))?;
    Limit::new("step-ups", &user.id, 10, HOUR).spend(app).await?;
    throttle::spend_mail(app, "step-up", &email, source).await?;
    let secret = one_time_secrets::issue(
        app,
        Purpose::StepUp { session_id: session.id },
        Some(&user),
        "",
        Duration::from_secs(1800),
    )
    .await?;
    outbox::send(
        app,
        &email,
        &wording::step_up(
            &ucl.label,
            app.settings.home.url(&format!("/authorise/uclapi/{secret}")),
        ),
    )
    .await?;
    Ok(user.username)
}

pub struct StepUp {
    pub login: Login,
    one_time: OneTimeSecret,
}

pub async fn open_step_up(app: &App, secret: &str) -> Result<StepUp> {
    let (one_time, _) = one_time_secrets::peek(app, secret).await?;
    let Purpose::StepUp { session_id } = &one_time.purpose else { return Err(Error::DeadLink) };
    Ok(StepUp { login: sessions::by_id(app, session_id).await?.ok_or(Error::DeadLink)?, one_time })
}

pub async fn begin_step_up(app: &App, link: StepUp, departure: Departure<'_>) -> Result<Url> {
    one_time_secrets::spend(app, &link.one_time).await?;
    provider::begin(
        app,
        Intent::StepUp { session_id: link.login.session.id },
        Departure { provider: &ucl(app)?.name, ..departure },
    )
    .await
}

pub async fn step_up(app: &App, proof: &StepUpProof, source: &Source) -> Result<()> {
    let StepUpProof { proven, session_id, access_token } = proof;
    let user = sessions::by_id(app, session_id).await?.ok_or(Error::DeadLink)?.user;
    let (key, provider) = (proven.account.key(), &proven.account.provider);
    if users::by_outside_account(app, proven).await?.is_some_and(|owner| owner.id != user.id) {
        return Err(Error::forbidden(message!(
            "This UCL account belongs to another account here. Log out of that one in the mini program, or unlink UCL on its account page. Then ask for a new link."
        )));
    }
    // A key is no recent sign-in, so it must not add a way into an account that has others.
    if user.outside_accounts.iter().all(|account| account.key() != key)
        && (user.email().is_some() || user.has_provider(provider))
    {
        return Err(Error::forbidden(message!(
            "Use the UCL account that is linked already, or link this one on your account page first."
        )));
    }
    let sealed = app.keys.sealer.seal(&key, access_token.as_bytes())?;
    ways_in::link_with(app, &user, proven, source, |user| {
        drop(user.sealed_secrets.insert(key.clone(), sealed.clone()))
    })
    .await
    .map(drop)
}

/// Ends all of the user's keys. The UCL tier goes too, unless the user also signs in on the web.
pub async fn log_out(app: &App, key: &str, source: &Source) -> Result<()> {
    let Login { user, session, .. } = sessions::by_key(app, key).await?;
    let forget = |user: &mut User| {
        user.sealed_secrets.clear();
        if user.emails.is_empty() {
            user.outside_accounts
                .retain(|account| ucl(app).map_or(true, |ucl| account.provider != ucl.name));
        }
    };
    app.store.update(&user.id, forget).await?;
    for keyed in app
        .store
        .find_all::<Session>(OWNER, &user.id)
        .await?
        .iter()
        .filter(|session| session.key_hash.is_some())
    {
        sessions::end(app, &keyed.id).await?;
    }
    audit::record(app, source.as_user(&user), Action::Logout, Some(&user.id), &session.device)
        .await;
    Ok(())
}
