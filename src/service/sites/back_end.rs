//! Calls from a site's own server: checks its secret, and looks up users for it.

use std::sync::Arc;

use crate::crypto::secret;
use crate::crypto::token::UserClaim;
use crate::model::base::role_index::Entry;
use crate::model::id::UserId;
use crate::model::message::message;
use crate::model::oidc::Consent;
use crate::model::sessions::Strength;
use crate::model::sites::Site;
use crate::model::time::HOUR;
use crate::model::users::User;
use crate::service::base::role_index;
use crate::service::base::throttle::Limit;
use crate::service::sessions::tokens;
use crate::service::{App, Error, Result, users};

/// Proof that a request carries a site's secret. Only `authenticate` makes one.
pub struct BackEnd(Arc<Entry>);

impl BackEnd {
    pub fn site(&self) -> &Site {
        &self.0.site
    }
}

/// Returns the site whose secret this is. If an id is given as well, the two must belong together.
pub async fn authenticate(app: &App, id: Option<&str>, secret: &str) -> Result<BackEnd> {
    let role_index = role_index::current(app).await?;
    match role_index.with_secret(&secret::hash(secret)) {
        Some(indexed) if id.is_none_or(|id| indexed.site.id == id) => Ok(BackEnd(indexed.clone())),
        _ => Err(Error::Unauthenticated(message!("The client's secret is missing or wrong."))),
    }
}

/// Returns what the user's tokens would tell the site, and no more.
pub async fn look_up(app: &App, caller: &BackEnd, user_id: &UserId) -> Result<UserClaim> {
    let site = caller.site();
    // Imported ids can be guessed, so this must be no way to list them.
    let misses = Limit::new("lookups", &site.id, 300, HOUR);
    misses.check(app).await?;

    if let Some(claim) = visible_claim(app, site, user_id).await? {
        return Ok(claim);
    }
    misses.spend(app).await?;
    Err(Error::NotFound)
}

/// Returns `None` if there is no such user, or the site may not know of them.
async fn visible_claim(app: &App, site: &Site, user_id: &UserId) -> Result<Option<UserClaim>> {
    let Some(user) = users::by_any_id(app, user_id).await? else { return Ok(None) };
    if user.disabled || user.invited {
        return Ok(None);
    }
    if !site.is_inside(&app.settings.home) {
        return consented_claim(app, site, &user).await;
    }
    let claim = tokens::user_claim(app, &user, Strength::TwoSteps).await?;
    Ok(Some(claim))
}

/// A site that the cookie does not reach knows only what the user let it have.
async fn consented_claim(app: &App, site: &Site, user: &User) -> Result<Option<UserClaim>> {
    let consent_id = Consent::id_for(&user.id, &site.id);
    let Some(Consent { scopes, .. }) = app.store.get(&consent_id).await? else { return Ok(None) };
    let whole = tokens::user_claim(app, user, Strength::TwoSteps).await?;
    let role_index = role_index::current(app).await?;

    let only_with = |scope, text: String| if scopes.has(scope) { text } else { String::new() };
    let is_shown = |name: &String| {
        scopes.has("groups")
            && (role_index.is_club_role(name) || site.roles.iter().any(|role| role.name == *name))
    };
    Ok(Some(UserClaim {
        id: whole.id,
        firstname: only_with("profile", whole.firstname),
        lastname: only_with("profile", whole.lastname),
        username: only_with("profile", whole.username),
        email: only_with("email", whole.email),
        roles: whole.roles.into_iter().filter(is_shown).collect(),
        is_verified: whole.is_verified,
        ..UserClaim::default()
    }))
}
