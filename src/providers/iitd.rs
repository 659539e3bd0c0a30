//! Signing in with IIT Delhi's OAuth server.

use async_trait::async_trait;
use serde_json::Value;

use super::oauth::Tokens;
use super::{Call, Kind, fill, http};
use crate::model::sign_in::provider::ProviderSettings;

pub struct IitDelhi;

#[async_trait(?Send)]
impl Kind for IitDelhi {
    fn preset(&self, settings: &mut ProviderSettings) {
        fill(&mut settings.label, "IIT Delhi");
        fill(&mut settings.authorize_url, "https://oauth.iitd.ac.in/authorize.php");
        fill(&mut settings.token_url, "https://oauth.iitd.ac.in/token.php");
        fill(&mut settings.api_url, "https://oauth.iitd.ac.in");
        fill(&mut settings.fields.id, "user_id");
        fill(&mut settings.fields.username, "user_id");
        fill(settings.attributes.entry("entry_num".into()).or_default(), "uniqueiitdid");
        settings.pkce.get_or_insert(false);
        settings.roles.get_or_insert_with(|| vec!["iitd_user".into()]);
        settings.trusted_domains.get_or_insert_with(|| vec!["iitd.ac.in".into()]);
    }

    async fn profile(&self, call: &Call<'_>, tokens: &Tokens) -> anyhow::Result<Value> {
        let request = call
            .client()?
            .post(call.api("/resource.php"))
            .form(&[("access_token", &tokens.access)]);
        let mut profile = http::json(request).await?;
        // The address has been seen under both names.
        if profile["mail"].as_str().is_some_and(|mail| !mail.is_empty()) {
            profile["email"] = profile["mail"].clone();
        }
        Ok(profile)
    }
}
