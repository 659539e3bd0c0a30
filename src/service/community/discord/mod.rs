//! The guided page: prove a Discord account, then one at the institution, and get server roles.
//!
//! `pairs.rs` keeps one person from verifying twice, and `sync.rs` sends the roles to Discord.

pub mod pairs;
pub mod problems;
pub mod sync;

use std::time::Duration;

use url::Url;

use crate::crypto::secret;
use crate::model::base::audit_action::Action;
use crate::model::base::one_time_secret::Intent;
use crate::model::community::discord::{Account, Attempt, Link, Member, Stage, State};
use crate::model::email::Email;
use crate::model::message::{Message, message};
use crate::model::settings::Discord;
use crate::model::sign_in::provider::ProvenAccount;
use crate::model::time::HOUR;
use crate::model::users::User;
use crate::model::users::event::Change;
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
    app.store.ensure(&attempt).await?;
    Ok(())
}

/// Returns the Discord accounts that this browser or its user has verified, each with its state.
pub async fn states(app: &App, caller: &Caller<'_>) -> Result<Vec<(Account, State)>> {
    let links = caller.actor.iter().flat_map(|actor| &actor.user.discord_links);
    let mut accounts: Vec<Account> = links.map(|link| link.discord.clone()).collect();
    if let Some(attempt) = attempt(app, caller.browser).await?
        && attempt.stage == Stage::Done
    {
        accounts.push(attempt.discord);
    }

    let mut states: Vec<(Account, State)> = Vec::new();
    for account in accounts {
        let is_listed = states.iter().any(|(other, _)| other.id == account.id);
        if !is_listed && let Some(member) = app.store.get::<Member>(&account.id).await? {
            states.push((account, member.state));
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
    let link = actor.user.discord_links.iter().find(|link| link.discord.id == id);
    let link = link.ok_or(Error::NotFound)?;
    let disconnect = |user: &mut User| {
        user.discord_links.retain(|link| link.discord.id != id);
        Ok(Change::DiscordDisconnected { account: link.discord.clone() })
    };
    users::change(app, &actor.user.id, &actor.author(), disconnect).await?;
    app.store.take::<Attempt>(&secret::hash(browser.unwrap_or_default())).await?;
    Ok(())
}

pub async fn begin_first(app: &App, departure: Departure<'_>) -> Result<Url> {
    let to_discord = Departure { provider: &settings(app)?.provider, ..departure };
    provider::begin(app, Intent::Discord { id: None }, to_discord).await
}

pub async fn begin_second(
    app: &App,
    actor: Option<&Actor>,
    departure: Departure<'_>,
) -> Result<Url> {
    // The institution's account may become a way into the signed-in one.
    if let Some(actor) = actor {
        actor.require_recent(app)?;
    }
    let attempt = attempt(app, Some(departure.browser)).await?.ok_or_else(start_again)?;
    let intent = Intent::Discord { id: Some(attempt.discord.id) };
    provider::begin(app, intent, Departure { provider: &settings(app)?.institution, ..departure })
        .await
}

fn start_again() -> Error {
    back_with(message!("This attempt has expired, or another was begun in this browser."))
}

fn back_with(message: Message) -> Error {
    Error::Provider { message, declined: true, back: "/discord".into() }
}

/// Goes on after a provider has confirmed an account, for the first step or for the second.
pub async fn proved(app: &App, step: &DiscordStep, caller: &Caller<'_>) -> Result<()> {
    let browser = caller.browser.unwrap_or_default();
    let account = &step.proven.account;
    let Some(first) = step.first.as_deref() else {
        account.uid.parse::<u64>().map_err(|_| back_with(message!("Discord gave no valid id.")))?;
        let discord = Account { id: account.uid.clone(), handle: account.username.clone() };
        return remember(app, browser, discord, None, Stage::DiscordProved).await;
    };

    let attempt = attempt(app, Some(browser)).await?;
    let attempt = attempt.filter(|attempt| attempt.discord.id == first);
    let Attempt { discord, only, .. } = attempt.ok_or_else(start_again)?;
    let pairing = pairs::draft(&discord, account);
    if only.as_ref().is_some_and(|only| *only != pairing.id) {
        return Err(back_with(message!(
            "This link was approved for another account. Sign in with that one."
        )));
    }
    let Some(claim) = pairs::claim(app, pairing, &discord, account).await? else {
        let detail = format!("{} ({}) with {}", discord.handle, discord.id, account.key());
        let by = caller.source.as_visitor();
        audit::record(app, by, Action::DiscordDuplicate, None, &detail).await;
        return remember(app, browser, discord, only, Stage::Duplicate).await;
    };

    let link = Link { discord: discord.clone(), institution: account.key() };
    if let Err(error) = attach(app, &step.proven, &link, caller).await {
        claim.undo(app).await?;
        return Err(match error {
            Error::Unavailable(_) | Error::Internal(_) => error,
            refusal => back_with(refusal.message().then(message!("Nothing was changed."))),
        });
    }
    remember(app, browser, discord, None, Stage::Done).await
}

/// Links both accounts in one write. They go to the user who has the institution's account, or else
/// the one who is signed in, or else the owner of its address, or else a new one.
async fn attach(
    app: &App,
    proven: &ProvenAccount,
    link: &Link,
    caller: &Caller<'_>,
) -> Result<User> {
    let vouched = proven.account.email.as_ref().filter(|_| proven.vouches_for_email);
    let owner = match vouched {
        Some(email) => users::by_email(app, email).await?,
        None => None,
    };
    let free_email = vouched.filter(|_| owner.is_none());
    let owner = owner.filter(|owner| !owner.unlinked.contains(&link.institution));
    let signed_in = caller.actor.filter(|actor| actor.require_recent(app).is_ok());
    let signed_in = signed_in.map(|actor| actor.user.clone());

    let skips_second_step =
        |owner: &User| owner.second_step.is_on() && !owner.has_outside_account(&link.institution);
    if signed_in.is_none() && owner.as_ref().is_some_and(skips_second_step) {
        return Err(Error::forbidden(message!(
            "Your account here has two-step sign-in. Sign in to it first, then repeat this step."
        )));
    }
    // So that the sweep knows of the account, whatever happens next.
    sync::enrol(app, &link.discord.id).await?;
    match users::by_outside_account(app, proven).await?.or(signed_in).or(owner) {
        Some(user) if user.disabled => Err(Error::forbidden(message!("This account is disabled."))),
        Some(user) => {
            let add = |user: &mut User| {
                let is_same_pair = |other: &Link| {
                    other.discord.id == link.discord.id && other.institution == link.institution
                };
                user.discord_links.retain(|other| !is_same_pair(other));
                user.discord_links.push(link.clone());
                Some(Change::DiscordVerified { account: link.discord.clone() })
            };
            ways_in::link_with(app, &user, proven, caller.source, add).await
        }
        None => join(app, proven, link, free_email, caller).await,
    }
}

async fn join(
    app: &App,
    proven: &ProvenAccount,
    link: &Link,
    email: Option<&Email>,
    caller: &Caller<'_>,
) -> Result<User> {
    let email = email.filter(|email| app.settings.login.admits(email).is_ok());
    let user = User {
        outside_accounts: vec![proven.account.clone()],
        discord_links: vec![link.clone()],
        ..users::draft(email, proven.profile.clone())
    };
    let changes = [
        Change::Joined { how: "Discord server".into() },
        Change::DiscordVerified { account: link.discord.clone() },
    ];
    users::join(app, user, changes, caller.source).await
}
