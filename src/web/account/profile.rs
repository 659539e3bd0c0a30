//! `/account`: a user's own page, with their profile, devices and data, and the welcome page.

use actix_web::HttpResponse;
use actix_web::http::header::{CONTENT_DISPOSITION, ContentType};
use askama::Template;

use super::second_step;
use crate::model::oidc::Consent;
use crate::model::sessions::Session;
use crate::model::users::User;
use crate::service::account::activity::{self, Line};
use crate::service::account::profile::{self, HeldRole};
use crate::service::account::{consented_sites, deletion, export, lapsed};
use crate::service::base::paging::Listing;
use crate::service::sessions::{self, tokens};
use crate::service::{Actor, Error, sites};
use crate::web::Reply;
use crate::web::base::cookies;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page, redirect};
use crate::web::base::request::SignedIn;
use crate::web::base::shared_forms::{PasskeyForm, PasswordForm, ProfileForm};
use crate::web::oidc::pages::WithdrawForm;

#[derive(Template)]
#[template(path = "account/index.html")]
struct AccountPage<'a> {
    page: Page<'a>,
    actor: &'a Actor,
    roles: Vec<HeldRole>,
    has_lapsed_roles: bool,
    devices: Vec<Session>,
    /// The host of each site that the user has let in, with what they agreed to.
    consents: Vec<(String, Consent)>,
}

#[derive(Template)]
#[template(path = "account/delete.html")]
struct DeletePage<'a> {
    page: Page<'a>,
}

#[derive(Template)]
#[template(path = "account/welcome.html")]
struct WelcomePage<'a> {
    page: Page<'a>,
    user: &'a User,
    offers_passkey: bool,
}

/// Fills in the stored names, except where the user has typed one that is not saved yet.
fn with_profile(mut form: Form, actor: &Actor) -> Form {
    let user = &actor.user;
    let stored_names = [
        (ProfileForm::firstname, &user.firstname),
        (ProfileForm::lastname, &user.lastname),
        (ProfileForm::username, &user.username),
    ];
    for (field, stored) in stored_names {
        let was_typed = form.is_unsaved() && form.has(field);
        if !was_typed {
            form.set(field, stored);
        }
    }
    form
}

/// Shows the first page of an account that a sign-in has just created.
pub async fn welcome(visit: SignedIn, form: Form) -> Reply {
    let app = visit.app();
    let actor = &visit.actor;
    let user = &actor.user;
    let offers_passkey = app.settings.has_passkeys()
        && !user.second_step.is_on()
        && actor.require_recent(app).is_ok();

    let form = with_profile(form, actor);
    visit.without_navigation()?.show(&form, |page| WelcomePage { page, user, offers_passkey })
}

pub async fn finish_welcome(visit: SignedIn, form: Form) -> Reply {
    if let Err(error) = save_profile(&visit, &form).await {
        return welcome(visit, form.rejected(error)?).await;
    }

    let PasskeyForm { credential, .. } = form.read();
    if credential.is_none() {
        let target = sites::destination(visit.app(), form.service_url()).await?;
        sites::last_sign_in::note_at(visit.app(), &target).await;
        return Ok(redirect(target));
    }

    match second_step::store_passkey(&visit, &form).await {
        Ok(recovery) => second_step::finish(&visit, &form, recovery, Note::Saved).await,
        Err(error) => welcome(visit, form.rejected(error)?).await,
    }
}

async fn save_profile(visit: &SignedIn, form: &Form) -> Result<(), Error> {
    profile::update_profile(visit.app(), &visit.actor, form.profile()).await?;

    // Sites read the names from the token.
    let token = tokens::for_actor(visit.app(), &visit.actor).await?;
    cookies::set_token(visit, &token);
    Ok(())
}

pub async fn show(visit: SignedIn, form: Form) -> Reply {
    let app = visit.app();
    let actor = &visit.actor;
    let roles = profile::roles(app, &actor.user).await?;
    let devices = sessions::devices(app, actor).await?;
    let consents = consented_sites::of(app, actor).await?;
    let has_lapsed_roles = lapsed::of(app, &actor.user).await?.is_some();

    let form = with_profile(form, actor);
    visit.show(&form, |page| AccountPage {
        page,
        actor,
        roles,
        has_lapsed_roles,
        devices,
        consents,
    })
}

pub async fn update_profile(visit: SignedIn, form: Form) -> Reply {
    match save_profile(&visit, &form).await {
        Ok(()) => visit.done(Note::Saved, "/account"),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

pub async fn revoke(visit: SignedIn) -> Reply {
    sessions::revoke(visit.app(), &visit.actor, &visit.session_id()).await?;
    if visit.session_id() == visit.actor.session.id {
        return signed_out(&visit, Note::SignedOut);
    }
    visit.done(Note::Removed, "/account")
}

pub async fn revoke_all(visit: SignedIn) -> Reply {
    sessions::revoke_all(visit.app(), &visit.actor).await?;
    signed_out(&visit, Note::SignedOut)
}

#[derive(Template)]
#[template(path = "account/activity.html")]
struct ActivityPage<'a> {
    page: Page<'a>,
    lines: Listing<Line>,
}

pub async fn activity(visit: SignedIn, form: Form) -> Reply {
    let lines = activity::own(visit.app(), &visit.actor, &form.cursor()?).await?;
    visit.show(&form, |page| ActivityPage { page, lines })
}

pub async fn export(visit: SignedIn) -> Reply {
    let data = export::export(visit.app(), &visit.actor).await?;
    Ok(HttpResponse::Ok()
        .content_type(ContentType::json())
        .insert_header((CONTENT_DISPOSITION, "attachment; filename=\"my-account.json\""))
        .body(format!("{data:#}\n")))
}

pub async fn ask_delete(visit: SignedIn, form: Form) -> Reply {
    visit.show(&form, |page| DeletePage { page })
}

pub async fn delete(visit: SignedIn, form: Form) -> Reply {
    let PasswordForm { password } = form.read();
    match deletion::delete(visit.app(), &visit.actor, &password).await {
        Ok(()) => signed_out(&visit, Note::AccountDeleted),
        Err(error) => ask_delete(visit, form.rejected(error)?).await,
    }
}

fn signed_out(visit: &SignedIn, note: Note) -> Reply {
    cookies::sign_out(visit);
    visit.done(note, "/login")
}
