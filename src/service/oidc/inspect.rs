//! What a site can do with a token: userinfo, introspection and revocation.

use serde_json::{Map, Value, json};

use super::admission::user_of;
use super::tokens::{self, Access};
use super::{Party, logout};
use crate::model::id::SiteId;
use crate::model::oidc::error_code::ErrorCode;
use crate::model::oidc::{Authorization, Scopes, Spent};
use crate::model::users::User;
use crate::service::{App, Error, Result};

const DEAD_TOKEN: Error = Error::OAuth(
    ErrorCode::InvalidToken,
    "The access token is missing, wrong, expired or revoked.",
);

/// Returns the authorization and the user behind an access token, unless it has been revoked.
async fn behind(app: &App, access: &Access) -> Result<Option<(Authorization, User)>> {
    let authorization_id = access.grant.as_deref().unwrap_or_default();
    let Some(authorization) = app.store.get(authorization_id).await? else { return Ok(None) };
    let user = user_of(app, &authorization).await?;
    Ok(user.map(|user| (authorization, user)))
}

pub async fn userinfo(app: &App, jwt: &str) -> Result<Map<String, Value>> {
    let access = Access::read(app, jwt).ok_or(DEAD_TOKEN)?;
    let (authorization, user) = behind(app, &access).await?.ok_or(DEAD_TOKEN)?;

    let scopes = Scopes::parse(&access.scope);
    if !scopes.has("openid") {
        return Err(Error::OAuth(ErrorCode::InsufficientScope, "This needs the scope openid."));
    }
    tokens::user_claims(app, &authorization, &user, &scopes).await
}

/// Says whether a token is active. Another site's token reads as inactive.
pub async fn introspect(app: &App, party: &Party, token: &str) -> Result<Value> {
    party.require_secret()?;

    let site_id = &party.site().id;
    let own_access = Access::read(app, token).filter(|access| access.client_id == *site_id);
    let description = match own_access {
        Some(access) => describe_access_token(app, &access).await?,
        None => describe_refresh_token(app, site_id, token).await?,
    };

    let Some(mut description) = description else { return Ok(json!({"active": false})) };
    description["active"] = true.into();
    Ok(description)
}

/// Returns `None` if the token is not active.
async fn describe_access_token(app: &App, access: &Access) -> Result<Option<Value>> {
    let is_active = match access.grant {
        Some(_) => behind(app, access).await?.is_some(),
        None => app.store.get::<Spent>(&access.jti).await?.is_none(),
    };
    if !is_active {
        return Ok(None);
    }
    let mut description = json!(access);
    description["token_type"] = "Bearer".into();
    Ok(Some(description))
}

/// Returns `None` unless this is the newest refresh token of one of the site's living families.
async fn describe_refresh_token(app: &App, site_id: &SiteId, token: &str) -> Result<Option<Value>> {
    let Some((family, generation)) = tokens::read_refresh(app, token).await? else {
        return Ok(None);
    };
    if family.client_id != *site_id || family.generation != generation {
        return Ok(None);
    }
    let Some(user) = user_of(app, &family).await? else { return Ok(None) };
    Ok(Some(json!({
        "iss": app.settings.home.origin(),
        "sub": user.id,
        "client_id": site_id,
        "scope": family.scopes.text(),
        "exp": family.expires_at,
    })))
}

/// Revokes an access or refresh token, and its whole family with it. An unknown token is no error.
pub async fn revoke(app: &App, party: &Party, token: &str) -> Result<()> {
    let family = match Access::read(app, token) {
        Some(Access { grant: Some(id), .. }) => app.store.get_settled(&id).await?,
        Some(access) => return revoke_token_for_site(app, party, access).await,
        None => {
            let family = app.store.get_settled(tokens::family_id(token)).await?;
            family.filter(|family| tokens::generation(app, family, token).is_some())
        }
    };
    let Some(family) = family else { return Ok(()) };
    require_own(party, &family.client_id)?;
    logout::revoke(app, &family).await
}

/// A site's token for itself has no family to delete, so it is noted as spent.
async fn revoke_token_for_site(app: &App, party: &Party, access: Access) -> Result<()> {
    require_own(party, &access.client_id)?;
    app.store.ensure(&Spent { id: access.jti, expires_at: access.exp }).await?;
    Ok(())
}

fn require_own(party: &Party, issued_to: &SiteId) -> Result<()> {
    if party.site().id != issued_to {
        return Err(Error::OAuth(ErrorCode::InvalidGrant, "The token is another client's."));
    }
    Ok(())
}
