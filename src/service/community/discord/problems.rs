//! Tells admins why Discord refuses the bot, and what to do. Each problem is read from the members
//! that it affects, so it is gone once their roles are set.

use std::collections::{BTreeMap, BTreeSet};

use super::{settings, sync};
use crate::model::admin::api_key::Scope;
use crate::model::community::discord::{Member, Reason, State};
use crate::model::settings::Discord;
use crate::model::time::HOUR;
use crate::service::base::admin::Admin;
use crate::service::base::throttle::Limit;
use crate::service::{App, Result};
use crate::store::Query;
use crate::store::records::REFUSED;

const MAX_MEMBERS: usize = 500;

const MAX_PROBLEMS: usize = 20;

const RETRIES_AN_HOUR: u32 = 30;

pub struct Problem {
    pub what: String,
    pub cure: &'static str,
    /// How many members it affects.
    pub members: usize,
    pub is_being_retried: bool,
}

#[derive(Default)]
struct Affected<'a> {
    member_ids: BTreeSet<&'a str>,
    role_ids: BTreeSet<&'a String>,
    is_being_retried: bool,
}

pub async fn list(app: &App, admin: &Admin) -> Result<Vec<Problem>> {
    admin.require(Scope::UsersRead)?;
    all(app).await
}

pub(in crate::service) async fn all(app: &App) -> Result<Vec<Problem>> {
    let Some(discord) = &app.settings.discord else { return Ok(Vec::new()) };
    let members = refused_members(app).await?;
    let mut by_reason: BTreeMap<&Reason, Affected> = BTreeMap::new();
    for member in &members {
        for refusal in &member.refusals {
            let affected = by_reason.entry(&refusal.reason).or_default();
            affected.member_ids.insert(&member.id);
            affected.role_ids.extend(&refusal.role_id);
            affected.is_being_retried |= member.state == State::Waiting;
        }
    }
    let problems = by_reason.iter().map(|(reason, affected)| describe(discord, reason, affected));
    Ok(problems.take(MAX_PROBLEMS).collect())
}

/// Spares an admin who has mended something the hour until the next attempt.
pub async fn retry(app: &App, admin: &Admin) -> Result<()> {
    admin.require(Scope::UsersWrite)?;
    let guild = &settings(app)?.guild_id;
    Limit::new("discord-retries", guild, RETRIES_AN_HOUR, HOUR).spend(app).await?;
    for member in refused_members(app).await? {
        sync::ask(app, &member.id).await?;
    }
    Ok(())
}

async fn refused_members(app: &App) -> Result<Vec<Member>> {
    let query =
        Query { key: Some((REFUSED, String::new())), limit: MAX_MEMBERS, ..Query::default() };
    Ok(app.store.page(query).await?)
}

fn describe(discord: &Discord, reason: &Reason, affected: &Affected) -> Problem {
    let mapped = discord.roles.iter().filter(|(_, id)| affected.role_ids.contains(id));
    let names: Vec<String> = mapped.map(|(name, _)| format!("“{name}”")).collect();
    let roles = match names.len() {
        0 => "some roles".to_owned(),
        1 => format!("the role for {}", names[0]),
        _ => format!("the roles for {}", names.join(", ")),
    };
    let (what, cure) = match reason {
        Reason::BadToken => (
            "Discord does not accept the bot's token.".to_owned(),
            "In Discord's Developer Portal, open the application's Bot page and reset the token. Put the new one in bot_token under [discord], and restart Lanyard. Roles follow up to 5 minutes after the next try.",
        ),
        Reason::BotNotInServer => (
            "The bot is not on the Discord server.".to_owned(),
            "Add it to the server again. If it is there, correct guild_id under [discord] and restart Lanyard.",
        ),
        Reason::UnknownRole => (
            format!("The Discord server does not have {roles}."),
            "In Discord, turn on Developer Mode, right-click the role and choose “Copy Role ID”. Put that under [discord.roles], and restart Lanyard.",
        ),
        Reason::MayNotManage => (
            format!("The Discord bot may not give or take {roles}."),
            "In Discord, open Server Settings, then Roles. Give the bot's role “Manage Roles”, and drag it above every role that it is to give.",
        ),
        Reason::OwnerLacksTwoFactor => (
            "The Discord server requires two-factor authentication of the bot's owner.".to_owned(),
            "Whoever owns the application in Discord's Developer Portal must turn it on for their Discord account.",
        ),
        Reason::Other(said) => (
            format!("Discord refuses the bot, and says: {said}."),
            "Look up that code under “Opcodes and Status Codes” in Discord's developer documentation.",
        ),
    };
    Problem {
        what,
        cure,
        members: affected.member_ids.len(),
        is_being_retried: affected.is_being_retried,
    }
}
