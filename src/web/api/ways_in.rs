//! The API for a user's ways to sign in: addresses, outside accounts and the password.

use serde::Deserialize;
use utoipa::ToSchema;

use super::{Keyed, json};
use crate::service::admin::users::ways_in;
use crate::service::admin::views::UserView;
use crate::web::Reply;
use crate::web::base::form::Form;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct AddressChange {
    /// Also make it the one that sites see.
    #[serde(default)]
    primary: bool,
}

/// Add an address, with no proof, or make it the primary one (users:write and roles:write)
#[utoipa::path(put, path = "/api/v1/users/{user}/emails/{address}", params(("user" = String, Path), ("address" = String, Path)), request_body = AddressChange, responses((status = 200, body = UserView)))]
pub async fn put_email(call: Keyed, form: Form) -> Reply {
    let AddressChange { primary } = form.require_json()?;
    let address = call.param("address");
    let user = ways_in::add_email(call.app(), &call.admin, call.param("user"), address).await?;
    if primary {
        return json(ways_in::make_primary(call.app(), &call.admin, &user.id, address).await?);
    }
    json(user)
}

/// Remove an address, and sign the user out everywhere (users:write)
#[utoipa::path(delete, path = "/api/v1/users/{user}/emails/{address}", params(("user" = String, Path), ("address" = String, Path)), responses((status = 200, body = UserView)))]
pub async fn remove_email(call: Keyed) -> Reply {
    let address = call.param("address");
    json(ways_in::remove_email(call.app(), &call.admin, call.param("user"), address).await?)
}

/// Unlink an outside account, and sign the user out everywhere (users:write)
#[utoipa::path(delete, path = "/api/v1/users/{user}/outside-accounts/{account}",
    params(("user" = String, Path), ("account" = String, Path, description = "The provider's name, or PROVIDER:ID")),
    responses((status = 200, body = UserView)))]
pub async fn unlink(call: Keyed) -> Reply {
    let account = call.param("account");
    json(ways_in::unlink(call.app(), &call.admin, call.param("user"), account).await?)
}

/// Remove the password, and sign the user out everywhere (users:write)
#[utoipa::path(delete, path = "/api/v1/users/{user}/password", params(("user" = String, Path)), responses((status = 200, body = UserView)))]
pub async fn remove_password(call: Keyed) -> Reply {
    json(ways_in::remove_password(call.app(), &call.admin, call.param("user")).await?)
}
