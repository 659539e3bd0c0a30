//! The console's invitations: to someone new, to one user again, and to all who have never signed in.

use askama::Template;

use super::{Console, split_names};
use crate::model::users::Profile;
use crate::model::users::invitation::Greeting;
use crate::service::admin::users::invitations::{self, Counts};
use crate::service::admin::users::new_user::NewUser;
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::typed_form::typed_form;

#[derive(Template)]
#[template(path = "admin/invitations/new.html")]
struct NewPage<'a> {
    page: Page<'a>,
}

#[derive(Template)]
#[template(path = "admin/invitations/all.html")]
struct AllPage<'a> {
    page: Page<'a>,
    counts: Counts,
}

typed_form! {
    pub struct GreetingForm {
        message: String,
    }
}

fn greeting(form: &Form) -> Greeting {
    let GreetingForm { message } = form.read();
    Greeting { message, ..Greeting::default() }
}

typed_form! {
    struct InviteForm {
        email: String,
        firstname: String,
        lastname: String,
        username: String,
        roles: String,
    }
}

pub async fn ask_new(visit: Console, form: Form) -> Reply {
    visit.show(&form, |page| NewPage { page })
}

pub async fn invite_new(visit: Console, form: Form) -> Reply {
    let InviteForm { email, firstname, lastname, username, roles } = form.read();
    let new_user = NewUser {
        email,
        profile: Profile { firstname, lastname, username },
        password: None,
        greeting: greeting(&form),
        roles: split_names(&roles),
        attributes: Vec::new(),
    };

    match invitations::new_or_again(visit.app(), &visit.admin, new_user).await {
        Ok(user) => visit.done(Note::Sent, format!("/admin/users/{}", user.id)),
        Err(error) => ask_new(visit, form.rejected(error)?).await,
    }
}

pub async fn invite_again(visit: Console, form: Form) -> Reply {
    match invitations::again(visit.app(), &visit.admin, visit.param("user"), &greeting(&form)).await
    {
        Ok(user) => visit.done(Note::Sent, format!("/admin/users/{}", user.id)),
        Err(error) => super::users::show(visit, form.rejected(error)?).await,
    }
}

typed_form! {
    struct AllForm {
        /// The number of invitations that the button named.
        count: String,
    }
}

pub async fn ask_all(visit: Console, form: Form) -> Reply {
    let counts = invitations::count(visit.app(), &visit.admin).await?;
    visit.show(&form, |page| AllPage { page, counts })
}

pub async fn invite_all(visit: Console, form: Form) -> Reply {
    let AllForm { count } = form.read();
    let agreed = count.parse().unwrap_or(0);
    match invitations::all(visit.app(), &visit.admin, agreed, &greeting(&form)).await {
        Ok(_) => visit.done(Note::InvitationsQueued, "/admin/mail"),
        Err(error) => ask_all(visit, form.rejected(error)?).await,
    }
}
