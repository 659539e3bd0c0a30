//! `/invitation/{secret}`: the page behind the link in an invitation.

use actix_web::http::StatusCode;
use askama::Template;

use super::{login, mail_trouble};
use crate::model::message::Message;
use crate::model::sessions::Method;
use crate::model::settings::Settings;
use crate::service::sessions::Login;
use crate::service::sign_in::invitation::{self, Invitation};
use crate::service::{Error, Result};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::request::Visit;
use crate::web::base::typed_form::typed_form;

/// Where an invitation leads.
const LANDING: &str = "/";

#[derive(Template)]
#[template(path = "sign_in/invitation.html")]
struct InvitationPage<'a> {
    page: Page<'a>,
    stage: Stage<'a>,
}

enum Stage<'a> {
    /// Also holds the name of whoever is signed in in this browser now.
    Open(&'a Invitation, Option<String>),
    Expired(&'a Invitation),
    /// Also holds a warning if mail is not getting through.
    Renewed(&'a Invitation, Option<Message>),
    Dead,
}

typed_form! {
    struct RenewForm {
        renew: bool,
    }
}

pub async fn show(visit: Visit, form: Form) -> Reply {
    match open(&visit).await? {
        Some(invitation) if !invitation.has_expired => {
            let signed_in = visit.try_actor().await?.map(|actor| actor.user.name());
            let stage = Stage::Open(&invitation, signed_in);
            visit.show(&form, |page| InvitationPage { page, stage })
        }
        Some(invitation) => gone(&visit, &form, Stage::Expired(&invitation)),
        None => gone(&visit, &form, Stage::Dead),
    }
}

pub async fn accept(visit: Visit, form: Form) -> Reply {
    let Some(invitation) = open(&visit).await? else { return gone(&visit, &form, Stage::Dead) };
    let RenewForm { renew } = form.read();
    if invitation.has_expired {
        if renew {
            return send_new_link(&visit, form, &invitation).await;
        }
        return gone(&visit, &form, Stage::Expired(&invitation));
    }

    let entrance = match invitation::accept(visit.app(), &invitation, &visit.source()).await {
        Err(Error::DeadLink) => return gone(&visit, &form, Stage::Dead),
        other => other?,
    };
    login::enter(&visit, &entrance, LANDING).await
}

async fn send_new_link(visit: &Visit, form: Form, invitation: &Invitation) -> Reply {
    match invitation::renew(visit.app(), invitation).await {
        Ok(()) => {
            let stage = Stage::Renewed(invitation, mail_trouble(visit).await?);
            visit.show(&form, |page| InvitationPage { page, stage })
        }
        Err(error) => {
            let stage = Stage::Expired(invitation);
            visit.show(&form.rejected(error)?, |page| InvitationPage { page, stage })
        }
    }
}

/// Returns `None` if the link is dead.
async fn open(visit: &Visit) -> Result<Option<Invitation>> {
    match invitation::open(visit.app(), visit.param("secret")).await {
        Err(Error::DeadLink) => Ok(None),
        other => other.map(Some),
    }
}

fn gone(visit: &Visit, form: &Form, stage: Stage<'_>) -> Reply {
    let mut response = visit.show(form, |page| InvitationPage { page, stage })?;
    *response.status_mut() = StatusCode::GONE;
    Ok(response)
}

/// Returns what to tell an invited user at their first sign-in. The link works only once, so whoever
/// came by it must learn how to sign in from now on.
pub fn first_note(settings: &Settings, login: &Login, service_url: &str) -> Option<Note> {
    let came_by_link = service_url == LANDING && login.session.methods.contains(&Method::Mail);
    if !came_by_link {
        // They get no welcome page, where the others are offered a passkey.
        return settings.has_passkeys().then_some(Note::FirstSignIn);
    }
    let note = if settings.login.mail {
        Note::NextTimeByMail
    } else if !settings.login.password {
        Note::LinkAnAccountNow
    } else if login.user.password_hash.is_some() {
        Note::NextTimeByPassword
    } else {
        Note::ChoosePasswordNow
    };
    Some(note)
}
