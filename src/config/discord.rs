//! `[discord]`: the Discord server whose roles follow ours.

use anyhow::{Context, ensure};

use super::Environment;
use crate::model::settings::Discord;
use crate::model::sign_in::provider::ProviderSettings;

pub fn checked(
    mut discord: Discord,
    providers: &[ProviderSettings],
    env: &Environment,
) -> anyhow::Result<Discord> {
    if let Some(token) = env.get("LANYARD_DISCORD_BOT_TOKEN").filter(|token| !token.is_empty()) {
        discord.bot_token.clone_from(token);
    }
    ensure!(!discord.bot_token.is_empty(), "bot_token is missing");

    let own = providers
        .iter()
        .find(|provider| provider.kind == "discord")
        .context("it needs a provider of kind discord in this file")?;
    let api_url = own.api_url.trim_end_matches('/').trim_end_matches("/users/@me");
    discord.api_url = api_url.to_owned();
    discord.provider = own.name.clone();

    let is_known = discord.institution != own.name
        && providers.iter().any(|provider| provider.name == discord.institution);
    ensure!(is_known, "institution must name another section of [providers]");

    for id in discord.roles.values().chain([&discord.guild_id]) {
        ensure!(
            id.parse::<u64>().is_ok(),
            "“{id}” is not a Discord id, which is a number in quotation marks"
        );
    }
    Ok(discord)
}
