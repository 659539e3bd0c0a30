//! What an app can do with a token: userinfo, introspection and revocation.

use serde_json::{Map, Value, json};

use super::tokens::{self, Access};
use super::{Party, logout, user_of};
use crate::model::id::SiteId;
use crate::model::oidc::error_code::ErrorCode;
use crate::model::oidc::{Authorization, Scopes, Spent};
use crate::model::users::User;
use crate::service::{App, Error, Result};

async fn living(app: &App, access: &Access) -> Result<Option<(Authorization, User)>> {
    let Some(authorization) = app.store.get(access.grant.as_deref().unwrap_or_default()).await?
    else {
        return Ok(None);
    };
    Ok(user_of(app, &authorization).await?.map(|user| (authorization, user)))
}

pub async fn userinfo(app: &App, jwt: &str) -> Result<Map<String, Value>> {
    const DEAD: Error = Error::OAuth(
        ErrorCode::InvalidToken,
        "The access token is missing, wrong, expired or revoked.",
    );
    let access = Access::read(app, jwt).ok_or(DEAD)?;
    let ((authorization, user), scopes) =
        (living(app, &access).await?.ok_or(DEAD)?, Scopes::parse(&access.scope));
    if !scopes.has("openid") {
        return Err(Error::OAuth(ErrorCode::InsufficientScope, "This needs the scope openid."));
    }
    tokens::about(app, &authorization, &user, &scopes).await
}

/// Another client's token reads as inactive.
pub async fn introspect(app: &App, party: &Party, text: &str) -> Result<Value> {
    party.require_secret()?;
    let (own, mut reply) = (&party.site().id, None);
    if let Some(access) = Access::read(app, text).filter(|access| access.client_id == *own) {
        let is_active = match access.grant {
            Some(_) => living(app, &access).await?.is_some(),
            None => app.store.get::<Spent>(&access.jti).await?.is_none(),
        };
        reply = is_active.then(|| json!(access));
        reply.iter_mut().for_each(|reply| reply["token_type"] = "Bearer".into());
    } else if let Some((family, generation)) = tokens::read_refresh(app, text).await?
        && family.client_id == *own
        && family.generation == generation
        && let Some(user) = user_of(app, &family).await?
    {
        reply = Some(
            json!({"iss": app.settings.home.origin(), "sub": user.id, "client_id": own, "scope": family.scopes.text(), "exp": family.expires_at}),
        );
    }
    let is_active = reply.is_some();
    let mut reply = reply.unwrap_or_default();
    reply["active"] = is_active.into();
    Ok(reply)
}

/// Either kind of token takes its whole family with it. An unknown one is no error.
pub async fn revoke(app: &App, party: &Party, text: &str) -> Result<()> {
    let require_own = |id: &SiteId| {
        (party.site().id == id)
            .then_some(())
            .ok_or(Error::OAuth(ErrorCode::InvalidGrant, "The token is another client's."))
    };

    let family = match Access::read(app, text) {
        Some(Access { grant: Some(id), .. }) => app.store.get_settled(&id).await?,
        Some(access) => {
            require_own(&access.client_id)?;
            return Ok(app
                .store
                .ensure(&Spent { id: access.jti, expires_at: access.exp })
                .await
                .map(drop)?);
        }
        None => {
            let family = app.store.get_settled(tokens::family_id(text)).await?;
            family.filter(|family| tokens::generation(app, family, text).is_some())
        }
    };
    let Some(family) = family else { return Ok(()) };
    require_own(&family.client_id)?;
    logout::revoke(app, &family).await
}
