use super::{door, provider};
use crate::crypto::secret;
use crate::model::message::message;
use crate::model::sessions::Method;
use crate::model::settings;
use crate::model::sign_in::provider::{OutsideAccount, ProviderSettings};
use crate::model::time::MINUTE;
use crate::model::users::{Profile, User};
use crate::providers::wechat::{self, Answer};
use crate::service::account::second_step::codes;
use crate::service::account::ways_in;
use crate::service::base::throttle::{self, Limit};
use crate::service::{App, Error, Result, Source, users};
use crate::store::records::OUTSIDE_ACCOUNT;

pub fn settings(app: &App) -> Result<&ProviderSettings> {
    app.settings.wechat.as_ref().ok_or(Error::NotFound)
}

/// Gives the bearer key. `second` is a code for a user who has a second step.
pub async fn sign_in(app: &App, code: &str, second: &str, source: &Source) -> Result<String> {
    let wechat = settings(app)?;
    if !(1..=256).contains(&code.len()) {
        return Err(Error::invalid("code", message!("Send the code from wx.login().")));
    }
    Limit::new("mini-program", &throttle::network(source), 3000, 15 * MINUTE).spend(app).await?;
    let answer = wechat::exchange(&app.providers.http, wechat, code).await;
    let (openid, session_key) = match answer
        .map_err(|cause| provider::failure(wechat, &cause, String::new()))?
    {
        Answer::Known { openid, session_key } => (openid, session_key),
        Answer::BadCode => {
            return Err(Error::Unauthenticated(message!(
                "The code is wrong, or was already used."
            )));
        }
        Answer::Blocked => return Err(Error::forbidden(message!("WeChat has blocked this user."))),
        Answer::TooOften => return Err(Error::Throttled(MINUTE)),
        Answer::Busy => return Err(Error::Busy),
    };
    // An openid means something only together with the app's id.
    let account = OutsideAccount {
        provider: wechat.name.clone(),
        uid: format!("{}/{openid}", wechat.client_id),
        username: "mini program".into(),
        vouched_at: Some(app.now()),
        ..OutsideAccount::default()
    };
    let (user, sealed) = (
        find_or_join(app, &account, source).await?,
        app.keys.sealer.seal(&account.key(), session_key.as_bytes())?,
    );
    if user.disabled {
        return Err(Error::forbidden(message!("This account is disabled. Ask an administrator.")));
    }
    let mut proved = vec![Method::Provider(wechat.name.clone())];
    match second {
        _ if !user.second_step.is_on() => {}
        "" => {
            return Err(Error::invalid(
                "second_step",
                message!(
                    "Send a new code, with one from the authenticator app or a recovery code as second_step."
                ),
            ));
        }
        typed => proved.push(codes::check(app, &user, typed, source).await?),
    }
    let keep = |user: &mut User| {
        // It may have been unlinked a moment ago.
        user.outside_accounts.iter().find(|own| own.key() == account.key()).ok_or(Error::Busy)?;
        user.link(&account);
        user.sealed_secrets.insert(account.key(), sealed.clone());
        Ok(())
    };
    let user = ways_in::change(app, &user, keep).await?;
    door::start_keyed(app, &user, proved, "WeChat mini program", source).await
}

async fn find_or_join(app: &App, account: &OutsideAccount, source: &Source) -> Result<User> {
    let find = async || app.store.find_one::<User>(OUTSIDE_ACCOUNT, &account.key()).await;
    if let Some(user) = find().await? {
        return Ok(user);
    }
    if !app.settings.login.takes_registrations() {
        return Err(Error::forbidden(settings::Login::INVITE_ONLY));
    }
    let profile = Profile {
        firstname: "WeChat user".into(),
        username: format!("wechat-{}", hex::encode(secret::random::<4>())),
        ..Profile::default()
    };
    match users::join(
        app,
        User { outside_accounts: vec![account.clone()], ..users::draft(None, profile) },
        &account.provider,
        source,
    )
    .await
    {
        // The same person, from two requests at once.
        Err(Error::Taken(_)) => find().await?.ok_or(Error::Busy),
        other => other,
    }
}
