//! Signing in with Google: OpenID Connect, trusting only the addresses that Google itself hosts.

use async_trait::async_trait;
use serde_json::Value;

use super::oauth::Tokens;
use super::{Call, Kind, fill, mapping, oidc};
use crate::model::sign_in::provider::{ClientAuth, FreshSignIn, ProviderSettings};
use crate::model::time::Timestamp;

pub struct Google;

#[async_trait(?Send)]
impl Kind for Google {
    fn preset(&self, settings: &mut ProviderSettings) {
        fill(&mut settings.label, "Google");
        fill(&mut settings.issuer, "https://accounts.google.com");
        settings.client_auth.get_or_insert(ClientAuth::Form);
        // Google takes neither `prompt=login` nor `max_age`.
        settings.fresh_sign_in.get_or_insert(FreshSignIn::Never);
        oidc::Oidc.preset(settings);
    }

    async fn profile(&self, call: &Call<'_>, tokens: &Tokens) -> anyhow::Result<Value> {
        let mut claims = oidc::id_token(call, tokens).await?.claims;
        let issuer = call.settings.issuer.as_str();
        // Older tokens leave out the scheme.
        let without_scheme = issuer.split_once("://").map_or(issuer, |(_, rest)| rest);
        if claims["iss"] != issuer && claims["iss"] != without_scheme {
            return Err(oidc::wrong_issuer(&claims));
        }

        // For mail that Google does not host, `email_verified` says only that the address was
        // checked at sign-up. It may have changed hands since.
        let is_gmail = claims["email"]
            .as_str()
            .is_some_and(|email| email.to_ascii_lowercase().ends_with("@gmail.com"));
        let is_hosted = is_gmail || claims["hd"].as_str().is_some_and(|domain| !domain.is_empty());
        claims["email_verified"] =
            (is_hosted && mapping::is_true(&claims["email_verified"])).into();
        Ok(claims)
    }

    fn auth_time(&self, call: &Call<'_>, _: &Tokens, claims: &Value) -> Option<Timestamp> {
        oidc::auth_time(call, claims)
    }
}
