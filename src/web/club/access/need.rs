//! `/access`: says what a user lacks for a page, and lets them ask for it.

use actix_web::http::StatusCode;
use askama::Template;

use crate::model::message::message;
use crate::model::sites::{Site, destination};
use crate::model::users::User;
use crate::service::account::lapsed;
use crate::service::club::access::asking;
use crate::service::club::access::need::{self, Need, Onward, Verdict, Wish};
use crate::service::club::access::place::Place;
use crate::service::{Actor, Error};
use crate::web::Reply;
use crate::web::account::ways_in;
use crate::web::base::form::Form;
use crate::web::base::page::{Page, redirect};
use crate::web::base::request::{SignedIn, Visit};
use crate::web::base::shared_forms::DestinationForm;
use crate::web::base::typed_form::typed_form;
use crate::web::oidc::pages::ConsentForm;
use crate::web::sessions::logout::LogoutForm;

typed_form! {
    struct AskForm {
        /// The name of the role to ask for, where any of several would do.
        wanted: String,
        note: String,
    }
}

#[derive(Template)]
#[template(path = "club/access/need.html")]
struct NeedPage<'a> {
    page: Page<'a>,
    need: &'a Need,
    user: &'a User,
    /// The address of this page.
    here: String,
}

impl NeedPage<'_> {
    fn renewal_link(&self) -> String {
        destination::link(lapsed::NEEDED_PATH, &self.here)
    }
}

#[derive(Template)]
#[template(path = "club/access/admitted.html")]
struct AdmittedPage<'a> {
    page: Page<'a>,
    place: &'a Place,
    keeps_returning: bool,
}

/// Returns the path of this page.
pub fn link(wish: Wish) -> String {
    let link = destination::link("/access", wish.service_url);
    if wish.roles.is_empty() {
        return link;
    }
    let roles: String = url::form_urlencoded::byte_serialize(wish.roles.as_bytes()).collect();
    let separator = if wish.service_url.is_empty() { '?' } else { '&' };
    format!("{link}{separator}role={roles}")
}

/// Returns the values of `role` in the query, separated by commas.
fn named_roles(visit: &Visit) -> String {
    let query = destination::without_unencoded(visit.request.query_string());
    let pairs = url::form_urlencoded::parse(query.as_bytes());
    let roles: Vec<_> = pairs.filter(|(name, _)| name == "role").map(|(_, value)| value).collect();
    roles.join(",")
}

pub async fn show(visit: SignedIn, form: Form) -> Reply {
    let wish = Wish { service_url: form.service_url(), roles: &named_roles(&visit) };
    match need::judge(visit.app(), &visit.actor, wish).await? {
        Verdict::Lacks(need) => show_need(&visit, &visit.actor, &form, &need, wish),
        Verdict::Admitted(place) => lead_on(&visit, &place).await,
        Verdict::NeedsSecondStep => Ok(redirect(destination::link("/login/step-up", &link(wish)))),
        Verdict::OwnPage(url) => Ok(redirect(url)),
    }
}

/// Shows the page with 403, in the place of another of ours that has refused the user a site.
pub async fn show_as_refusal(
    visit: &Visit,
    actor: &Actor,
    site: &Site,
    service_url: &str,
) -> Reply {
    let wish = Wish { service_url, roles: "" };
    match need::judge(visit.app(), actor, wish).await? {
        Verdict::Lacks(need) if !visit.wants_json() => {
            let mut response = show_need(visit, actor, &Form::default(), &need, wish)?;
            *response.status_mut() = StatusCode::FORBIDDEN;
            Ok(response)
        }
        _ => {
            let why = message!("You lack the role that {host} requires.", host = site.host);
            Err(Error::forbidden(why).into())
        }
    }
}

fn show_need(visit: &Visit, actor: &Actor, form: &Form, need: &Need, wish: Wish) -> Reply {
    // A new `Visit` has no actor, so the page gets the narrow layout with no menu.
    let without_menu = Visit::of(&visit.request)?;
    without_menu.show(form, |page| NeedPage { page, need, user: &actor.user, here: link(wish) })
}

async fn lead_on(visit: &SignedIn, place: &Place) -> Reply {
    // A middleware reads the roles in the token, which may be from before the user got this one.
    ways_in::renew_token(visit).await?;
    let onward = need::onward(visit.app(), &visit.actor, place).await?;
    if onward == Onward::AtOnce {
        return Ok(redirect(&place.url));
    }
    let keeps_returning = onward == Onward::KeepsReturning;
    visit.without_navigation()?.show(&Form::default(), |page| AdmittedPage {
        page,
        place,
        keeps_returning,
    })
}

pub async fn ask(visit: SignedIn, form: Form) -> Reply {
    let AskForm { wanted, note } = form.read();
    let service_url = form.service_url().to_owned();
    let wish = Wish { service_url: &service_url, roles: &named_roles(&visit) };

    if let Verdict::Lacks(need) = need::judge(visit.app(), &visit.actor, wish).await?
        && let Err(error) = asking::ask(visit.app(), &visit.actor, &need, &wanted, &note).await
    {
        return show_need(&visit, &visit.actor, &form.rejected(error)?, &need, wish);
    }
    Ok(redirect(link(wish)))
}
