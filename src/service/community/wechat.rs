//! A WeChat mini program: a bearer key for a code, and a step up through UCL.

use url::Url;

use crate::crypto::token::UserClaim;
use crate::mail::wording;
use crate::model::base::one_time_secret::{Intent, OneTimeSecret, Purpose};
use crate::model::email::Email;
use crate::model::users::event::{Author, Change};
use crate::service::sites::back_end::BackEnd;

use crate::model::message::message;
use crate::model::sign_in::provider::ProviderSettings;
use crate::model::time::{HOUR, MINUTE};
use crate::model::users::User;
use crate::service::account::ways_in;
use crate::service::base::throttle::{self, Limit};
use crate::service::base::{one_time_secrets, outbox};
use crate::service::sessions::{self, Login, tokens};
use crate::service::sign_in::mini_program;
use crate::service::sign_in::provider::{self, Departure, StepUpProof};
use crate::service::{App, Error, Result, Source, users};

fn ucl(app: &App) -> Result<&ProviderSettings> {
    mini_program::settings(app)?;
    app.settings.providers.iter().find(|provider| provider.kind == "ucl").ok_or(Error::NotFound)
}

pub async fn who(app: &App, key: &str) -> Result<UserClaim> {
    mini_program::settings(app)?;
    let Login { user, session, .. } = sessions::by_key(app, key).await?;
    tokens::user_claim(app, &user, session.strength()).await
}

/// Returns the user's UCL token, but only to the one site that the operator named:
/// any member can register another.
pub async fn ucl_token(app: &App, caller: &BackEnd, key: &str, source: &Source) -> Result<String> {
    let site = caller.site();
    if site.id != mini_program::settings(app)?.backend.as_str() {
        return Err(Error::forbidden(message!("This client is not the mini program's back end.")));
    }
    let ucl = ucl(app)?;
    let user = sessions::by_key(app, key).await?.user;
    let mut accounts = user.outside_accounts.iter().filter(|account| account.provider == ucl.name);
    let (account, sealed) = accounts
        .find_map(|account| user.sealed_secrets.get_key_value(&account.key()))
        .ok_or_else(|| Error::unknown(message!("This user has not signed in at UCL.")))?;
    tracing::info!(user = user.id.as_str(), address = %source.address, "the back end read a UCL token");
    Ok(String::from_utf8_lossy(&app.keys.sealer.open(account, sealed)?).into_owned())
}

/// Mails the link that connects a UCL account. Returns the username that the link's page will show.
pub async fn mail_step_up(app: &App, key: &str, email: &str, source: &Source) -> Result<String> {
    let ucl = ucl(app)?;
    let Login { user, session, .. } = sessions::by_key(app, key).await?;
    let email = Email::parse(email).map_err(|message| Error::invalid("email", message))?;
    Limit::new("step-ups", &user.id, 10, HOUR).spend(app).await?;
    throttle::spend_mail(app, "step-up", &email, source).await?;

    let purpose = Purpose::StepUp { session_id: session.id };
    let secret = one_time_secrets::issue(app, purpose, Some(&user), "", 30 * MINUTE).await?;
    let url = app.settings.home.url(&format!("/authorise/uclapi/{secret}"));
    outbox::send(app, &email, &wording::step_up(&ucl.label, url)).await?;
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
    let intent = Intent::StepUp { session_id: link.login.session.id };
    provider::begin(app, intent, Departure { provider: &ucl(app)?.name, ..departure }).await
}

pub async fn step_up(app: &App, proof: &StepUpProof, source: &Source) -> Result<()> {
    let StepUpProof { proven, session_id, access_token } = proof;
    let user = sessions::by_id(app, session_id).await?.ok_or(Error::DeadLink)?.user;
    let key = proven.account.key();
    if users::by_outside_account(app, proven).await?.is_some_and(|owner| owner.id != user.id) {
        return Err(Error::forbidden(message!(
            "This UCL account belongs to another account here. Log out of that one in the mini program, or unlink UCL on its account page. Then ask for a new link."
        )));
    }
    // A key is no recent sign-in, so it must not add a way into an account that has others.
    let has_other_way_in = user.email().is_some() || user.has_provider(&proven.account.provider);
    if has_other_way_in && !user.has_outside_account(&key) {
        return Err(Error::forbidden(message!(
            "Use the UCL account that is linked already, or link this one on your account page first."
        )));
    }
    let sealed = app.keys.sealer.seal(&key, access_token.as_bytes())?;
    let keep_token = |user: &mut User| {
        user.sealed_secrets.insert(key.clone(), sealed.clone());
        None
    };
    ways_in::link_with(app, &user, proven, source, keep_token).await?;
    Ok(())
}

/// Ends all of the user's keys. Their UCL account is unlinked too, unless they also sign in on the web.
pub async fn log_out(app: &App, key: &str, source: &Source) -> Result<()> {
    let Login { user, session, .. } = sessions::by_key(app, key).await?;
    let forget = |user: &mut User| {
        user.sealed_secrets.clear();
        if user.emails.is_empty()
            && let Ok(ucl) = ucl(app)
        {
            user.outside_accounts.retain(|account| account.provider != ucl.name);
        }
        Ok(Change::SignedOutOfMiniProgram { device: session.device.clone() })
    };
    users::change(app, &user.id, &Author::plain(source.as_user(&user)), forget).await?;
    Ok(())
}
