//! Who may enter a site. This is asked at sign-in, and again whenever a token is used.

use crate::model::base::role_index::RoleIndex;
use crate::model::oidc::Authorization;
use crate::model::sessions::Strength;
use crate::model::sites::Site;
use crate::model::sites::role::Role;
use crate::model::users::User;
use crate::service::base::role_index;
use crate::service::{App, Error, Result};

/// Whether a sign-in of this strength meets the site's demands for a second step and for a role.
pub(super) fn may_enter(
    app: &App,
    role_index: &RoleIndex,
    site: &Site,
    user: &User,
    strength: Strength,
) -> bool {
    if site.second_step && strength != Strength::TwoSteps {
        return false;
    }
    let required = &site.oidc.required_roles;
    if required.is_empty() {
        return true;
    }
    let admits = |role: &Role| {
        required.contains(&role.id) && app.settings.login.carries(strength, &role.name)
    };
    role_index.holdings(user, app.now()).any(|held| admits(held.role))
}

/// Call this for a user who lacks the required role. If the role has only lapsed, the error leads
/// them to renew it, so that they are not just turned away.
pub(super) fn refuse_if_lapsed(
    app: &App,
    role_index: &RoleIndex,
    site: &Site,
    user: &User,
) -> Result<()> {
    let lapsed = role_index.lapsed_roles(user, app.now());
    if lapsed.iter().any(|role| site.oidc.required_roles.contains(&role.id)) {
        return Err(Error::Lapsed);
    }
    Ok(())
}

/// Returns the authorization's user, if its tokens still work: it has not expired, nothing has
/// signed the user out since, and they may still enter the site.
pub(super) async fn user_of(app: &App, authorization: &Authorization) -> Result<Option<User>> {
    if authorization.has_expired(app.now()) {
        return Ok(None);
    }
    let role_index = role_index::current(app).await?;
    let Some(indexed) = role_index.site(&authorization.client_id) else { return Ok(None) };

    let user = app.store.get::<User>(&authorization.holder.user_id).await?;
    let strength = Strength::of(&authorization.methods);
    Ok(user.filter(|user| {
        authorization.admits(user) && may_enter(app, &role_index, &indexed.site, user, strength)
    }))
}
