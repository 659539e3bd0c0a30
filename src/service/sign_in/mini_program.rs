//! Signs in a WeChat mini program, with the code that `wx.login()` gave it.

use super::joining::rules;
use super::{door, provider};
use crate::crypto::secret;
use crate::model::message::message;
use crate::model::sessions::Method;
use crate::model::sign_in::provider::{OutsideAccount, ProviderSettings};
use crate::model::time::MINUTE;
use crate::model::users::event::{Author, Change, Quiet};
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

pub struct Attempt<'a> {
    pub code: &'a str,
    /// A typed code, for a user who has a second step.
    pub second_step: &'a str,
    /// The version of the club rules that the user has just accepted in the mini program.
    pub rules_version: &'a str,
}

/// Returns the bearer key.
pub async fn sign_in(app: &App, attempt: Attempt<'_>, source: &Source) -> Result<String> {
    let Attempt { code, second_step, rules_version } = attempt;
    let wechat = settings(app)?;
    if !(1..=256).contains(&code.len()) {
        return Err(Error::invalid("code", message!("Send the code from wx.login().")));
    }
    Limit::new("mini-program", &throttle::network(source), 3000, 15 * MINUTE).spend(app).await?;
    let (account, session_key) = ask_wechat(app, wechat, code).await?;
    let user = find_or_join(app, &account, source).await?;
    let sealed = app.keys.sealer.seal(&account.key(), session_key.as_bytes())?;
    // The door checks these too, but only after a code for the second step would be spent.
    door::require_enabled(&user)?;
    let due_rules = rules::due(app, &user).await?;
    if due_rules.as_ref().is_some_and(|rules| rules.version.to_string() != rules_version) {
        let cause = message!(
            "Show the club rules from /rules. Once they are accepted, send a new code, with their version as rules_version."
        );
        return Err(Error::invalid("rules_version", cause));
    }

    let mut methods = vec![Method::Provider(wechat.name.clone())];
    if user.second_step.is_on() {
        if second_step.is_empty() {
            let cause = message!(
                "Send a new code, with one from the authenticator app or a recovery code as second_step."
            );
            return Err(Error::invalid("second_step", cause));
        }
        methods.push(codes::check(app, &user, second_step, source).await?);
    }
    let keep_session_key = |user: &mut User| {
        // It may have been unlinked a moment ago.
        if !user.has_outside_account(&account.key()) {
            return Err(Error::Busy);
        }
        user.link(&account);
        user.sealed_secrets.insert(account.key(), sealed.clone());
        Ok(Change::Quiet(Quiet::ProviderHeard))
    };
    let mut user = ways_in::change(app, &user, &Author::server(), keep_session_key).await?;
    if let Some(accepted) = &due_rules {
        user = rules::record(app, &user, accepted, source).await?;
    }
    door::start_in_mini_program(app, &user, &methods, source).await
}

/// Returns the account that the code belongs to, and WeChat's session key for it.
async fn ask_wechat(
    app: &App,
    wechat: &ProviderSettings,
    code: &str,
) -> Result<(OutsideAccount, String)> {
    let answer = wechat::exchange(&app.providers.http, wechat, code).await;
    match answer.map_err(|cause| provider::failure(wechat, &cause, String::new()))? {
        Answer::Known { openid, session_key } => {
            let account = OutsideAccount {
                provider: wechat.name.clone(),
                // An openid means something only together with the mini program's id.
                uid: format!("{}/{openid}", wechat.client_id),
                username: "mini program".into(),
                vouched_at: Some(app.now()),
                ..OutsideAccount::default()
            };
            Ok((account, session_key))
        }
        Answer::BadCode => {
            Err(Error::Unauthenticated(message!("The code is wrong, or was already used.")))
        }
        Answer::Blocked => Err(Error::forbidden(message!("WeChat has blocked this user."))),
        Answer::TooOften => Err(Error::Throttled(MINUTE)),
        Answer::Busy => Err(Error::Busy),
    }
}

async fn find_or_join(app: &App, account: &OutsideAccount, source: &Source) -> Result<User> {
    let find = async || app.store.find_one::<User>(OUTSIDE_ACCOUNT, &account.key()).await;
    if let Some(user) = find().await? {
        return Ok(user);
    }
    let profile = Profile {
        firstname: "WeChat user".into(),
        username: format!("wechat-{}", hex::encode(secret::random::<4>())),
        ..Profile::default()
    };
    let user = User { outside_accounts: vec![account.clone()], ..users::draft(None, profile) };
    match users::join(app, user, Change::Joined { how: account.provider.clone() }, source).await {
        // The same person, from two requests at once.
        Err(Error::Taken(_)) => find().await?.ok_or(Error::Busy),
        other => other,
    }
}
