//! The API for club roles, grants, roles that are gone, and the attributes that filters test.

use std::collections::BTreeMap;

use serde::Deserialize;
use utoipa::ToSchema;

use super::{Keyed, Paging, done, json};
use crate::model::club::role_details::Wording;
use crate::model::sites::role::{Power, RoleDraft};
use crate::service::Error;
use crate::service::admin::attributes;
use crate::service::admin::roles::gone_roles::{self, GoneRole};
use crate::service::admin::roles::{self, details};
use crate::service::admin::views::{Explanation, RoleView, UserView};
use crate::service::base::paging::Listing;
use crate::service::users::attributes::AttributeView;
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::sites::json_conditions::{self, SimpleCondition};

/// Every role, the club's first (roles:read)
#[utoipa::path(get, path = "/api/v1/roles", responses((status = 200, body = Vec<RoleView>)))]
pub async fn list(call: Keyed) -> Reply {
    json(roles::all(call.app(), &call.admin).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct RoleChange {
    /// Field to regex. With neither this nor `conditions`, the role is only ever granted.
    #[serde(default)]
    filter: BTreeMap<String, String>,
    /// Field to a condition that needs no regex. It becomes a part of the filter.
    #[serde(default)]
    conditions: BTreeMap<String, SimpleCondition>,
    /// Stays as it is if left out.
    power: Option<Power>,
    /// Stays as it is if left out.
    title: Option<String>,
    /// Stays as it is if left out.
    description: Option<String>,
}

/// Create a club role, or replace its filter (roles:write)
#[utoipa::path(put, path = "/api/v1/roles/{role}", params(("role" = String, Path)), request_body = RoleChange, responses((status = 200, body = RoleView)))]
pub async fn save(call: Keyed, form: Form) -> Reply {
    let RoleChange { filter, conditions, power, title, description } = form.require_json()?;
    let wording = Wording::checked(title, description).map_err(Error::from)?;
    let draft = RoleDraft::new(call.param("role").into(), filter)
        .and(json_conditions::conditions(conditions));
    let role = roles::save(call.app(), &call.admin, &draft, power).await?;
    json(details::describe(call.app(), &call.admin, &role.name, &wording).await?)
}

/// Delete a club role and its grants (roles:write)
#[utoipa::path(delete, path = "/api/v1/roles/{role}", params(("role" = String, Path)), responses((status = 204)))]
pub async fn delete(call: Keyed) -> Reply {
    roles::delete(call.app(), &call.admin, call.param("role")).await?;
    done()
}

/// Who holds a role (roles:read and users:read)
#[utoipa::path(get, path = "/api/v1/roles/{role}/holders", params(("role" = String, Path), Paging), responses((status = 200, body = Listing<UserView>)))]
pub async fn holders(call: Keyed, form: Form) -> Reply {
    json(roles::holders(call.app(), &call.admin, call.param("role"), &form.cursor()?).await?)
}

/// Why each role does or does not apply to a user (roles:read)
#[utoipa::path(get, path = "/api/v1/users/{user}/roles", params(("user" = String, Path)), responses((status = 200, body = Vec<Explanation>)))]
pub async fn explain(call: Keyed) -> Reply {
    json(roles::explain(call.app(), &call.admin, call.param("user")).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Term {
    /// The first day, in the club's time zone.
    #[schema(format = Date)]
    from: Option<String>,
    /// The last day, in the club's time zone.
    #[schema(format = Date)]
    until: Option<String>,
}

/// Grant a role (roles:write)
#[utoipa::path(put, path = "/api/v1/users/{user}/roles/{role}", params(("user" = String, Path), ("role" = String, Path)), request_body = Term, responses((status = 204)))]
pub async fn grant(call: Keyed, form: Form) -> Reply {
    let Term { from, until } = form.require_json()?;
    let from = from.unwrap_or_default();
    let until = until.unwrap_or_default();
    roles::grant(call.app(), &call.admin, call.param("user"), call.param("role"), &from, &until)
        .await?;
    done()
}

/// Take back a grant (roles:write)
#[utoipa::path(delete, path = "/api/v1/users/{user}/roles/{role}", params(("user" = String, Path), ("role" = String, Path)), responses((status = 204)))]
pub async fn revoke(call: Keyed) -> Reply {
    roles::revoke(call.app(), &call.admin, call.param("user"), call.param("role")).await?;
    done()
}

/// The roles that have left the settings, and whose grants wait for a decision (roles:read)
#[utoipa::path(get, path = "/api/v1/gone-roles", responses((status = 200, body = Vec<GoneRole>)))]
pub async fn gone(call: Keyed) -> Reply {
    json(gone_roles::all(call.app(), &call.admin).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Heir {
    /// The name of a club role. If left out, the one with the same name.
    #[serde(default)]
    to: String,
}

/// Hand the grants and rules of a role that is gone to a present one (roles:write)
#[utoipa::path(post, path = "/api/v1/gone-roles/{gone}/restore", params(("gone" = String, Path, description = "Its name or id")), request_body = Heir, responses((status = 204)))]
pub async fn restore(call: Keyed, form: Form) -> Reply {
    let Heir { to } = form.require_json()?;
    gone_roles::restore(call.app(), &call.admin, call.param("gone"), &to).await?;
    done()
}

/// Delete the grants of a role that is gone (roles:write)
#[utoipa::path(delete, path = "/api/v1/gone-roles/{gone}", params(("gone" = String, Path, description = "Its name or id")), responses((status = 204)))]
pub async fn discard(call: Keyed) -> Reply {
    gone_roles::discard(call.app(), &call.admin, call.param("gone")).await?;
    done()
}

/// Every attribute that filters can name (roles:read)
#[utoipa::path(get, path = "/api/v1/attributes", responses((status = 200, body = Vec<AttributeView>)))]
pub async fn attributes(call: Keyed) -> Reply {
    json(attributes::all(call.app(), &call.admin).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Privacy {
    private: bool,
}

/// Take an attribute from every user (users:write and roles:write)
#[utoipa::path(delete, path = "/api/v1/attributes/{attribute}", params(("attribute" = String, Path)), responses((status = 200, body = attributes::Deleted)))]
pub async fn delete_attribute(call: Keyed) -> Reply {
    json(attributes::delete(call.app(), &call.admin, call.param("attribute")).await?)
}

/// Open an attribute to the filters of site roles, or close it (roles:write)
#[utoipa::path(put, path = "/api/v1/attributes/{attribute}", params(("attribute" = String, Path)), request_body = Privacy, responses((status = 200, body = AttributeView)))]
pub async fn set_attribute(call: Keyed, form: Form) -> Reply {
    let Privacy { private } = form.require_json()?;
    let wanted = AttributeView { name: call.param("attribute").into(), private };
    json(attributes::set(call.app(), &call.admin, wanted).await?)
}
