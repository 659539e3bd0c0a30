//! `/account/second-step`: passkeys, the authenticator app and recovery codes.

use actix_web::HttpResponse;
use askama::Template;

use super::qr::Qr;
use super::ways_in;
use crate::model::account::second_step::SecondStep;
use crate::model::sessions::Method;
use crate::model::sites::destination;
use crate::service::Result;
use crate::service::account::second_step::{codes, passkeys};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::request::SignedIn;
use crate::web::base::shared_forms::{ButtonForm, CodeForm, PasskeyForm};
use crate::web::base::typed_form::typed_form;
use crate::web::sign_in::{last_sign_in, second_step};

#[derive(Template)]
#[template(path = "account/second_step.html")]
struct OverviewPage<'a> {
    page: Page<'a>,
    own: &'a SecondStep,
}

#[derive(Template)]
#[template(path = "account/totp.html")]
struct TotpPage<'a> {
    page: Page<'a>,
    setup: codes::Setup,
    qr: Qr,
    replaces: bool,
}

#[derive(Template)]
#[template(path = "account/recovery.html")]
struct RecoveryPage<'a> {
    page: Page<'a>,
    codes: String,
}

typed_form! {
    struct AddPasskeyForm {
        name: String,
    }
}

typed_form! {
    /// Renames a passkey. The button that removes one sends `passkey` alone.
    struct ChangePasskeyForm {
        /// The passkey's id.
        passkey: String,
        new_name: String,
    }
}

pub async fn show(visit: SignedIn, form: Form) -> Reply {
    visit.actor.require_recent(visit.app())?;
    visit.show(&form, |page| OverviewPage { page, own: &visit.actor.user.second_step })
}

/// Answers a change that makes no recovery codes.
async fn after_change(visit: SignedIn, form: Form, outcome: Result<()>, note: Note) -> Reply {
    match outcome {
        Ok(()) => finish(&visit, &form, Vec::new(), note).await,
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

/// Ends a successful change. Shows the new recovery codes, or leads back to the overview if
/// `recovery` is empty.
pub async fn finish(visit: &SignedIn, form: &Form, recovery: Vec<String>, note: Note) -> Reply {
    ways_in::renew_token(visit).await?;

    let overview = destination::link("/account/second-step", form.service_url());
    if recovery.is_empty() {
        return visit.done(note, overview);
    }
    visit.shows_secret(overview);
    visit.show(form, |page| RecoveryPage { page, codes: recovery.join("\n") })
}

pub async fn ask_totp(visit: SignedIn, form: Form) -> Reply {
    let setup = codes::setup(visit.app(), &visit.actor).await?;
    // Back must not show the key once it is in use.
    visit.shows_secret(destination::link("/account/totp", form.service_url()));

    let qr = Qr::of(&setup.url)?;
    let replaces = visit.actor.user.second_step.totp.is_some();
    visit.show(&form, |page| TotpPage { page, setup, qr, replaces })
}

pub async fn confirm_totp(visit: SignedIn, form: Form) -> Reply {
    let CodeForm { code } = form.read();
    match codes::confirm(visit.app(), &visit.actor, &code).await {
        Ok(recovery) => finish(&visit, &form, recovery, Note::Saved).await,
        Err(error) => ask_totp(visit, form.rejected(error)?).await,
    }
}

pub async fn remove_totp(visit: SignedIn, form: Form) -> Reply {
    let outcome = codes::remove_app(visit.app(), &visit.actor).await;
    after_change(visit, form, outcome, Note::Removed).await
}

pub async fn renew_recovery(visit: SignedIn, form: Form) -> Reply {
    match codes::renew_recovery(visit.app(), &visit.actor).await {
        Ok(recovery) => finish(&visit, &form, recovery, Note::Saved).await,
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

pub async fn passkey_options(visit: SignedIn) -> Reply {
    let options = passkeys::begin_adding(visit.app(), &visit.actor)?;
    Ok(HttpResponse::Ok().json(options))
}

pub async fn add_passkey(visit: SignedIn, form: Form) -> Reply {
    match store_passkey(&visit, &form).await {
        Ok(recovery) => finish(&visit, &form, recovery, Note::Saved).await,
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

/// Stores the passkey in this form, and returns the new recovery codes, if any were made.
pub async fn store_passkey(visit: &SignedIn, form: &Form) -> Result<Vec<String>> {
    // Check this first, since the page sends no credential once the sign-in is too old to ask for
    // one.
    visit.actor.require_recent(visit.app())?;

    let AddPasskeyForm { name } = form.read();
    let passkey: PasskeyForm = form.read();
    let response = second_step::passkey_response(&passkey, "");
    let recovery = passkeys::add(visit.app(), &visit.actor, &name, &response).await?;

    last_sign_in::lead_with(visit, &Method::Passkey);
    Ok(recovery)
}

pub async fn rename_passkey(visit: SignedIn, form: Form) -> Reply {
    let ChangePasskeyForm { passkey, new_name } = form.read();
    let outcome = passkeys::rename(visit.app(), &visit.actor, &passkey, &new_name).await;
    after_change(visit, form, outcome, Note::Saved).await
}

pub async fn remove_passkey(visit: SignedIn, form: Form) -> Reply {
    let ChangePasskeyForm { passkey, .. } = form.read();
    let outcome = passkeys::delete(visit.app(), &visit.actor, &passkey).await;
    after_change(visit, form, outcome, Note::Removed).await
}
