//! `/admin/settings/joining` and `/admin/settings/sign-in`: who may join, and how members sign in.

use askama::Template;

use super::{SettingsVisit, fields};
use crate::model::admin::settings::key::{self, Key};
use crate::service::Result;
use crate::service::admin::settings::{change, second_step};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::typed_form::{RuntimeName, typed_form};

const JOINING_KEYS: [Key; 2] = [key::REGISTRATION, key::DOMAINS];

#[derive(Template)]
#[template(path = "admin/settings/joining.html")]
struct JoiningPage<'a> {
    page: Page<'a>,
    is_stale: bool,
}

pub async fn show_joining(visit: SettingsVisit, mut form: Form) -> Reply {
    fields::fill(&mut form, visit.settings(), &JOINING_KEYS);
    visit.show(&form, |page| JoiningPage { page, is_stale: visit.is_stale() })
}

pub async fn save_joining(visit: SettingsVisit, form: Form) -> Reply {
    let outcome = async {
        let editor = visit.editor()?;
        let edits = fields::read(&form, visit.settings(), &JOINING_KEYS)?;
        change::save(visit.app(), &editor, edits).await
    };
    match outcome.await {
        Ok(()) => visit.saved(Note::Saved, "/admin/settings/joining").await,
        Err(error) => show_joining(visit, form.rejected(error)?).await,
    }
}

const WAYS_KEYS: [Key; 4] =
    [key::BY_PASSWORD, key::BY_MAIL, key::BY_PASSKEY, key::SECOND_STEP_ROLES];

typed_form! {
    struct WaysForm {
        admins_need_second_step: bool,
    }
}

#[derive(Template)]
#[template(path = "admin/settings/sign_in.html")]
struct WaysPage<'a> {
    page: Page<'a>,
    is_stale: bool,
    admins_need_second_step: bool,
    has_second_step: bool,
}

pub async fn show_ways(visit: SettingsVisit, mut form: Form) -> Reply {
    fields::fill(&mut form, visit.settings(), &WAYS_KEYS);
    let WaysForm { mut admins_need_second_step } = form.read();
    if !form.is_unsaved() || visit.settings().is_locked(key::SECOND_STEP_ROLES.name) {
        admins_need_second_step =
            second_step::is_needed_by_admins(visit.app(), &visit.admin).await?;
    }
    visit.show(&form, |page| WaysPage {
        page,
        is_stale: visit.is_stale(),
        admins_need_second_step,
        has_second_step: visit.actor.user.second_step.is_on(),
    })
}

pub async fn save_ways(visit: SettingsVisit, form: Form) -> Reply {
    match change_ways(&visit, &form).await {
        Ok(()) => visit.saved(Note::Saved, "/admin/settings/sign-in").await,
        Err(error) => show_ways(visit, form.rejected(error)?).await,
    }
}

async fn change_ways(visit: &SettingsVisit, form: &Form) -> Result<()> {
    let editor = visit.editor()?;
    let mut edits = fields::read(form, visit.settings(), &WAYS_KEYS)?;
    if !visit.settings().is_locked(key::SECOND_STEP_ROLES.name) {
        let WaysForm { admins_need_second_step } = form.read();
        second_step::edit_for_admins(visit.app(), admins_need_second_step, &mut edits).await?;
    }
    change::save(visit.app(), &editor, edits).await
}
