//! The guided page: prove a Discord account, then one at the institution, and get server roles.

pub mod pairs;
pub mod problems;
pub mod sync;

use std::time::Duration;

use url::Url;

use crate::crypto::secret;
use crate::model::base::audit_action::Action;
use crate::model::base::one_time_secret::Intent;
use crate::model::community::discord::{Account, Attempt, Link, Member, Stage, State};
use crate::model::message::{Message, message};
use crate::model::settings::{Discord, Login};
use crate::model::sign_in::provider::ProvenAccount;
use crate::model::time::HOUR;
use crate::model::users::User;
use crate::service::account::ways_in;
use crate::service::base::audit;
use crate::service::base::throttle::Limit;
use crate::service::sign_in::Caller;
use crate::service::sign_in::provider::{self, Departure, DiscordStep};
use crate::service::{Actor, App, Error, Result, users};

const UNFINISHED_FOR: Duration = Duration::from_secs(2 * 86_400);

pub fn settings(app: &App) -> Result<&Discord> {
    app.settings.discord.as_ref().ok_or(Error::NotFound)
}

pub async fn attempt(app: &App, browser: Option<&str>) -> Result<Option<Attempt>> {
    Ok(app.store.get(&secret::hash(browser.unwrap_or_default())).await?)
}

async fn remember(
    app: &App,
    browser: &str,
    discord: Account,
    only: Option<String>,
    stage: Stage,
) -> Result<()> {
    let attempt = Attempt {
        id: secret::hash(browser),
        discord,
        only,
        stage,
        // The next person at a shared computer should not find a finished one.
        expires_at: app.now() + if stage == Stage::Done { HOUR } else { UNFINISHED_FOR },
    };
    app.store.take::<Attempt>(&attempt.id).await?;
    Ok(app.store.ensure(&attempt).await.map(drop)?)
}

/// The Discord accounts that this browser has verified, or its user has, each with its state.
pub async fn states(app: &App, caller: &Caller<'_>) -> Result<Vec<(Account, State)>> {
    let mut accounts: Vec<Account> = caller
        .actor
        .iter()
        .flat_map(|actor| &actor.user.discord_links)
        .map(|link| link.discord.clone())
        .collect();
    accounts.extend(
        attempt(app, caller.browser)
            .await?
            .filter(|attempt| attempt.stage == Stage::Done)
            .map(|attempt| attempt.discord),
    );
    let mut states: Vec<(Account, State)> = Vec::new();
    for account in accounts {
        if states.iter().all(|(other, _)| other.id != account.id) {
            states.extend(
                app.store.get::<Member>(&account.id).await?.map(|member| (account, member.state)),
            );
        }
    }
    Ok(states)
}

pub async fn check_again(app: &App, caller: &Caller<'_>) -> Result<()> {
    for (account, _) in states(app, caller).await? {
        Limit::new("discord-checks", &account.id, 30, HOUR).spend(app).await?;
        sync::ask(app, &account.id).await?;
    }
    Ok(())
}

pub async fn disconnect(app: &App, actor: &Actor, browser: Option<&str>, id: &str) -> Result<()> {
    let link = actor
        .user
        .discord_links
        .iter()
        .find(|link| link.discord.id == id)
        .ok_or(Error::NotFound)?;
    app.store
        .update(&actor.user.id, |user: &mut User| {
            user.discord_links.retain(|link| link.discord.id != id)
        })
        .await?;
    app.store.take::<Attempt>(&secret::hash(browser.unwrap_or_default())).await?;
    audit::own(app, actor, Action::DiscordDisconnected, &link.discord.handle).await;
    sync::ask(app, id).await
}

pub async fn begin_first(app: &App, departure: Departure<'_>) -> Result<Url> {
    provider::begin(
        app,
        Intent::Discord { id: None },
        Departure { provider: &settings(app)?.provider, ..departure },
    )
    .await
}

pub async fn begin_second(
    app: &App,
    actor: Option<&Actor>,
    departure: Departure<'_>,
) -> Result<Url> {
    // The institution's account may become a way into the signed-in one.
    actor.map_or(Ok(()), |actor| actor.require_recent(app))?;
    let attempt = attempt(app, Some(departure.browser)).await?.ok_or_else(start_again)?;
    let intent = Intent::Discord { id: Some(attempt.discord.id) };
    provider::begin(app, intent, Departure { provider: &settings(app)?.institution, ..departure })
        .await
}

