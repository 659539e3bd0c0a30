//! Signing in with Facebook, which has its own way to ask for a fresh sign-in.

use std::time::Duration;

use async_trait::async_trait;
use aws_lc_rs::hmac;
use serde_json::Value;

use super::oauth::Tokens;
use super::{Call, Kind, fill, http};
use crate::model::sign_in::provider::{FreshSignIn, ProviderSettings};
use crate::model::time::Timestamp;

const REAUTHENTICATE: &str = "reauthenticate";

pub struct Facebook;

#[async_trait(?Send)]
impl Kind for Facebook {
    fn preset(&self, settings: &mut ProviderSettings) {
        fill(&mut settings.label, "Facebook");
        fill(&mut settings.api_version, "v25.0");
        fill(
            &mut settings.authorize_url,
            &format!("https://www.facebook.com/{}/dialog/oauth", settings.api_version),
        );
        fill(
            &mut settings.api_url,
            &format!("https://graph.facebook.com/{}", settings.api_version),
        );
        fill(&mut settings.token_url, &format!("{}/oauth/access_token", settings.api_url));
        fill(&mut settings.fields.id, "id");
        fill(&mut settings.fields.firstname, "first_name");
        fill(&mut settings.fields.lastname, "last_name");
        settings.scope.get_or_insert_with(|| "email".into());
        settings.fresh_sign_in.get_or_insert(FreshSignIn::Ask);
        settings.pkce.get_or_insert(false);
        settings.trust_email.get_or_insert(false);
    }

    async fn profile(&self, call: &Call<'_>, tokens: &Tokens) -> anyhow::Result<Value> {
        let key = hmac::Key::new(hmac::HMAC_SHA256, call.settings.client_secret.as_bytes());
        let proof = hex::encode(hmac::sign(&key, tokens.access.as_bytes()));
        let query = [("fields", "id,name,first_name,last_name,email"), ("appsecret_proof", &proof)];
        let request = call.client()?.get(call.api("/me")).query(&query).bearer_auth(&tokens.access);
        http::json(request).await
    }

    fn ask_for_fresh(&self, _: Duration) -> Vec<(&'static str, String)> {
        vec![("auth_type", REAUTHENTICATE.into())]
    }

    /// The user can take the parameter out of the address, so only Facebook's answer counts.
    fn auth_time(&self, call: &Call<'_>, tokens: &Tokens, _: &Value) -> Option<Timestamp> {
        let mut done = tokens.auth_type.as_deref()?.split(',');
        done.any(|step| step == REAUTHENTICATE).then_some(call.now)
    }
}
