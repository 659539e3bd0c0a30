//! Tells admins why Discord refuses the bot, and what to do. Each problem is read from the members
//! that it affects, so it is gone once their roles are set.

use std::collections::{BTreeMap, BTreeSet};

use super::{settings, sync};
use crate::model::admin::api_key::Scope;
use crate::model::community::discord::{Member, Reason, State};
use crate::model::message::{Message, message};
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
    /// What is wrong.
    pub what: Message,
    /// What an admin can do about it.
    pub cure: Message,
    /// How many members it affects.
    pub members: usize,
    pub is_being_retried: bool,
}

/// The members and the Discord roles for which the bot was refused for one reason.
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

/// Like `list`, for a caller that has checked the permission itself.
pub(in crate::service) async fn all(app: &App) -> Result<Vec<Problem>> {
    let Some(discord) = &app.settings.discord else { return Ok(Vec::new()) };
    let members = refused_members(app).await?;

    let mut by_reason: BTreeMap<&Reason, Affected> = BTreeMap::new();
    for member in &members {
        for refusal in &member.refusals {
            let affected = by_reason.entry(&refusal.reason).or_default();
            affected.member_ids.insert(&member.id);
            if let Some(role_id) = &refusal.role_id {
                affected.role_ids.insert(role_id);
            }
            affected.is_being_retried |= member.state == State::Waiting;
        }
    }

    let problems = by_reason.iter().map(|(reason, affected)| describe(discord, reason, affected));
    Ok(problems.take(MAX_PROBLEMS).collect())
}

/// Tries the refused members again now, so that an admin who has mended something need not wait an
/// hour for the next attempt.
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
    let mut role_names = Vec::new();
    for (name, role_id) in &discord.roles {
        if affected.role_ids.contains(role_id) {
            role_names.push(format!("“{name}”"));
        }
    }

    Problem {
        what: what_is_wrong(reason, &role_names),
        cure: cure(reason),
        members: affected.member_ids.len(),
        is_being_retried: affected.is_being_retried,
    }
}

/// `role_names` are our names, in quotes, for the Discord roles that are affected.
fn what_is_wrong(reason: &Reason, role_names: &[String]) -> Message {
    match reason {
        Reason::BadToken => message!("Discord does not accept the bot's token."),
        Reason::BotNotInServer => message!("The bot is not on the Discord server."),
        Reason::UnknownRole => match role_names {
            [] => message!("The Discord server does not have some roles."),
            [name] => message!("The Discord server does not have the role for {name}.", name),
            _ => message!(
                "The Discord server does not have the roles for {names}.",
                names = role_names.join(", ")
            ),
        },
        Reason::MayNotManage => match role_names {
            [] => message!("The Discord bot may not give or take some roles."),
            [name] => message!("The Discord bot may not give or take the role for {name}.", name),
            _ => message!(
                "The Discord bot may not give or take the roles for {names}.",
                names = role_names.join(", ")
            ),
        },
        Reason::OwnerLacksTwoFactor => {
            message!("The Discord server requires two-factor authentication of the bot's owner.")
        }
        Reason::Other(answer) => message!("Discord refuses the bot, and says: {answer}.", answer),
    }
}

fn cure(reason: &Reason) -> Message {
    match reason {
        Reason::BadToken => message!(
            "In Discord's Developer Portal, open the application's Bot page and reset the token. Put the new one in bot_token under [discord], and restart Lanyard. Roles follow up to 5 minutes after the next try."
        ),
        Reason::BotNotInServer => message!(
            "Add it to the server again. If it is there, correct guild_id under [discord] and restart Lanyard."
        ),
        Reason::UnknownRole => message!(
            "In Discord, turn on Developer Mode, right-click the role and choose “Copy Role ID”. Put that under [discord.roles], and restart Lanyard."
        ),
        Reason::MayNotManage => message!(
            "In Discord, open Server Settings, then Roles. Give the bot's role “Manage Roles”, and drag it above every role that it is to give."
        ),
        Reason::OwnerLacksTwoFactor => message!(
            "Whoever owns the application in Discord's Developer Portal must turn it on for their Discord account."
        ),
        Reason::Other(_) => message!(
            "Look up that code under “Opcodes and Status Codes” in Discord's developer documentation."
        ),
    }
}
