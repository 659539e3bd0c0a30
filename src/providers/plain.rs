//! Any OAuth 2 service that has a JSON profile behind a bearer token.

use async_trait::async_trait;
use serde_json::Value;

use super::oauth::Tokens;
use super::{Call, Kind, fill};
use crate::model::sign_in::provider::ProviderSettings;

pub struct Plain;

#[async_trait(?Send)]
impl Kind for Plain {
    fn preset(&self, settings: &mut ProviderSettings) {
        fill(&mut settings.fields.id, "id");
        // Only the operator can know that some field means "verified".
        settings.trust_email.get_or_insert(!settings.fields.email_verified.is_empty());
    }

    async fn profile(&self, call: &Call<'_>, tokens: &Tokens) -> anyhow::Result<Value> {
        call.get(&call.settings.api_url, tokens).await
    }
}
