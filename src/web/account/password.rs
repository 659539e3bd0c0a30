//! `/account/password`: setting or changing the password while signed in.

use askama::Template;

use crate::service::account::password;
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::Page;
use crate::web::base::request::SignedIn;
use crate::web::base::shared_forms::PasswordForm;
use crate::web::base::typed_form::typed_form;
use crate::web::sign_in::password_reset;

#[derive(Template)]
#[template(path = "account/password.html")]
struct ChangePage<'a> {
    page: Page<'a>,
}

typed_form! {
    struct ChangeForm {
        old_password: String,
    }
}

pub async fn ask_change(visit: SignedIn, form: Form) -> Reply {
    password::require_enabled(visit.app())?;
    if visit.actor.user.password_hash.is_none() {
        visit.actor.require_recent(visit.app())?;
    }
    visit.show(&form, |page| ChangePage { page })
}

pub async fn change(visit: SignedIn, form: Form) -> Reply {
    let ChangeForm { old_password } = form.read();
    let PasswordForm { password: new_password } = form.read();

    match password::change(visit.app(), &visit.actor, &old_password, &new_password).await {
        Ok(()) => password_reset::sign_in_again(&visit, visit.actor.user.email(), ""),
        Err(error) => visit.show(&form.rejected(error)?, |page| ChangePage { page }),
    }
}
