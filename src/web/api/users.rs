//! The API for finding, inviting, changing and exporting users.

use actix_web::HttpResponse;
use serde::Deserialize;
use utoipa::ToSchema;

use super::{Keyed, Paging, done, json};
use crate::model::admin::api_key::Scope;
use crate::model::switch::Switch;
use crate::model::users::invitation::Greeting;
use crate::model::users::{Attribute, Profile};
use crate::service::admin::export::Export;
use crate::service::admin::users;
use crate::service::admin::users::filter::Filter;
use crate::service::admin::users::new_user::NewUser;
use crate::service::admin::views::UserView;
use crate::service::base::paging::Listing;
use crate::web::Reply;
use crate::web::admin::members;
use crate::web::base::download;
use crate::web::base::form::Form;

fn name_value_pairs(attributes: Vec<Attribute>) -> Vec<(String, String)> {
    attributes.into_iter().map(|attribute| (attribute.name, attribute.value)).collect()
}

/// Search users, newest first (users:read; by role or ending, also roles:read)
#[utoipa::path(get, path = "/api/v1/users", responses((status = 200, body = Listing<UserView>)),
    params(Filter, Paging))]
pub async fn search(call: Keyed, form: Form) -> Reply {
    let filter = members::filter(&form)?;
    json(users::search(call.app(), &call.admin, &filter, &form.cursor()?).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Invitation {
    #[schema(format = Email)]
    email: String,
    #[serde(default)]
    firstname: String,
    #[serde(default)]
    lastname: String,
    #[serde(default)]
    username: String,
    #[serde(default)]
    roles: Vec<String>,
    #[serde(default)]
    attributes: Vec<Attribute>,
    /// The name that the mail gives. If left out, "An administrator".
    #[serde(default)]
    sender: String,
    #[serde(default)]
    message: String,
}

/// Create a user and mail an invitation (users:write; with roles, also roles:write)
#[utoipa::path(post, path = "/api/v1/users", request_body = Invitation, responses((status = 201, body = UserView)))]
pub async fn invite(call: Keyed, form: Form) -> Reply {
    let Invitation { email, firstname, lastname, username, roles, attributes, sender, message } =
        form.require_json()?;
    let new_user = NewUser {
        email,
        profile: Profile { firstname, lastname, username },
        password: None,
        greeting: Greeting { sender, message },
        roles,
        attributes: name_value_pairs(attributes),
    };
    let user = users::add(call.app(), &call.admin, new_user).await?;
    Ok(HttpResponse::Created().json(user))
}

/// One user, by id, username or address (users:read)
#[utoipa::path(get, path = "/api/v1/users/{user}", params(("user" = String, Path)), responses((status = 200, body = UserView)))]
pub async fn get(call: Keyed) -> Reply {
    json(users::get(call.app(), &call.admin, call.param("user")).await?)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct UserChange {
    disabled: Option<bool>,
    username: Option<String>,
    /// Replaces all that an admin or an import set.
    attributes: Option<Vec<Attribute>>,
}

/// Disable, enable or rename a user, or set their attributes (users:write)
#[utoipa::path(patch, path = "/api/v1/users/{user}", params(("user" = String, Path)), request_body = UserChange, responses((status = 200, body = UserView)))]
pub async fn change(call: Keyed, form: Form) -> Reply {
    let app = call.app();
    let admin = &call.admin;
    admin.require(Scope::UsersWrite)?;

    let UserChange { disabled, username, attributes } = form.require_json()?;
    let id = users::get(app, admin, call.param("user")).await?.id;
    if let Some(username) = username {
        users::rename(app, admin, &id, &username).await?;
    }
    if let Some(attributes) = attributes {
        users::set_attributes(app, admin, &id, name_value_pairs(attributes)).await?;
    }
    if let Some(disabled) = disabled {
        users::set_disabled(app, admin, &id, Switch::on_if(disabled)).await?;
    }
    json(users::get(app, admin, &id).await?)
}

/// Delete a user (users:write)
#[utoipa::path(delete, path = "/api/v1/users/{user}", params(("user" = String, Path)), responses((status = 204)))]
pub async fn delete(call: Keyed) -> Reply {
    users::delete(call.app(), &call.admin, call.param("user")).await?;
    done()
}

/// End all of a user's login sessions (users:write)
#[utoipa::path(delete, path = "/api/v1/users/{user}/sessions", params(("user" = String, Path)), responses((status = 204)))]
pub async fn sign_out(call: Keyed) -> Reply {
    users::sign_out(call.app(), &call.admin, call.param("user")).await?;
    done()
}

/// Users as CSV, oldest first (users:read; by role or ending, also roles:read)
#[utoipa::path(get, path = "/api/v1/export/users", params(Filter), responses((status = 200, body = String, content_type = "text/csv")))]
pub async fn export(call: Keyed, form: Form) -> Reply {
    let export = Export::users(call.app(), &call.admin, &members::filter(&form)?).await?;
    Ok(download::csv(&call, "users", export))
}

/// Remove a user's picture (users:write)
#[utoipa::path(delete, path = "/api/v1/users/{user}/picture", params(("user" = String, Path)), responses((status = 204)))]
pub async fn remove_picture(call: Keyed) -> Reply {
    users::remove_picture(call.app(), &call.admin, call.param("user")).await?;
    done()
}

/// Remove a user's passkeys, authenticator app and recovery codes (users:write)
#[utoipa::path(delete, path = "/api/v1/users/{user}/second-step", params(("user" = String, Path)), responses((status = 204)))]
pub async fn reset_second_step(call: Keyed) -> Reply {
    users::reset_second_step(call.app(), &call.admin, call.param("user")).await?;
    done()
}