fn start_again() -> Error {
    back_with("This attempt has expired, or another was begun in this browser.")
}

fn back_with(message: impl Into<Message>) -> Error {
    Error::Provider { message: message.into(), declined: true, back: "/discord".into() }
}

/// A provider has confirmed `identity`, for the first step or for the second.
pub async fn proved(app: &App, step: &DiscordStep, caller: &Caller<'_>) -> Result<()> {
    let proven = &step.proven;
    let (browser, account) = (caller.browser.unwrap_or_default(), &proven.account);
    let Some(first) = step.first.as_deref() else {
        account.uid.parse::<u64>().map_err(|_| back_with("Discord gave no valid id."))?;
        return remember(
            app,
            browser,
            Account { id: account.uid.clone(), handle: account.username.clone() },
            None,
            Stage::DiscordProved,
        )
        .await;
    };
    let Attempt { discord, only, .. } = attempt(app, Some(browser))
        .await?
        .filter(|attempt| attempt.discord.id == first)
        .ok_or_else(start_again)?;
    let pairing = pairs::draft(&discord, account);
    if only.as_ref().is_some_and(|only| *only != pairing.id) {
        return Err(back_with(
            "This link was approved for another account. Sign in with that one.",
        ));
    }
    let Some(claim) = pairs::claim(app, pairing, &discord, account).await? else {
        let detail = format!("{} ({}) with {}", discord.handle, discord.id, account.key());
        audit::record(app, caller.source.as_visitor(), Action::DiscordDuplicate, None, &detail)
            .await;
        return remember(app, browser, discord, only, Stage::Duplicate).await;
    };
    let link = Link { discord: discord.clone(), institution: account.key() };
    let user = match attach(app, proven, &link, caller).await {
        Ok(user) => user,
        Err(error) => {
            claim.undo(app).await?;
            return Err(match error {
                Error::Unavailable(_) | Error::Internal(_) => error,
                other => back_with(format!("{other} Nothing was changed.")),
            });
        }
    };
    audit::record(
        app,
        caller.source.as_user(&user),
        Action::DiscordVerified,
        Some(&user.id),
        &format!("{} ({})", discord.handle, discord.id),
    )
    .await;
    sync::ask(app, &discord.id).await?;
    remember(app, browser, discord, None, Stage::Done).await
}

/// Links both accounts in one write, to the user that the institution's leads to.
async fn attach(
    app: &App,
    proven: &ProvenAccount,
    link: &Link,
    caller: &Caller<'_>,
) -> Result<User> {
    let vouched = proven.account.email.as_ref().filter(|_| proven.vouches_for_email);
    let by_email = match vouched {
        Some(email) => users::by_email(app, email).await?,
        None => None,
    };
    let email =
        vouched.filter(|email| by_email.is_none() && app.settings.login.admits(email).is_ok());
    let signed_in = caller
        .actor
        .filter(|actor| actor.require_recent(app).is_ok())
        .map(|actor| actor.user.clone());
    let by_email = by_email.filter(|owner| !owner.unlinked.contains(&link.institution));
    if signed_in.is_none()
        && by_email.as_ref().is_some_and(|owner| {
            owner.second_step.is_on()
                && owner.outside_accounts.iter().all(|a| a.key() != link.institution)
        })
    {
        return Err(Error::forbidden(message!(
            "Your account here has two-step sign-in. Sign in to it first, then repeat this step."
        )));
    }
    // So that the sweep knows of the account even if we die before the task is queued.
    sync::enrol(app, &link.discord.id).await?;
    match users::by_outside_account(app, proven).await?.or(signed_in).or(by_email) {
        Some(user) if user.disabled => Err(Error::forbidden(message!("This account is disabled."))),
        Some(user) => {
            let add = |user: &mut User| {
                user.discord_links.retain(|other| {
                    (&other.discord.id, &other.institution) != (&link.discord.id, &link.institution)
                });
                user.discord_links.push(link.clone());
            };
            ways_in::link_with(app, &user, proven, caller.source, add).await
        }
        None if !app.settings.login.takes_registrations() => {
            Err(Error::forbidden(Login::INVITE_ONLY))
        }
        None => {
            let user = User {
                outside_accounts: vec![proven.account.clone()],
                discord_links: vec![link.clone()],
                ..users::draft(email, proven.profile.clone())
            };
            users::join(app, user, "Discord server", caller.source).await
        }
    }
}
