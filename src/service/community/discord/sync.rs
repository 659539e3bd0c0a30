//! Keeps the server's roles the same as ours. A change to a user is sent at once. Roles also change with
//! no write, as when a grant ends, so a sweep compares what is wanted with what was last sent.

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::anyhow;
use reqwest::Method;

use super::{UNFINISHED_FOR, settings};
use crate::crypto::secret;
use crate::model::base::task::Work;
use crate::model::community::discord::{Member, Refusal, State};

use crate::model::time::{DAY, HOUR, MINUTE};
use crate::model::users::User;
use crate::providers::discord_guild::{self, Outcome};
use crate::service::base::{outbox, role_index};
use crate::service::{App, Result};
use crate::store::records::{DISCORD, Lock};

/// In the store, so that a restart or another instance honours it too.
const PAUSE: &str = "discord-pause";

/// A longer pause is waited out in the outbox.
const SHORT_PAUSE: Duration = Duration::from_secs(12);

/// Below Discord's 50 calls a second.
const GAP: Duration = Duration::from_millis(50);

struct Wanted {
    is_linked: bool,
    /// The names of those of our roles that have a role on the server.
    names: BTreeSet<String>,
    ids: BTreeSet<String>,
    fingerprint: String,
}

/// Works out which server roles the Discord account with this id should have.
async fn wanted(app: &App, id: &str) -> Result<Wanted> {
    let discord = settings(app)?;
    let role_index = role_index::current(app).await?;
    let users = app.store.find_all::<User>(DISCORD, id).await?;
    let mut names = BTreeSet::new();
    for user in users.iter().filter(|user| !user.disabled) {
        // Another account at the institution, linked or merged in later, was never paired with this one.
        let mut paired = role_index.vouching.vouched(user, app.now()).into_owned();
        let is_paired = |key: String| {
            user.discord_links.iter().any(|link| link.discord.id == id && link.institution == key)
        };
        paired
            .outside_accounts
            .retain(|account| account.provider != discord.institution || is_paired(account.key()));
        if !paired.has_provider(&discord.institution) {
            continue;
        }
        // A site role is its owner's to give, and they must not gain a say on the server.
        for held in role_index.holdings(&paired, app.now()).filter(|held| held.site.is_none()) {
            let is_this_role = |name: &&String| name.eq_ignore_ascii_case(&held.role.name);
            names.extend(discord.roles.keys().filter(is_this_role).cloned());
        }
    }
    let ids = names.iter().filter_map(|name| discord.roles.get(name)).cloned().collect();
    let summary = serde_json::json!([discord.guild_id, discord.roles, names, users.is_empty()]);
    let fingerprint = secret::hash(&summary.to_string());
    Ok(Wanted { is_linked: !users.is_empty(), names, ids, fingerprint })
}

pub(super) async fn enrol(app: &App, id: &str) -> Result<()> {
    let member = Member {
        id: id.into(),
        synced: String::new(),
        state: State::Waiting,
        created_at: app.now(),
        recheck_at: app.now(),
        refusals: Vec::new(),
    };
    app.store.ensure(&member).await?;
    Ok(())
}

/// Has the member looked at now, even if nothing changed on our side.
pub(in crate::service) async fn ask(app: &App, id: &str) -> Result<()> {
    enrol(app, id).await?;
    let mark_waiting = |member: &mut Member| {
        member.state = State::Waiting;
        member.recheck_at = app.now();
    };
    app.store.update(id, mark_waiting).await?;
    queue(app, id).await
}

/// Queues those of the user's Discord accounts whose roles are no longer what was last sent.
pub(in crate::service) async fn after_change(app: &App, user: &User) -> Result<()> {
    if app.settings.discord.is_none() {
        return Ok(());
    }
    for link in &user.discord_links {
        if let Some(member) = app.store.get::<Member>(&link.discord.id).await?
            && is_outdated(app, &member).await?
        {
            queue(app, &member.id).await?;
        }
    }
    Ok(())
}

async fn is_outdated(app: &App, member: &Member) -> Result<bool> {
    Ok(member.synced != wanted(app, &member.id).await?.fingerprint)
}

async fn queue(app: &App, id: &str) -> Result<()> {
    outbox::enqueue_once(app, format!("discord-{id}"), Work::SyncDiscord { id: id.into() }).await
}

