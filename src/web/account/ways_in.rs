//! `/account/sign-in`: a user's addresses, outside accounts and password.

use askama::Template;

use crate::model::sites::destination;
use crate::model::users::User;
use crate::service::account::ways_in;
use crate::service::sessions::tokens;
use crate::service::sign_in::mailed_code;
use crate::service::{Result, sites};
use crate::web::base::cookies;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::request::{SignedIn, Visit};
use crate::web::base::shared_forms::{ButtonForm, EmailForm};
use crate::web::base::typed_form::typed_form;
use crate::web::{Reply, sign_in};

#[derive(Template)]
#[template(path = "account/ways_in.html")]
struct WaysInPage<'a> {
    page: Page<'a>,
    user: &'a User,
}

typed_form! {
    /// The buttons beside one of the user's addresses.
    struct AddressForm {
        address: String,
    }
}

typed_form! {
    struct UnlinkForm {
        /// The key of the outside account.
        account: String,
    }
}

pub async fn show(visit: SignedIn, form: Form) -> Reply {
    // Ask for a recent sign-in before the forms are shown, so that nothing typed is lost to it.
    visit.actor.require_recent(visit.app())?;
    visit.show(&form, |page| WaysInPage { page, user: &visit.actor.user })
}

/// Gives the browser a new token. Call it after a change that sites can see in the token.
pub async fn renew_token(visit: &Visit) -> Result<()> {
    let token = tokens::refresh(visit.app(), &cookies::presented(visit)).await?;
    cookies::set_token(visit, &token);
    Ok(())
}

/// Leads back to the page, which shows the note, or else why the change failed.
async fn after_change(visit: SignedIn, form: Form, outcome: Result<()>, note: Note) -> Reply {
    if let Err(error) = outcome {
        return show(visit, form.rejected(error)?).await;
    }
    renew_token(&visit).await?;
    visit.done(note, destination::link("/account/sign-in", form.service_url()))
}

pub async fn add_email(visit: SignedIn, form: Form) -> Reply {
    sites::destination(visit.app(), form.service_url()).await?;

    let browser = cookies::mark_browser(&visit);
    let source = visit.source();
    let request = sign_in::mailed_code::mail_request(&form, &browser, &source);
    match mailed_code::request_add(visit.app(), &visit.actor, request).await {
        Ok(challenge) => Ok(sign_in::mailed_code::ask_for_code(&challenge)),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

pub async fn make_primary(visit: SignedIn, form: Form) -> Reply {
    let AddressForm { address } = form.read();
    let outcome = ways_in::make_primary(visit.app(), &visit.actor, &address).await;
    after_change(visit, form, outcome, Note::Saved).await
}

pub async fn remove_email(visit: SignedIn, form: Form) -> Reply {
    let AddressForm { address } = form.read();
    let outcome = ways_in::remove_email(visit.app(), &visit.actor, &address).await;
    after_change(visit, form, outcome, Note::Removed).await
}

pub async fn unlink(visit: SignedIn, form: Form) -> Reply {
    let UnlinkForm { account } = form.read();
    let outcome = ways_in::unlink(visit.app(), &visit.actor, &account).await;
    after_change(visit, form, outcome, Note::Removed).await
}

pub async fn remove_password(visit: SignedIn, form: Form) -> Reply {
    let outcome = ways_in::remove_password(visit.app(), &visit.actor).await;
    after_change(visit, form, outcome, Note::Removed).await
}
