//! The API for handing a club role over.

use std::collections::BTreeMap;

use serde::Deserialize;
use utoipa::ToSchema;

use super::{Keyed, done, json};
use crate::service::club::handover::views::{HandoverView, Overview};
use crate::service::club::handover::{self, Planner, Request};
use crate::web::Reply;
use crate::web::base::form::Form;

/// A club role's holders, what they own, and its planned handover (roles:write and users:read)
#[utoipa::path(get, path = "/api/v1/roles/{role}/handover", params(("role" = String, Path)), responses((status = 200, body = Overview)))]
pub async fn get(call: Keyed) -> Reply {
    let planner = Planner::as_admin(call.app(), &call.admin, call.param("role")).await?;
    json(handover::overview(call.app(), &planner).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewHandover {
    /// Ids, usernames or addresses. A present holder who is among them stays on.
    next: Vec<String>,
    /// Their first day, in the club's time zone.
    #[schema(format = Date)]
    from: String,
    /// Their last day.
    #[schema(format = Date)]
    until: Option<String>,
    /// From a thing's `key` to the user who gets it. A site needs clients:write.
    #[serde(default)]
    pass: BTreeMap<String, String>,
    /// Only say what would happen.
    #[serde(default)]
    dry_run: bool,
}

/// Hand a club role over (roles:write and users:read)
#[utoipa::path(post, path = "/api/v1/roles/{role}/handover", params(("role" = String, Path)), request_body = NewHandover, responses((status = 200, body = HandoverView)))]
pub async fn plan(call: Keyed, form: Form) -> Reply {
    let planner = Planner::as_admin(call.app(), &call.admin, call.param("role")).await?;
    let NewHandover { next, from, until, pass, dry_run } = form.require_json()?;
    let request = Request { next, from, until: until.unwrap_or_default(), pass };
    if dry_run {
        return json(handover::preview(call.app(), &planner, &request).await?);
    }
    json(handover::carry_out(call.app(), &planner, &request, None).await?)
}

/// Call off a handover whose day has not come (roles:write and users:read)
#[utoipa::path(delete, path = "/api/v1/roles/{role}/handover", params(("role" = String, Path)), responses((status = 204)))]
pub async fn call_off(call: Keyed) -> Reply {
    let planner = Planner::as_admin(call.app(), &call.admin, call.param("role")).await?;
    handover::call_off(call.app(), &planner).await?;
    done()
}
