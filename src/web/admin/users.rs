use askama::Template;

use super::{Console, names};
use crate::model::message::message;
use crate::model::switch::Switch;
use crate::service::admin::export::Export;
use crate::service::admin::users::new_user::NewUser;
use crate::service::admin::views::{Explanation, UserView};
use crate::service::admin::{roles, users};
use crate::service::base::paging::Listing;
use crate::service::{Error, Result};
use crate::web::Reply;
use crate::web::base::download;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};

#[derive(Template)]
#[template(path = "admin/users.html")]
struct UsersPage<'a> {
    page: Page<'a>,
    users: Listing<UserView>,
}

#[derive(Template)]
#[template(path = "admin/invite.html")]
struct InvitePage<'a> {
    page: Page<'a>,
}

#[derive(Template)]
#[template(path = "admin/user.html")]
struct UserPage<'a> {
    page: Page<'a>,
    user: UserView,
    roles: Vec<Explanation>,
    sessions: usize,
}

pub async fn list(visit: Console, form: Form) -> Reply {
    let users = users::search(visit.app(), &visit.admin, form.get("q"), &form.cursor()?).await?;
    visit.show(&form, |page| UsersPage { page, users })
}

pub async fn export(visit: Console) -> Reply {
    Ok(download::csv(&visit, "users", Export::users(visit.app(), &visit.admin).await?))
}

pub async fn ask_invite(visit: Console, form: Form) -> Reply {
    visit.show(&form, |page| InvitePage { page })
}

pub async fn invite(visit: Console, form: Form) -> Reply {
    let (email, roles) = (form.get("email").to_owned(), names(form.get("roles")));
    let new =
        NewUser { email, profile: form.profile(), password: None, roles, attributes: Vec::new() };
    match users::add(visit.app(), &visit.admin, new).await {
        Ok(user) => visit.done(Note::Sent, format!("/admin/users/{}", user.id)),
        Err(error) => ask_invite(visit, form.rejected(error)?).await,
    }
}

pub async fn show(visit: Console, mut form: Form) -> Reply {
    let (app, admin) = (visit.app(), &visit.admin);
    let user = users::get(app, admin, visit.param("user")).await?;
    if !form.is_unsaved() {
        form = Form::default();
    }
    let lines: Vec<String> = user
        .attributes
        .iter()
        .map(|attribute| format!("{}={}", attribute.name, attribute.value))
        .collect();
    form.default_to("attributes", &lines.join("\n"));
    form.default_to("username", &user.username);
    let (roles, sessions) = (
        roles::explain(app, admin, &user.id).await?,
        users::count_sessions(app, admin, &user.id).await?,
    );
    visit.show(&form, |page| UserPage { page, user, roles, sessions })
}

/// Back to the user's page, with a note or with what was wrong.
pub(super) async fn back<T>(visit: Console, form: Form, outcome: Result<T>) -> Reply {
    if let Err(error) = outcome {
        return show(visit, form.rejected(error)?).await;
    }
    // The path may name the user by a username or an address that was just changed.
    match users::get(visit.app(), &visit.admin, visit.param("user")).await {
        Ok(user) => visit.done(Note::Saved, format!("/admin/users/{}", user.id)),
        Err(Error::Unknown(_)) => visit.done(Note::Saved, "/admin/users"),
        Err(other) => Err(other.into()),
    }
}

pub async fn set_attributes(visit: Console, form: Form) -> Reply {
    let pair = |line: &str| match line.split_once('=') {
        Some((name, value)) => Ok((name.trim().to_owned(), value.to_owned())),
        None => Err(Error::invalid("attributes", message!("“{line}” is not NAME=VALUE.", line))),
    };
    let outcome = match form
        .get("attributes")
        .lines()
        .filter(|line| !line.trim().is_empty())
        .map(pair)
        .collect()
    {
        Ok(pairs) => {
            users::set_attributes(visit.app(), &visit.admin, visit.param("user"), pairs).await
        }
        Err(error) => Err(error),
    };
    back(visit, form, outcome).await
}

pub async fn rename(visit: Console, form: Form) -> Reply {
    let outcome =
        users::rename(visit.app(), &visit.admin, visit.param("user"), form.get("username")).await;
    back(visit, form, outcome).await
}

pub async fn set_disabled(visit: Console, form: Form) -> Reply {
    let outcome = users::set_disabled(
        visit.app(),
        &visit.admin,
        visit.param("user"),
        Switch::on_if(form.is_on("disabled")),
    )
    .await;
    back(visit, form, outcome).await
}

pub async fn sign_out(visit: Console, form: Form) -> Reply {
    let outcome = users::sign_out(visit.app(), &visit.admin, visit.param("user")).await;
    back(visit, form, outcome).await
}

pub async fn grant(visit: Console, form: Form) -> Reply {
    let outcome = roles::grant(
        visit.app(),
        &visit.admin,
        visit.param("user"),
        form.get("role"),
        form.get("until"),
    )
    .await;
    back(visit, form, outcome).await
}

pub async fn revoke(visit: Console, form: Form) -> Reply {
    let outcome =
        roles::revoke(visit.app(), &visit.admin, visit.param("user"), form.get("revoke")).await;
    back(visit, form, outcome).await
}

pub async fn delete(visit: Console, form: Form) -> Reply {
    match users::delete(visit.app(), &visit.admin, visit.param("user")).await {
        Ok(()) => visit.done(Note::Removed, "/admin/users"),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

pub async fn reset_second_step(visit: Console, form: Form) -> Reply {
    visit.actor.require_recent(visit.app())?;
    let outcome = users::reset_second_step(visit.app(), &visit.admin, visit.param("user")).await;
    back(visit, form, outcome).await
}
