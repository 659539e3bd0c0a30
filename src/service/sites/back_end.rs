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

/// The client whose secret this is. With an id as well, the two must belong together.
pub async fn authenticate(app: &App, id: Option<&str>, secret: &str) -> Result<Arc<Entry>> {
    let role_index = role_index::current(app).await?;
    let entry = role_index
        .with_secret(&secret::hash(secret))
        .filter(|entry| id.is_none_or(|id| entry.site.id == id));
    entry
        .cloned()
        .ok_or(Error::Unauthenticated(message!("The client's secret is missing or wrong.")))
}

/// What the user's tokens would tell the client, and no more.
pub async fn look_up(app: &App, site: &Site, user_id: &UserId) -> Result<UserClaim> {
    // Imported ids can be guessed, so this must be no way to list them.
    let misses = Limit::new("lookups", &site.id, 300, HOUR);
    misses.check(app).await?;
    let claim = match users::by_any_id(app, user_id)
        .await?
        .filter(|user| !user.disabled && !user.invited)
    {
        Some(user) if site.is_inside(&app.settings.home) => {
            Some(tokens::user_claim(app, &user, Strength::TwoSteps).await?)
        }
        Some(user) => consented_claim(app, site, &user).await?,
        None => None,
    };
    match claim {
        Some(claim) => Ok(claim),
        None => misses.spend(app).await.and(Err(Error::NotFound)),
    }
}

/// A client that the cookie does not reach knows only what the user let it have.
async fn consented_claim(app: &App, site: &Site, user: &User) -> Result<Option<UserClaim>> {
    let Some(Consent { scopes, .. }) = app.store.get(&Consent::id_for(&user.id, &site.id)).await?
    else {
        return Ok(None);
    };
    let (whole, role_index) =
        (tokens::user_claim(app, user, Strength::TwoSteps).await?, role_index::current(app).await?);
    let under = |scope, text: String| if scopes.has(scope) { text } else { String::new() };
    let is_shown = |name: &String| {
        scopes.has("groups")
            && (role_index.is_club_role(name) || site.roles.iter().any(|role| role.name == *name))
    };
    Ok(Some(UserClaim {
        id: whole.id,
        firstname: under("profile", whole.firstname),
        lastname: under("profile", whole.lastname),
        username: under("profile", whole.username),
        email: under("email", whole.email),
        roles: whole.roles.into_iter().filter(is_shown).collect(),
        is_verified: whole.is_verified,
        ..UserClaim::default()
    }))
}