pub(in crate::service) async fn sweep(app: &App) -> Result<()> {
    let mut members = app.store.scan::<Member>(None);
    while let Some(member) = members.next().await? {
        if member.recheck_at <= app.now() || is_outdated(app, &member).await? {
            queue(app, &member.id).await?;
        }
    }
    Ok(())
}

pub(in crate::service) async fn carry_out(app: &App, id: &str) -> Result<()> {
    let wanted = wanted(app, id).await?;
    let Some(member) = app.store.get::<Member>(id).await? else { return Ok(()) };
    // If the account has no link and we never sent it a role, its roles are not ours to take away.
    let (state, refusals) = if wanted.is_linked || !member.synced.is_empty() {
        apply(app, id, &wanted).await?
    } else {
        (State::NotInServer, Vec::new())
    };
    let recheck_in = match state {
        State::Failed { .. } => HOUR,
        _ if !wanted.is_linked => return strike_off(app, id).await,
        State::NotInServer if app.now().since(member.created_at) < UNFINISHED_FOR => 2 * MINUTE,
        _ => DAY,
    };
    let note = |member: &mut Member| {
        member.synced.clone_from(&wanted.fingerprint);
        member.state = state.clone();
        member.refusals.clone_from(&refusals);
        member.recheck_at = app.now() + recheck_in;
    };
    app.store.update(id, note).await?;
    Ok(())
}

/// Stops watching the account, unless it was verified again while its roles were being taken away.
async fn strike_off(app: &App, id: &str) -> Result<()> {
    app.store.take::<Member>(id).await?;
    if wanted(app, id).await?.is_linked { enrol(app, id).await } else { Ok(()) }
}

async fn apply(app: &App, id: &str, wanted: &Wanted) -> Result<(State, Vec<Refusal>)> {
    // From here on something may have been sent, whatever happens next.
    let mark_begun = |member: &mut Member| {
        if member.synced.is_empty() {
            member.synced = "begun".into();
        }
    };
    app.store.update(id, mark_begun).await?;

    let mut state = State::Synced { roles: wanted.names.iter().cloned().collect() };
    let mut refusals = Vec::new();
    let mut note = |outcome, role_id: Option<&String>| match outcome {
        Outcome::Done(roles) => Some(roles),
        Outcome::Refused { reason, cause } => {
            tracing::warn!(member = id, cause, "Discord refused a change of roles");
            state = State::Failed { cause };
            refusals.push(Refusal { reason, role_id: role_id.cloned() });
            None
        }
        _ => {
            state = State::NotInServer;
            None
        }
    };
    if let Some(present) = note(call(app, Method::GET, id).await?, None) {
        for role in settings(app)?.roles.values().collect::<BTreeSet<_>>() {
            let method = match (wanted.ids.contains(role), present.contains(role)) {
                (true, false) => Method::PUT,
                (false, true) => Method::DELETE,
                _ => continue,
            };
            note(call(app, method, &format!("{id}/roles/{role}")).await?, Some(role));
        }
    }
    Ok((state, refusals))
}

/// Calls Discord, and waits out the short pauses that it asks for.
async fn call(app: &App, method: Method, path: &str) -> Result<Outcome> {
    let http = &app.providers.http;
    let origin = app.settings.home.origin();
    for _ in 0..3 {
        let paused_until = app.store.get::<Lock>(PAUSE).await?.and_then(|lock| lock.expires_at);
        let wait = paused_until.map_or(GAP, |until| until.since(app.now()));
        if wait > SHORT_PAUSE {
            break;
        }
        tokio::time::sleep(wait).await;

        let answer =
            discord_guild::call(http, settings(app)?, origin, method.clone(), path).await?;
        if !answer.pause.is_zero() {
            pause_for(app, answer.pause).await?;
        }
        if !matches!(answer.outcome, Outcome::Limited) {
            return Ok(answer.outcome);
        }
    }
    Err(anyhow!("Discord has asked us to wait").into())
}

async fn pause_for(app: &App, pause: Duration) -> Result<()> {
    // Our clock counts whole seconds, and both the pause and the present are rounded down.
    let until = Some(app.now() + pause + Duration::from_secs(2));
    let lock = Lock { id: PAUSE.into(), holder: String::new(), expires_at: until };
    if !app.store.ensure(&lock).await? {
        let extend = |lock: &mut Lock| lock.expires_at = lock.expires_at.max(until);
        app.store.update(PAUSE, extend).await?;
    }
    Ok(())
}
