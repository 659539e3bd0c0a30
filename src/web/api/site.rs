//! The API that a site's back end calls with its own secret, to ask about a user or itself.

use super::json;
use crate::crypto::token::UserClaim;
use crate::model::id::UserId;
use crate::service::Result;
use crate::service::base::api_time::Time;
use crate::service::sites::back_end::{self, BackEnd};
use crate::service::sites::last_sign_in;
use crate::web::Reply;
use crate::web::base::request::Visit;

/// Returns the site that is calling. It proves itself by HTTP Basic, or by the secret alone in
/// `X-APIKey`.
pub async fn site(visit: &Visit) -> Result<BackEnd> {
    if let Some((id, secret)) = visit.basic() {
        return back_end::authenticate(visit.app(), Some(&id), &secret).await;
    }
    let secret = visit.header("x-apikey").unwrap_or_default();
    back_end::authenticate(visit.app(), None, secret).await
}

/// A user as their token shows them
///
/// For the id of an account that was merged, it gives the account that stayed.
#[utoipa::path(get, path = "/api/v1/site/users/{id}", params(("id" = String, Path)), security(("client" = [])), responses((status = 200, body = UserClaim)))]
pub async fn look_up(visit: Visit) -> Reply {
    let caller = site(&visit).await?;
    let user_id = UserId::from(visit.param("id"));
    json(back_end::look_up(visit.app(), &caller, &user_id).await?)
}

pub async fn me(visit: Visit) -> Reply {
    let caller = site(&visit).await?;
    let site = caller.site();
    let roles: Vec<&str> = site.roles.iter().map(|role| role.name.as_str()).collect();
    let last_sign_in = last_sign_in::of(visit.app(), site).await?;
    json(serde_json::json!({
        "id": site.id,
        "client_id": site.id,
        "host": site.host,
        "description": site.description,
        "roles": roles,
        "last_sign_in": last_sign_in.map(Time),
    }))
}
