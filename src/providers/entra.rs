//! Microsoft Entra, whose shared endpoints issue tokens in the name of many tenants.

use anyhow::{Context, ensure};
use async_trait::async_trait;
use serde_json::Value;

use super::oauth::Tokens;
use super::{Call, Kind, fill, mapping, oidc};
use crate::model::sign_in::provider::{ClientAuth, ProviderSettings};
use crate::model::time::Timestamp;

/// The tenant of personal Microsoft accounts, whose `idp` may be `live.com`.
const PERSONAL_ACCOUNTS: &str = "9188040d-6c67-4c5b-b112-36a304b66dad";

pub struct Entra;

#[async_trait(?Send)]
impl Kind for Entra {
    fn preset(&self, settings: &mut ProviderSettings) {
        fill(&mut settings.label, "Microsoft");
        fill(&mut settings.tenant, "common");
        fill(
            &mut settings.issuer,
            &format!("https://login.microsoftonline.com/{}/v2.0", settings.tenant),
        );
        // A tenant's admin can put any address in `email`; this claim says that the domain is theirs.
        fill(&mut settings.fields.email_verified, "xms_edov");
        settings.client_auth.get_or_insert(ClientAuth::Form);
        oidc::Oidc.preset(settings);
    }

    async fn profile(&self, call: &Call<'_>, tokens: &Tokens) -> anyhow::Result<Value> {
        let oidc::Signed { mut claims, jwk } = oidc::id_token(call, tokens).await?;
        let tenant = claims["tid"]
            .as_str()
            .filter(|tid| is_guid(tid))
            .context("the ID token's tid is no GUID")?;
        let names_issuer = |template: &Value| {
            template
                .as_str()
                .is_some_and(|text| claims["iss"] == text.replace("{tenantid}", tenant))
        };
        if !names_issuer(&oidc::discovery(call).await?["issuer"]) {
            return Err(oidc::wrong_issuer(&claims));
        }
        ensure!(
            jwk.get("issuer").is_none_or(names_issuer),
            "the ID token's key belongs to another tenant"
        );
        let object = claims["oid"]
            .as_str()
            .context("the ID token has no oid; the scope must include profile")?;
        claims["sub"] = format!("{tenant}:{object}").into();
        Ok(claims)
    }

    /// The claim `acct` marks a guest, but a tenant need not send it. So we also look at `idp`, which
    /// names whoever checked the user, and may write the user's own tenant otherwise than `iss` does.
    fn is_guest(&self, claims: &Value) -> bool {
        let tenant = claims["tid"].as_str().unwrap_or_default();
        let is_from_elsewhere = |idp: &str| claims["iss"] != idp && !idp.contains(tenant);
        let is_personal = tenant == PERSONAL_ACCOUNTS;
        mapping::is_true(&claims["acct"])
            || (!is_personal && claims["idp"].as_str().is_some_and(is_from_elsewhere))
    }

    fn auth_time(&self, call: &Call<'_>, _: &Tokens, claims: &Value) -> Option<Timestamp> {
        oidc::auth_time(call, claims)
    }
}

fn is_guid(text: &str) -> bool {
    text.split('-').map(str::len).eq([8, 4, 4, 4, 12])
        && text.chars().all(|c| c == '-' || c.is_ascii_hexdigit())
}
