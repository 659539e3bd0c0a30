use std::collections::BTreeMap;

use serde::Deserialize;
use utoipa::ToSchema;

use super::{Keyed, Paging, done, json};
use crate::model::role::{Power, RoleDraft};
use crate::service::admin::views::{Explanation, RoleView, UserView};
use crate::service::admin::{Listing, roles};
use crate::web::Reply;
use crate::web::form::Form;

/// Every role, the universal ones first (roles:read)
#[utoipa::path(get, path = "/api/v1/roles", responses((status = 200, body = Vec<RoleView>)))]
pub async fn list(call: Keyed) -> Reply {
    json(roles::all(call.app(), &call.admin).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct RoleChange {
    /// Field to regex. With none, the role is only ever granted.
    #[serde(default)]
    filter: BTreeMap<String, String>,
    /// Stays as it is if left out.
    power: Option<Power>,
}

/// Create a universal role, or replace its filter (roles:write)
#[utoipa::path(put, path = "/api/v1/roles/{role}", params(("role" = String, Path)), request_body = RoleChange, responses((status = 200, body = RoleView)))]
pub async fn save(call: Keyed, form: Form) -> Reply {
    let RoleChange { filter, power } = form.require_json()?;
    json(
        roles::save(
            call.app(),
            &call.admin,
            &RoleDraft::new(call.param("role").into(), filter),
            power,
        )
        .await?,
    )
}

/// Delete a universal role and its grants (roles:write)
#[utoipa::path(delete, path = "/api/v1/roles/{role}", params(("role" = String, Path)), responses((status = 204)))]
pub async fn delete(call: Keyed) -> Reply {
    done(roles::delete(call.app(), &call.admin, call.param("role")).await?)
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
    /// The last day, in UTC.
    #[schema(format = Date)]
    until: Option<String>,
}

/// Grant a role (roles:write)
#[utoipa::path(put, path = "/api/v1/users/{user}/roles/{role}", params(("user" = String, Path), ("role" = String, Path)), request_body = Term, responses((status = 204)))]
pub async fn grant(call: Keyed, form: Form) -> Reply {
    let Term { until } = form.require_json()?;
    done(
        roles::grant(
            call.app(),
            &call.admin,
            call.param("user"),
            call.param("role"),
            &until.unwrap_or_default(),
        )
        .await?,
    )
}

/// Take back a grant (roles:write)
#[utoipa::path(delete, path = "/api/v1/users/{user}/roles/{role}", params(("user" = String, Path), ("role" = String, Path)), responses((status = 204)))]
pub async fn revoke(call: Keyed) -> Reply {
    done(roles::revoke(call.app(), &call.admin, call.param("user"), call.param("role")).await?)
}
