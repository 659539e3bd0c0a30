//! Signing in with Discord. The bot that gives roles on a server is in `discord_guild`.

use async_trait::async_trait;
use serde_json::Value;

use super::oauth::Tokens;
use super::{Call, Kind, fill};
use crate::model::sign_in::provider::ProviderSettings;

pub struct Discord;

/// Discord may block calls whose agent is not in this form.
pub fn user_agent(url: &str) -> String {
    format!("DiscordBot ({url}, {})", env!("CARGO_PKG_VERSION"))
}

#[async_trait(?Send)]
impl Kind for Discord {
    fn preset(&self, settings: &mut ProviderSettings) {
        fill(&mut settings.label, "Discord");
        fill(&mut settings.authorize_url, "https://discord.com/oauth2/authorize");
        fill(&mut settings.token_url, "https://discord.com/api/oauth2/token");
        fill(&mut settings.api_url, "https://discord.com/api/v10");
        fill(&mut settings.fields.id, "id");
        fill(&mut settings.fields.email_verified, "verified");
        fill(&mut settings.fields.name, "global_name");
        fill(&mut settings.fields.username, "username");
        settings.scope.get_or_insert_with(|| "identify email".into());
    }

    async fn profile(&self, call: &Call<'_>, tokens: &Tokens) -> anyhow::Result<Value> {
        call.get(&call.api("/users/@me"), tokens).await
    }

    fn user_agent(&self, call: &Call<'_>) -> Option<String> {
        Some(user_agent(&call.redirect_url))
    }
}
