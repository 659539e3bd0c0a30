//! Roles that a user has lost because a provider has not vouched for them lately.

use crate::model::sign_in::provider::OutsideAccount;
use crate::model::sites::role::Role;
use crate::model::users::User;
use crate::service::base::role_index;
use crate::service::{App, Result};

/// The page that offers to renew the roles while the user is on the way to somewhere else.
pub const OFFER_PATH: &str = "/login/renew";

/// The same page, for when the user cannot go on without the roles.
pub const NEEDED_PATH: &str = "/login/renew/needed";

pub struct Lapsed {
    pub roles: Vec<Role>,
    /// Signing in with these may bring the roles back.
    pub accounts: Vec<OutsideAccount>,
}

/// Returns the roles that the user has lost in this way, or `None` if there are none.
pub async fn of(app: &App, user: &User) -> Result<Option<Lapsed>> {
    let role_index = role_index::current(app).await?;
    let roles = role_index.lapsed_roles(user, app.now());
    if roles.is_empty() {
        return Ok(None);
    }

    let accounts = role_index.vouching.renewable(user, app.now());
    Ok(Some(Lapsed {
        roles: roles.into_iter().cloned().collect(),
        accounts: accounts.into_iter().cloned().collect(),
    }))
}
