//! Signing in with GitHub, which lists a user's addresses apart from the profile.

use anyhow::ensure;
use async_trait::async_trait;
use reqwest::StatusCode;
use serde_json::Value;

use super::oauth::Tokens;
use super::{Call, Kind, fill, http};
use crate::model::sign_in::provider::ProviderSettings;

pub struct GitHub;

#[async_trait(?Send)]
impl Kind for GitHub {
    fn preset(&self, settings: &mut ProviderSettings) {
        fill(&mut settings.label, "GitHub");
        fill(&mut settings.authorize_url, "https://github.com/login/oauth/authorize");
        fill(&mut settings.token_url, "https://github.com/login/oauth/access_token");
        fill(&mut settings.api_url, "https://api.github.com");
        fill(&mut settings.fields.id, "id");
        fill(&mut settings.fields.username, "login");
        settings.scope.get_or_insert_with(|| "read:user user:email".into());
    }

    async fn profile(&self, call: &Call<'_>, tokens: &Tokens) -> anyhow::Result<Value> {
        let url = call.api("/user");
        let mut profile = call.get(&url, tokens).await?;
        ensure!(profile.is_object(), "the profile is no object");
        // The profile has only the public address, and does not say whether it is verified.
        let request =
            call.client()?.get(format!("{url}/emails?per_page=100")).bearer_auth(&tokens.access);
        let emails = addresses(&http::send(request).await?)?;
        let is_best = |address: &&Value| address["primary"] == true && address["verified"] == true;
        let best = emails.as_array().into_iter().flatten().find(is_best);
        profile["email_verified"] = best.is_some().into();
        if let Some(address) = best {
            profile["email"] = address["email"].clone();
        }
        Ok(profile)
    }
}

/// Returns the user's addresses, or null if GitHub keeps them from us. The user then proves an
/// address by mailed code.
fn addresses(reply: &http::Reply) -> anyhow::Result<Value> {
    let is_rate_limit =
        reply.header("retry-after").is_some() || reply.header("x-ratelimit-remaining") == Some("0");
    match reply.status {
        StatusCode::NOT_FOUND => Ok(Value::Null),
        StatusCode::FORBIDDEN if !is_rate_limit => {
            tracing::warn!(
                "GitHub does not show us addresses; give the GitHub App the permission “Email addresses”"
            );
            Ok(Value::Null)
        }
        _ => reply.json(),
    }
}
