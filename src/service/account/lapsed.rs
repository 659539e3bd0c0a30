//! Roles that a user has lost because a provider has not vouched for them lately.

use crate::model::sign_in::provider::OutsideAccount;
use crate::model::sites::role::Role;
use crate::model::users::User;
use crate::service::base::role_index;
use crate::service::{App, Result};

/// The page that offers to renew them on the way to somewhere.
pub const OFFER_PATH: &str = "/login/renew";

/// The same page, for when the way is barred without them.
pub const NEEDED_PATH: &str = "/login/renew/needed";

pub struct Lapsed {
    pub roles: Vec<Role>,
    /// Signing in with these may bring the roles back.
    pub accounts: Vec<OutsideAccount>,
}

/// `None` if the user has lost nothing.
pub async fn of(app: &App, user: &User) -> Result<Option<Lapsed>> {
    let role_index = role_index::current(app).await?;
    let roles: Vec<Role> = role_index.lapsed_roles(user, app.now()).into_iter().cloned().collect();
    let accounts = role_index.vouching.renewable(user, app.now()).into_iter().cloned().collect();
    Ok((!roles.is_empty()).then_some(Lapsed { roles, accounts }))
}
