//! Keeps the server's roles the same as ours. Roles change without any write, as when a grant ends,
//! so a sweep compares what is wanted with what was last sent.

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
    /// Ours, which are mapped.
    names: BTreeSet<String>,
    ids: BTreeSet<String>,
    fingerprint: String,
}

async fn wanted(app: &App, id: &str) -> Result<Wanted> {
    let (discord, role_index) = (settings(app)?, role_index::current(app).await?);
    let (users, mut names) = (app.store.find_all::<User>(DISCORD, id).await?, BTreeSet::new());
    for user in users.iter().filter(|user| !user.disabled) {
        // Another account at the institution, linked or merged in later, was never paired with this one.
        let mut paired = role_index.vouching.vouched(user, app.now()).into_owned();
        let is_paired = |key: String| {
            user.discord_links.iter().any(|link| link.discord.id == id && link.institution == key)
        };
        paired
            .outside_accounts
            .retain(|account| account.provider != discord.institution || is_paired(account.key()));
        // A client's role is its owner's to give, and they must not gain a say on the server.
        let held = role_index
            .holdings(&paired, app.now())
            .filter(|held| held.site.is_none() && paired.has_provider(&discord.institution));
        for held in held {
            names.extend(
                discord
                    .roles
                    .keys()
                    .filter(|name| name.eq_ignore_ascii_case(&held.role.name))
                    .cloned(),
            );
        }
    }
    let ids: BTreeSet<String> =
        names.iter().filter_map(|name| discord.roles.get(name)).cloned().collect();
    let fingerprint = secret::hash(
        &serde_json::json!([discord.guild_id, discord.roles, names, users.is_empty()]).to_string(),
    );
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
    Ok(app.store.ensure(&member).await.map(drop)?)
}

/// Looks at the member now, even if nothing changed on our side.
pub(super) async fn ask(app: &App, id: &str) -> Result<()> {
    enrol(app, id).await?;
    app.store
        .update(id, |member: &mut Member| {
            (member.state, member.recheck_at) = (State::Waiting, app.now())
        })
        .await?;
    queue(app, id).await
}

async fn queue(app: &App, id: &str) -> Result<()> {
    outbox::enqueue_once(app, format!("discord-{id}"), Work::SyncDiscord { id: id.into() }).await
}

pub async fn sweep(app: &App) -> Result<()> {
    let mut members = app.store.scan::<Member>(None);
    while let Some(member) = members.next().await? {
        if member.recheck_at <= app.now()
            || member.synced != wanted(app, &member.id).await?.fingerprint
        {
            queue(app, &member.id).await?;
        }
    }
    Ok(())
}

pub async fn carry_out(app: &App, id: &str) -> Result<()> {
    let (wanted, Some(member)) = (wanted(app, id).await?, app.store.get::<Member>(id).await?)
    else {
        return Ok(());
    };
    // With no link and nothing ever sent, the roles there are none of ours.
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
    Ok(app.store.update(id, note).await.map(drop)?)
}

/// The account may have been verified again while its roles were being taken away.
async fn strike_off(app: &App, id: &str) -> Result<()> {
    app.store.take::<Member>(id).await?;
    if wanted(app, id).await?.is_linked { enrol(app, id).await } else { Ok(()) }
}

async fn apply(app: &App, id: &str, wanted: &Wanted) -> Result<(State, Vec<Refusal>)> {
    // From here on something may have been sent, whatever happens next.
    app.store
        .update(id, |member: &mut Member| {
            if member.synced.is_empty() {
                member.synced = "begun".into()
            }
        })
        .await?;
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

async fn call(app: &App, method: Method, path: &str) -> Result<Outcome> {
    for _ in 0..3 {
        let paused_until = app.store.get::<Lock>(PAUSE).await?.and_then(|lock| lock.expires_at);
        match paused_until.map_or(GAP, |until| until.since(app.now())) {
            wait if wait > SHORT_PAUSE => break,
            wait => tokio::time::sleep(wait).await,
        }
        let answer = discord_guild::call(
            &app.providers.http,
            settings(app)?,
            app.settings.home.origin(),
            method.clone(),
            path,
        )
        .await?;
        if !answer.pause.is_zero() {
            // Our clock counts whole seconds, and both the pause and the present are rounded down.
            let until = Some(app.now() + answer.pause + Duration::from_secs(2));
            if !app
                .store
                .ensure(&Lock { id: PAUSE.into(), holder: String::new(), expires_at: until })
                .await?
            {
                app.store
                    .update(PAUSE, |lock: &mut Lock| lock.expires_at = lock.expires_at.max(until))
                    .await?;
            }
        }
        if !matches!(answer.outcome, Outcome::Limited) {
            return Ok(answer.outcome);
        }
    }
    Err(anyhow!("Discord has asked us to wait").into())
}
