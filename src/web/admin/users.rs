//! A user's page in the console.

use askama::Template;

use super::Console;
use super::audit::AuditSearch;
use super::ways_in::{AddressForm, NewAddressForm, RemovePasswordForm, UnlinkForm};
use crate::model::message::message;
use crate::model::switch::Switch;
use crate::service::admin::views::{Explanation, UserView};
use crate::service::admin::{roles, users};
use crate::service::{Error, Result};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::typed_form::Named;
use crate::web::base::typed_form::typed_form;

#[derive(Template)]
#[template(path = "admin/user.html")]
struct UserPage<'a> {
    page: Page<'a>,
    user: UserView,
    roles: Vec<Explanation>,
    sessions: usize,
}

pub async fn show(visit: Console, mut form: Form) -> Reply {
    let app = visit.app();
    let user = users::get(app, &visit.admin, visit.param("user")).await?;

    // Drop the query, so that a link cannot put its own values into the forms.
    if !form.is_unsaved() {
        form = Form::default();
    }
    form.default_to(AttributesForm::attributes, &attribute_lines(&user));
    form.default_to(RenameForm::username, &user.username);

    let roles = roles::explain(app, &visit.admin, &user.id).await?;
    let sessions = users::count_sessions(app, &visit.admin, &user.id).await?;
    visit.show(&form, |page| UserPage { page, user, roles, sessions })
}

/// Goes back to the user's page, with a note or with what was wrong.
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

pub async fn remove_picture(visit: Console, form: Form) -> Reply {
    let outcome = users::remove_picture(visit.app(), &visit.admin, visit.param("user")).await;
    back(visit, form, outcome).await
}

typed_form! {
    struct AttributesForm {
        /// One `NAME=VALUE` on each line.
        attributes: String,
    }
}

fn attribute_lines(user: &UserView) -> String {
    let mut lines = Vec::new();
    for attribute in &user.attributes {
        lines.push(format!("{}={}", attribute.name, attribute.value));
    }
    lines.join("\n")
}

/// Returns the name and the value on each line that is not blank.
fn parse_attribute_lines(typed: &str) -> Result<Vec<(String, String)>> {
    let mut pairs = Vec::new();
    for line in typed.lines().filter(|line| !line.trim().is_empty()) {
        let Some((name, value)) = line.split_once('=') else {
            let problem = message!("“{line}” is not NAME=VALUE.", line);
            return Err(Error::invalid(AttributesForm::attributes.name(), problem));
        };
        pairs.push((name.trim().to_owned(), value.to_owned()));
    }
    Ok(pairs)
}

pub async fn set_attributes(visit: Console, form: Form) -> Reply {
    let AttributesForm { attributes } = form.read();
    let pairs = match parse_attribute_lines(&attributes) {
        Ok(pairs) => pairs,
        Err(error) => return show(visit, form.rejected(error)?).await,
    };

    let outcome =
        users::set_attributes(visit.app(), &visit.admin, visit.param("user"), pairs).await;
    back(visit, form, outcome).await
}

typed_form! {
    struct RenameForm {
        username: String,
    }
}

pub async fn rename(visit: Console, form: Form) -> Reply {
    let RenameForm { username } = form.read();
    let outcome = users::rename(visit.app(), &visit.admin, visit.param("user"), &username).await;
    back(visit, form, outcome).await
}

typed_form! {
    struct DisableForm {
        disabled: bool,
    }
}

pub async fn set_disabled(visit: Console, form: Form) -> Reply {
    let DisableForm { disabled } = form.read();
    let user = visit.param("user");
    let outcome =
        users::set_disabled(visit.app(), &visit.admin, user, Switch::on_if(disabled)).await;
    back(visit, form, outcome).await
}

pub async fn sign_out(visit: Console, form: Form) -> Reply {
    let outcome = users::sign_out(visit.app(), &visit.admin, visit.param("user")).await;
    back(visit, form, outcome).await
}

typed_form! {
    struct GrantForm {
        role: String,
        from: String,
        until: String,
    }
}

pub async fn grant(visit: Console, form: Form) -> Reply {
    let GrantForm { role, from, until } = form.read();
    let outcome =
        roles::grant(visit.app(), &visit.admin, visit.param("user"), &role, &from, &until).await;
    back(visit, form, outcome).await
}

typed_form! {
    struct RevokeForm {
        /// The role's name, or the id of a role that is gone.
        role as "revoke": String,
    }
}

pub async fn revoke(visit: Console, form: Form) -> Reply {
    let RevokeForm { role } = form.read();
    let outcome = roles::revoke(visit.app(), &visit.admin, visit.param("user"), &role).await;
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
