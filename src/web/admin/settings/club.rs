//! `/admin/settings/club`: the club's name, colour, logos, links and time zone.

use actix_web::web::Payload;
use askama::Template;

use super::{SettingsVisit, fields};
use crate::model::admin::settings::key::{self, Key};
use crate::model::time_zone::TimeZone;
use crate::service::admin::settings::{change, logos};
use crate::service::{Error, Result};
use crate::web::Reply;
use crate::web::base::error::WebError;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::pictures;

const HERE: &str = "/admin/settings/club";

const KEYS: [Key; 6] =
    [key::NAME, key::ACCENT, key::CONTACT, key::HELP_URL, key::PRIVACY_URL, key::TIME_ZONE];

#[derive(Template)]
#[template(path = "admin/settings/club.html")]
struct ClubPage<'a> {
    page: Page<'a>,
    is_stale: bool,
    zones: Vec<String>,
}

pub async fn show(visit: SettingsVisit, mut form: Form) -> Reply {
    fields::fill(&mut form, visit.settings(), &KEYS);
    let zones = TimeZone::names_to_offer(&visit.settings().time_zone);
    visit.show(&form, |page| ClubPage { page, is_stale: visit.is_stale(), zones })
}

pub async fn save(visit: SettingsVisit, form: Form) -> Reply {
    let outcome = async {
        let editor = visit.editor()?;
        change::save(visit.app(), &editor, fields::read(&form, visit.settings(), &KEYS)?).await
    };
    match outcome.await {
        Ok(()) => visit.saved(Note::Saved, HERE).await,
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

fn logo_key(visit: &SettingsVisit) -> Result<Key<'static>> {
    match visit.param("logo") {
        "logo" => Ok(key::LOGO),
        "logo-dark" => Ok(key::LOGO_DARK),
        "logo-mail" => Ok(key::MAIL_LOGO),
        _ => Err(Error::NotFound),
    }
}

pub async fn upload_logo(visit: SettingsVisit, payload: Payload) -> Reply {
    let outcome = async {
        let mut upload = pictures::receive(&visit, payload).await?;
        let file = std::mem::take(&mut upload.file);
        logos::set(visit.app(), &visit.editor()?, logo_key(&visit)?, file).await?;
        Ok::<_, WebError>(())
    };
    let failure = match outcome.await {
        Ok(()) => return visit.saved(Note::Saved, HERE).await,
        // The page has several fields for files, so the problem goes to its top.
        Err(WebError::Service(error @ Error::Invalid(_))) => Error::refused(error.message()).into(),
        Err(other) => other,
    };
    let form = pictures::rejected(&visit, failure)?;
    show(visit, form).await
}

pub async fn remove_logo(visit: SettingsVisit, form: Form) -> Reply {
    match change::unset(visit.app(), &visit.editor()?, logo_key(&visit)?.name).await {
        Ok(()) => visit.saved(Note::Removed, HERE).await,
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}
