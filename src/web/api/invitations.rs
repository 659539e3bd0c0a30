//! The API for inviting users who have never signed in.

use actix_web::HttpResponse;
use serde::Deserialize;
use utoipa::ToSchema;

use super::{Keyed, json};
use crate::model::admin::api_key::Scope;
use crate::model::users::invitation::Greeting;
use crate::service::admin::users::invitations::{self, Counts};
use crate::service::admin::views::UserView;
use crate::web::Reply;
use crate::web::base::form::Form;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct InviteAgain {
    /// The name that the mail gives. If left out, "An administrator".
    #[serde(default)]
    sender: String,
    #[serde(default)]
    message: String,
}

/// Mail an invitation to a user who has never signed in (users:write)
#[utoipa::path(post, path = "/api/v1/users/{user}/invitation", params(("user" = String, Path)), request_body = InviteAgain, responses((status = 200, body = UserView)))]
pub async fn invite_again(call: Keyed, form: Form) -> Reply {
    let InviteAgain { sender, message } = form.require_json()?;
    let greeting = Greeting { sender, message };
    json(invitations::again(call.app(), &call.admin, call.param("user"), &greeting).await?)
}

/// Count the users who have never signed in (users:read)
#[utoipa::path(get, path = "/api/v1/invitations", responses((status = 200, body = Counts)))]
pub async fn count_invitations(call: Keyed) -> Reply {
    json(invitations::count(call.app(), &call.admin).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct InviteAll {
    /// The `to_invite` that you expect. If there are more by now, nobody is mailed.
    count: u64,
    #[serde(default)]
    sender: String,
    #[serde(default)]
    message: String,
}

/// Invite all users who have never signed in, in the background (users:write)
#[utoipa::path(post, path = "/api/v1/invitations", request_body = InviteAll, responses((status = 202, body = Counts)))]
pub async fn invite_all(call: Keyed, form: Form) -> Reply {
    call.admin.require(Scope::UsersWrite)?;
    let InviteAll { count, sender, message } = form.require_json()?;
    let greeting = Greeting { sender, message };
    let counts = invitations::all(call.app(), &call.admin, count, &greeting).await?;
    Ok(HttpResponse::Accepted().json(counts))
}
