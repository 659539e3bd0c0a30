//! Signing in with University College London, through UCL API.

use async_trait::async_trait;
use serde_json::Value;

use super::oauth::Tokens;
use super::{Call, Kind, fill, http};
use crate::model::sign_in::provider::ProviderSettings;

pub struct Ucl;

#[async_trait(?Send)]
impl Kind for Ucl {
    fn preset(&self, settings: &mut ProviderSettings) {
        fill(&mut settings.label, "UCL");
        fill(&mut settings.authorize_url, "https://uclapi.com/oauth/authorise");
        fill(&mut settings.token_url, "https://uclapi.com/oauth/token");
        fill(&mut settings.api_url, "https://uclapi.com");
        fill(&mut settings.fields.id, "upi");
        fill(&mut settings.fields.username, "cn");
        fill(&mut settings.fields.name, "full_name");
        fill(&mut settings.fields.lastname, "sn");
        for name in ["department", "is_student"] {
            fill(settings.attributes.entry(format!("ucl.{name}")).or_default(), name);
        }
        settings.pkce.get_or_insert(false);
        settings.roles.get_or_insert_with(|| vec!["ucl_user".into()]);
        settings.trusted_domains.get_or_insert_with(|| vec!["ucl.ac.uk".into()]);
    }

    /// UCL API reads no `Authorization` header, and wants the client secret with this call too.
    async fn profile(&self, call: &Call<'_>, tokens: &Tokens) -> anyhow::Result<Value> {
        let query = [("token", &tokens.access), ("client_secret", &call.settings.client_secret)];
        let request = call.client()?.get(call.api("/oauth/user/data")).query(&query);
        http::json(request).await
    }
}
