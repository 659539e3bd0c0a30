//! The API for a club role's title and managers, and for the terms of a role's holders.

use serde::Deserialize;
use utoipa::ToSchema;

use super::{Keyed, Paging, done, json};
use crate::model::club::role_details::Wording;
use crate::service::Error;
use crate::service::admin::roles::details::{self, Managers, Who};
use crate::service::admin::roles::terms::{self, Grantee};
use crate::service::admin::views::RoleView;
use crate::service::base::paging::Listing;
use crate::web::Reply;
use crate::web::base::form::Form;

/// What is left out stays as it is. An empty text removes it.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct RoleWords {
    title: Option<String>,
    description: Option<String>,
}

/// Set a club role's title or description (roles:write)
#[utoipa::path(patch, path = "/api/v1/roles/{role}", params(("role" = String, Path)), request_body = RoleWords, responses((status = 200, body = RoleView)))]
pub async fn describe(call: Keyed, form: Form) -> Reply {
    let RoleWords { title, description } = form.require_json()?;
    let wording = Wording::checked(title, description).map_err(Error::from)?;
    json(details::describe(call.app(), &call.admin, call.param("role"), &wording).await?)
}

/// Who manages a club role (roles:read and users:read)
#[utoipa::path(get, path = "/api/v1/roles/{role}/managers", params(("role" = String, Path)), responses((status = 200, body = Managers)))]
pub async fn managers(call: Keyed) -> Reply {
    json(details::managers(call.app(), &call.admin, call.param("role")).await?)
}

/// Let a user manage a club role (roles:write)
#[utoipa::path(put, path = "/api/v1/roles/{role}/managers/{user}", params(("role" = String, Path), ("user" = String, Path)), responses((status = 204)))]
pub async fn add_manager(call: Keyed) -> Reply {
    let who = Who::User(call.param("user"));
    details::add_manager(call.app(), &call.admin, call.param("role"), who).await?;
    done()
}

/// Stop a user managing a club role (roles:write)
#[utoipa::path(delete, path = "/api/v1/roles/{role}/managers/{user}", params(("role" = String, Path), ("user" = String, Path)), responses((status = 204)))]
pub async fn remove_manager(call: Keyed) -> Reply {
    let who = Who::User(call.param("user"));
    details::remove_manager(call.app(), &call.admin, call.param("role"), who).await?;
    done()
}

/// Let the holders of a club role manage this one (roles:write)
#[utoipa::path(put, path = "/api/v1/roles/{role}/managing-roles/{managing}", params(("role" = String, Path), ("managing" = String, Path)), responses((status = 204)))]
pub async fn add_managing_role(call: Keyed) -> Reply {
    let who = Who::HoldersOf(call.param("managing"));
    details::add_manager(call.app(), &call.admin, call.param("role"), who).await?;
    done()
}

/// Stop the holders of a club role managing this one (roles:write)
#[utoipa::path(delete, path = "/api/v1/roles/{role}/managing-roles/{managing}", params(("role" = String, Path), ("managing" = String, Path)), responses((status = 204)))]
pub async fn remove_managing_role(call: Keyed) -> Reply {
    let who = Who::HoldersOf(call.param("managing"));
    details::remove_manager(call.app(), &call.admin, call.param("role"), who).await?;
    done()
}

/// Who was granted a role, with past and coming terms (roles:read and users:read)
#[utoipa::path(get, path = "/api/v1/roles/{role}/grants", params(("role" = String, Path), Paging), responses((status = 200, body = Listing<Grantee>)))]
pub async fn grants(call: Keyed, form: Form) -> Reply {
    json(terms::grantees(call.app(), &call.admin, call.param("role"), &form.cursor()?).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Renewal {
    /// Up to 100 ids, usernames or addresses of people who were granted the role.
    users: Vec<String>,
    /// The new last day, in the club's time zone.
    #[schema(format = Date)]
    until: String,
}

/// Give several holders a new last day (roles:write)
#[utoipa::path(post, path = "/api/v1/roles/{role}/renew", params(("role" = String, Path)), request_body = Renewal, responses((status = 204)))]
pub async fn renew(call: Keyed, form: Form) -> Reply {
    let Renewal { users, until } = form.require_json()?;
    terms::renew(call.app(), &call.admin, call.param("role"), &users, &until).await?;
    done()
}
