//! `/rules`, where anyone reads the club rules, and `/login/rules`, where a sign-in stops for them.

use actix_web::HttpResponse;
use askama::Template;

use crate::model::sign_in::club_rules::ClubRules;
use crate::model::sites::destination;
use crate::model::users::User;
use crate::service::club::joining::rules::RulesView;
use crate::service::sign_in::joining::rules::{self, Pending};
use crate::service::{Result, sites};
use crate::web::Reply;
use crate::web::base::cookies::{self, Name};
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::request::Visit;
use crate::web::base::typed_form::typed_form;
use crate::web::sign_in::{login, second_step};

#[derive(Template)]
#[template(path = "sign_in/joining/rules.html")]
struct RulesPage<'a> {
    page: Page<'a>,
    rules: ClubRules,
    /// The version that is in force, if that is another one.
    newer: Option<u32>,
}

#[derive(Template)]
#[template(path = "sign_in/joining/accept_rules.html")]
struct AcceptPage<'a> {
    page: Page<'a>,
    user: &'a User,
    rules: Option<&'a ClubRules>,
}

typed_form! {
    struct RulesForm {
        version: String,
        /// Sent by the button that ends the sign-in.
        decline: Option<String>,
    }
}

pub async fn read(mut visit: Visit, form: Form) -> Reply {
    let RulesForm { version, .. } = form.read();
    visit.actor = visit.try_actor().await?;
    let rules = rules::read(visit.app(), &version).await?;
    if visit.wants_json() {
        return Ok(HttpResponse::Ok().json(RulesView::of(rules)));
    }
    let in_force = rules::current(visit.app()).await?.map(|current| current.version);
    let newer = in_force.filter(|version| *version != rules.version);
    visit.show(&form, |page| RulesPage { page, rules, newer })
}

async fn pending(visit: &Visit) -> Result<Option<Pending>> {
    let secret = cookies::values(visit, Name::Pending).pop().unwrap_or_default();
    rules::open(visit.app(), &secret).await
}

pub async fn ask(visit: Visit, form: Form) -> Reply {
    let Some(pending) = pending(&visit).await? else {
        return second_step::start_again(&visit, &form);
    };
    let Pending { user, rules, .. } = &pending;
    visit.show(&form, |page| AcceptPage { page, user, rules: rules.as_ref() })
}

pub async fn answer(visit: Visit, form: Form) -> Reply {
    let RulesForm { version, decline } = form.read();
    let Some(pending) = pending(&visit).await? else {
        return second_step::start_again(&visit, &form);
    };
    sites::destination(visit.app(), form.service_url()).await?;

    if decline.is_some() {
        rules::decline(visit.app(), &pending).await?;
        cookies::clear(&visit, Name::Pending);
        return visit.done(Note::RulesDeclined, destination::link("/login", form.service_url()));
    }
    match rules::accept(visit.app(), &pending, &version, &visit.source()).await {
        Ok(entrance) => {
            cookies::clear(&visit, Name::Pending);
            login::enter(&visit, &entrance, form.service_url()).await
        }
        Err(error) => ask(visit, form.rejected(error)?).await,
    }
}
