//! `/account/second-step`: passkeys, the authenticator app and recovery codes.

use std::fmt::Write;

use actix_web::HttpResponse;
use askama::Template;
use qrcode::{Color, QrCode};

use super::ways_in;
use crate::model::account::second_step::SecondStep;
use crate::model::sessions::Method;
use crate::model::sites::destination;
use crate::service::account::second_step::{codes, passkeys};
use crate::service::{Error, Result};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::request::SignedIn;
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

/// For an inline SVG, which needs no image address with the secret in it.
struct Qr {
    size: usize,
    path: String,
}

impl Qr {
    /// Scanners need this much white around the code.
    const MARGIN: usize = 4;

    fn of(text: &str) -> Result<Self> {
        let code =
            QrCode::new(text).map_err(|cause| Error::Internal(anyhow::anyhow!("{cause}")))?;
        let (width, mut path) = (code.width(), String::new());
        for (index, _) in
            code.to_colors().iter().enumerate().filter(|(_, colour)| **colour == Color::Dark)
        {
            let _ = write!(
                path,
                "M{} {}h1v1h-1z",
                Self::MARGIN + index % width,
                Self::MARGIN + index / width
            );
        }
        Ok(Self { size: width + 2 * Self::MARGIN, path })
    }
}

pub async fn show(visit: SignedIn, form: Form) -> Reply {
    visit.actor.require_recent(visit.app())?;
    visit.show(&form, |page| OverviewPage { page, own: &visit.actor.user.second_step })
}

/// `recovery` is empty unless there are new codes to show.
async fn back(visit: SignedIn, form: Form, outcome: Result<Vec<String>>, note: Note) -> Reply {
    let recovery = match outcome {
        Ok(recovery) => recovery,
        Err(error) => return show(visit, form.rejected(error)?).await,
    };
    finish(&visit, &form, recovery, note).await
}

/// Shows the recovery codes, if there are new ones.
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
    let (qr, replaces) = (Qr::of(&setup.url)?, visit.actor.user.second_step.totp.is_some());
    visit.show(&form, |page| TotpPage { page, setup, qr, replaces })
}

pub async fn confirm_totp(visit: SignedIn, form: Form) -> Reply {
    match codes::confirm(visit.app(), &visit.actor, form.get("code")).await {
        Err(error) => ask_totp(visit, form.rejected(error)?).await,
        confirmed => back(visit, form, confirmed, Note::Saved).await,
    }
}

pub async fn remove_totp(visit: SignedIn, form: Form) -> Reply {
    let outcome = codes::remove_app(visit.app(), &visit.actor).await;
    back(visit, form, outcome.map(|()| Vec::new()), Note::Removed).await
}

pub async fn renew_recovery(visit: SignedIn, form: Form) -> Reply {
    let outcome = codes::renew_recovery(visit.app(), &visit.actor).await;
    back(visit, form, outcome, Note::Saved).await
}

pub async fn passkey_options(visit: SignedIn) -> Reply {
    Ok(HttpResponse::Ok().json(passkeys::begin_adding(visit.app(), &visit.actor)?))
}

pub async fn add_passkey(visit: SignedIn, form: Form) -> Reply {
    let outcome = store_passkey(&visit, &form).await;
    back(visit, form, outcome, Note::Saved).await
}

/// Gives any new recovery codes.
pub async fn store_passkey(visit: &SignedIn, form: &Form) -> Result<Vec<String>> {
    // First, since the page sends no credential once the sign-in is too old to ask for one.
    visit.actor.require_recent(visit.app())?;
    let response = second_step::response(form, "");
    let recovery = passkeys::add(visit.app(), &visit.actor, form.get("name"), &response).await?;
    last_sign_in::lead_with(visit, &Method::Passkey);
    Ok(recovery)
}

pub async fn rename_passkey(visit: SignedIn, form: Form) -> Reply {
    let outcome =
        passkeys::rename(visit.app(), &visit.actor, form.get("passkey"), form.get("new_name"))
            .await;
    back(visit, form, outcome.map(|()| Vec::new()), Note::Saved).await
}

pub async fn remove_passkey(visit: SignedIn, form: Form) -> Reply {
    let outcome = passkeys::delete(visit.app(), &visit.actor, form.get("passkey")).await;
    back(visit, form, outcome.map(|()| Vec::new()), Note::Removed).await
}
