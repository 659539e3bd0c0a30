//! The API for changing many users at once.

use actix_web::HttpResponse;
use serde::Deserialize;
use utoipa::ToSchema;

use super::{Keyed, json};
use crate::model::message::message;
use crate::service::Error;
use crate::service::admin::users::bulk::report::{Report, State};
use crate::service::admin::users::bulk::{self, Request, Summary, Wait, Whom};
use crate::service::admin::users::filter::Filter;
use crate::web::Reply;
use crate::web::base::form::{Form, malformed};

/// Give one of the two. An empty filter selects everyone.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewSelection {
    /// Ids, usernames or addresses.
    users: Option<Vec<String>>,
    filter: Option<Filter>,
}

/// Select users for one job (users:write, or users:read and roles:write)
///
/// Whoever comes to match the filter later is not part of the selection.
#[utoipa::path(post, path = "/api/v1/selections", request_body = NewSelection, responses((status = 201, body = Summary)))]
pub async fn select(call: Keyed, form: Form) -> Reply {
    let whom = match form.require_json()? {
        NewSelection { users: Some(names), filter: None } => Whom::Named(names),
        NewSelection { users: None, filter: Some(filter) } => {
            Whom::Matching { filter, except: Vec::new() }
        }
        _ => return Err(malformed("give either users or a filter")),
    };
    Ok(HttpResponse::Created().json(bulk::select(call.app(), &call.admin, whom).await?))
}

/// Say what a job would do, and change nothing (the scopes of the job)
#[utoipa::path(post, path = "/api/v1/selections/{selection}/preview", params(("selection" = String, Path)), request_body = Request, responses((status = 200, body = Report)))]
pub async fn preview(call: Keyed, form: Form) -> Reply {
    let request = form.require_json()?;
    json(bulk::preview(call.app(), &call.admin, call.param("selection"), &request).await?)
}

/// Invite or disable the selected users (users:write), or grant or revoke a role (users:read and roles:write)
#[utoipa::path(post, path = "/api/v1/selections/{selection}/job", params(("selection" = String, Path)), request_body = Request,
    responses((status = 200, description = "It is done", body = Report), (status = 202, description = "It goes on in the background", body = Report)))]
pub async fn start(call: Keyed, form: Form) -> Reply {
    let request = form.require_json()?;
    let id = call.param("selection");
    let report = bulk::start(call.app(), &call.admin, id, &request, Wait::IfSmall).await?;
    if report.state == State::Running {
        return Ok(HttpResponse::Accepted().json(report));
    }
    json(report)
}

/// How far a job has come (users:read; for a role, also roles:read)
#[utoipa::path(get, path = "/api/v1/selections/{selection}/job", params(("selection" = String, Path)), responses((status = 200, body = Report)))]
pub async fn progress(call: Keyed) -> Reply {
    let report = bulk::progress(call.app(), &call.admin, call.param("selection")).await?;
    json(report.ok_or(Error::unknown(message!("No job has been started for this selection.")))?)
}

/// Stop a job, so that it leaves out those whom it has not reached (the scopes of the job)
///
/// Its state is `running` until it has counted them.
#[utoipa::path(post, path = "/api/v1/selections/{selection}/job/stop", params(("selection" = String, Path)), responses((status = 200, body = Report)))]
pub async fn stop(call: Keyed) -> Reply {
    json(bulk::stop(call.app(), &call.admin, call.param("selection")).await?)
}
