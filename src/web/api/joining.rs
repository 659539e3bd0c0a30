//! The API for join links, newcomers who wait for approval, and the club rules.

use actix_web::HttpResponse;
use serde::Deserialize;
use utoipa::ToSchema;

use super::{Keyed, Paging, done, json};
use crate::model::admin::api_key::Scope;
use crate::service::admin::users;
use crate::service::admin::views::UserView;
use crate::service::base::paging::Listing;
use crate::service::club::joining::links::{self, LinkView, UseView};
use crate::service::club::joining::new_link::{self, NewLink};
use crate::service::club::joining::newcomers::{self, NewcomerView};
use crate::service::club::joining::rules::{self, RulesView};
use crate::service::sign_in::joining::rules::read;
use crate::web::Reply;
use crate::web::base::form::Form;

/// Join links, newest first (users:read)
#[utoipa::path(get, path = "/api/v1/join-links", params(Paging), responses((status = 200, body = Listing<LinkView>)))]
pub async fn list_links(call: Keyed, form: Form) -> Reply {
    json(links::all(call.app(), &call.admin, &form.cursor()?).await?)
}

#[derive(Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
struct NewJoinLink {
    /// Whoever opens the link sees it.
    name: String,
    roles: Vec<String>,
    /// The roles' last day.
    #[schema(format = Date)]
    roles_until: Option<String>,
    /// The link's last day.
    #[schema(format = Date)]
    until: Option<String>,
    /// How many people may use it.
    uses: Option<i64>,
}

/// Make a join link (users:write; with roles, also roles:write)
#[utoipa::path(post, path = "/api/v1/join-links", request_body = NewJoinLink, responses((status = 201, body = LinkView)))]
pub async fn create_link(call: Keyed, form: Form) -> Reply {
    let NewJoinLink { name, roles, roles_until, until, uses } = form.require_json()?;
    let new = NewLink {
        name,
        roles,
        roles_until: roles_until.unwrap_or_default(),
        until: until.unwrap_or_default(),
        uses: uses.map(|uses| uses.to_string()).unwrap_or_default(),
    };
    Ok(HttpResponse::Created().json(new_link::create(call.app(), &call.admin, &new).await?))
}

/// One join link (users:read)
#[utoipa::path(get, path = "/api/v1/join-links/{link}", params(("link" = String, Path)), responses((status = 200, body = LinkView)))]
pub async fn get_link(call: Keyed) -> Reply {
    json(links::get(call.app(), &call.admin, call.param("link")).await?)
}

/// Who used a join link, earliest first (users:read)
#[utoipa::path(get, path = "/api/v1/join-links/{link}/users", params(("link" = String, Path), Paging), responses((status = 200, body = Listing<UseView>)))]
pub async fn link_users(call: Keyed, form: Form) -> Reply {
    json(links::uses(call.app(), &call.admin, call.param("link"), &form.cursor()?).await?)
}

/// Revoke a join link (users:write)
#[utoipa::path(delete, path = "/api/v1/join-links/{link}", params(("link" = String, Path)), responses((status = 204)))]
pub async fn revoke_link(call: Keyed) -> Reply {
    links::revoke(call.app(), &call.admin, call.param("link")).await?;
    done()
}

/// Newcomers who wait for approval, oldest first (users:read)
#[utoipa::path(get, path = "/api/v1/newcomers", params(Paging), responses((status = 200, body = Listing<NewcomerView>)))]
pub async fn list_newcomers(call: Keyed, form: Form) -> Reply {
    json(newcomers::all(call.app(), &call.admin, &form.cursor()?).await?)
}

/// Make a newcomer's account, by their id or address, and tell them (users:write)
#[utoipa::path(post, path = "/api/v1/newcomers/{newcomer}/approve", params(("newcomer" = String, Path)), responses((status = 201, body = UserView)))]
pub async fn approve(call: Keyed) -> Reply {
    let user_id = newcomers::approve(call.app(), &call.admin, call.param("newcomer")).await?;
    Ok(HttpResponse::Created().json(users::get(call.app(), &call.admin, &user_id).await?))
}

/// Decline a newcomer, by their id or address, and tell them (users:write)
#[utoipa::path(post, path = "/api/v1/newcomers/{newcomer}/decline", params(("newcomer" = String, Path)), responses((status = 204)))]
pub async fn decline(call: Keyed) -> Reply {
    newcomers::decline(call.app(), &call.admin, call.param("newcomer")).await?;
    done()
}

/// The club rules that are in force (users:read)
#[utoipa::path(get, path = "/api/v1/rules", responses((status = 200, body = RulesView)))]
pub async fn get_rules(call: Keyed) -> Reply {
    call.admin.require(Scope::UsersRead)?;
    json(RulesView::of(read(call.app(), "").await?))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewClubRules {
    text: String,
}

/// Publish a new version of the club rules, unless the text is the same (users:write)
#[utoipa::path(put, path = "/api/v1/rules", request_body = NewClubRules, responses((status = 200, body = RulesView)))]
pub async fn publish_rules(call: Keyed, form: Form) -> Reply {
    let NewClubRules { text } = form.require_json()?;
    json(rules::publish(call.app(), &call.admin, &text).await?)
}

/// Withdraw the club rules (users:write)
#[utoipa::path(delete, path = "/api/v1/rules", responses((status = 204)))]
pub async fn withdraw_rules(call: Keyed) -> Reply {
    rules::withdraw(call.app(), &call.admin).await?;
    done()
}
