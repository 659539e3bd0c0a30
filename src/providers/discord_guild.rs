//! The bot's calls to one Discord server.

use std::time::Duration;

use reqwest::Method;
use reqwest::header::{AUTHORIZATION, CONTENT_LENGTH, USER_AGENT};
use serde_json::Value;

use super::discord::user_agent;
use super::http::{self, Http};
use crate::model::community::discord::Reason;
use crate::model::settings::Discord;

const UNKNOWN_MEMBER: [i64; 2] = [10007, 10013];

pub enum Outcome {
    /// Holds the member's roles, if the call reads them.
    Done(Vec<String>),
    NotInServer,
    Limited,
    /// It will go on failing until someone mends the set-up.
    Refused {
        reason: Reason,
        cause: String,
    },
}

pub struct Answer {
    pub outcome: Outcome,
    /// How long we must wait before the next call.
    pub pause: Duration,
}

/// Makes one call as the bot. `path` continues `/guilds/{guild}/members/`.
pub async fn call(
    http: &Http,
    discord: &Discord,
    origin: &str,
    method: Method,
    path: &str,
) -> anyhow::Result<Answer> {
    let url = format!("{}/guilds/{}/members/{path}", discord.api_url, discord.guild_id);
    let request = http
        .client()?
        .request(method, url)
        .header(AUTHORIZATION, format!("Bot {}", discord.bot_token));
    let request = request
        .header(USER_AGENT, user_agent(origin))
        .header(CONTENT_LENGTH, 0)
        .header("x-audit-log-reason", "Lanyard role sync");
    read_answer(&http::send(request).await?)
}

fn read_answer(reply: &http::Reply) -> anyhow::Result<Answer> {
    // The page that says we are banned is no JSON.
    let body: Value = serde_json::from_slice(&reply.body).unwrap_or_default();
    let header = |name: &str| reply.header(name)?.parse::<f64>().ok();
    let mut pause = 0.0;
    if header("x-ratelimit-remaining") == Some(0.0) {
        pause = header("x-ratelimit-reset-after").unwrap_or(0.0);
    }

    let outcome = match (reply.status.as_u16(), body["code"].as_i64().unwrap_or(0)) {
        (200..300, _) => {
            Outcome::Done(serde_json::from_value(body["roles"].clone()).unwrap_or_default())
        }
        (429, _) => {
            pause = body["retry_after"].as_f64().or(header("retry-after")).unwrap_or(60.0).max(0.1);
            Outcome::Limited
        }
        (404, code) if UNKNOWN_MEMBER.contains(&code) => Outcome::NotInServer,
        (status @ 400..500, code) => {
            // Too many refusals get the whole address banned.
            pause = pause.max(if status == 401 { 300.0 } else { 0.5 });
            let message = body["message"].as_str().unwrap_or_default();
            let cause = format!("HTTP {status}, code {code}: {message:.200}");
            let reason = match (status, code) {
                (401, _) => Reason::BadToken,
                (_, 10004 | 50001) => Reason::BotNotInServer,
                (_, 10011) => Reason::UnknownRole,
                (_, 50013) => Reason::MayNotManage,
                (_, 60003) => Reason::OwnerLacksTwoFactor,
                _ => Reason::Other(cause.clone()),
            };
            Outcome::Refused { reason, cause }
        }
        (status, _) => anyhow::bail!("Discord answered HTTP {status}"),
    };

    let pause = Duration::try_from_secs_f64(pause.min(86_400.0)).unwrap_or_default();
    Ok(Answer { outcome, pause })
}
