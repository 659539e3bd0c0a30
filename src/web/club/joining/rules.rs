//! `/admin/rules`: writing the club rules.

use askama::Template;

use crate::model::sign_in::club_rules::ClubRules;
use crate::service::club::joining::rules;
use crate::service::sign_in::joining::rules::current;
use crate::web::Reply;
use crate::web::admin::Console;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::typed_form::typed_form;

#[derive(Template)]
#[template(path = "club/joining/rules.html")]
struct RulesPage<'a> {
    page: Page<'a>,
    rules: Option<ClubRules>,
}

typed_form! {
    struct RulesTextForm {
        text: String,
    }
}

const PATH: &str = "/admin/rules";

pub async fn show(visit: Console, mut form: Form) -> Reply {
    let rules = current(visit.app()).await?;
    if !form.is_unsaved() {
        form.set(RulesTextForm::text, rules.as_ref().map_or("", |rules| &rules.text));
    }
    visit.show(&form, |page| RulesPage { page, rules })
}

pub async fn publish(visit: Console, form: Form) -> Reply {
    let RulesTextForm { text } = form.read();
    match rules::publish(visit.app(), &visit.admin, &text).await {
        Ok(_) => visit.done(Note::Saved, PATH),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

pub async fn withdraw(visit: Console) -> Reply {
    rules::withdraw(visit.app(), &visit.admin).await?;
    visit.done(Note::Removed, PATH)
}
