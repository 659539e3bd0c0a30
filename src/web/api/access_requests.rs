//! The API for requests for access.

use serde::Deserialize;
use utoipa::ToSchema;

use super::{Keyed, Paging, done, json};
use crate::service::base::paging::Listing;
use crate::service::club::access::answering::Answerable;
use crate::service::club::access::lists::{self, RequestView};
use crate::web::Reply;
use crate::web::base::form::Form;

/// Requests for access that wait for an answer, oldest first (roles:read and users:read)
#[utoipa::path(get, path = "/api/v1/requests", params(Paging), responses((status = 200, body = Listing<RequestView>)))]
pub async fn list(call: Keyed, form: Form) -> Reply {
    json(lists::all_waiting(call.app(), &call.admin, &form.cursor()?).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct RequestApproval {
    /// The last day, in the club's time zone. A longer grant that the user has stays as it is.
    #[schema(format = Date)]
    until: Option<String>,
}

/// Approve a request, which grants its role (roles:write)
#[utoipa::path(post, path = "/api/v1/requests/{request}/approve", params(("request" = String, Path)), request_body = RequestApproval, responses((status = 204)))]
pub async fn approve(call: Keyed, form: Form) -> Reply {
    let request = Answerable::as_admin(call.app(), &call.admin, call.param("request")).await?;
    let RequestApproval { until } = form.require_json()?;
    request.approve(call.app(), &until.unwrap_or_default()).await?;
    done()
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct RequestRefusal {
    /// The user is told it.
    reason: Option<String>,
}

/// Decline a request (roles:write)
#[utoipa::path(post, path = "/api/v1/requests/{request}/decline", params(("request" = String, Path)), request_body = RequestRefusal, responses((status = 204)))]
pub async fn decline(call: Keyed, form: Form) -> Reply {
    let request = Answerable::as_admin(call.app(), &call.admin, call.param("request")).await?;
    let RequestRefusal { reason } = form.require_json()?;
    request.decline(call.app(), &reason.unwrap_or_default()).await?;
    done()
}
