//! `/join/…`: the page of a join link, and its use at the end of a sign-in.
//!
//! The link travels through a sign-in as its `serviceURL`. A cookie brings it back after a turn that
//! drops that, such as a mailed link that has expired.

use actix_web::http::StatusCode;
use askama::Template;

use crate::model::message::Message;
use crate::model::sign_in::join_link;
use crate::model::sites::destination;
use crate::model::time::DAY;
use crate::model::users::User;
use crate::service::Result;
use crate::service::sessions::Login;
use crate::service::sign_in::joining::link::{self, Offer, Standing};
use crate::service::sign_in::joining::link_use;
use crate::web::Reply;
use crate::web::account::ways_in;
use crate::web::base::cookies::{self, Name};
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::request::{SignedIn, Visit};
use crate::web::base::shared_forms::DestinationForm;
use crate::web::base::typed_form::typed_form;
use crate::web::sessions::logout::LogoutForm;
use crate::web::sign_in::login;

const WELCOME: &str = "/account/welcome";

#[derive(Template)]
#[template(path = "sign_in/joining/link.html")]
struct LinkPage<'a> {
    page: Page<'a>,
    offer: Offer,
    user: &'a User,
}

#[derive(Template)]
#[template(path = "sign_in/joining/used_link.html")]
struct UsedPage<'a> {
    page: Page<'a>,
}

#[derive(Template)]
#[template(path = "sign_in/joining/dead_link.html")]
struct DeadPage<'a> {
    page: Page<'a>,
    advice: Message,
    is_signed_in: bool,
}

typed_form! {
    pub struct LeaveLinkQuery {
        /// Present if the visitor wants to sign in without the link that this browser remembers.
        without_link: Option<String>,
    }
}

pub async fn show(visit: Visit, mut form: Form) -> Reply {
    let secret = visit.param("secret");
    let actor = visit.try_actor().await?;
    form.set(DestinationForm::service_url, &join_link::path(secret));

    match (link::look_up(visit.app(), secret, actor.as_ref()).await?, &actor) {
        (Standing::Open(offer), Some(actor)) => {
            visit.show(&form, |page| LinkPage { page, offer, user: &actor.user })
        }
        (Standing::Open(offer), None) => {
            cookies::set(&visit, Name::JoinLink, secret, Some(DAY));
            login::first_step(&visit, &form, None, Some(offer))
        }
        (Standing::Used, _) => visit.show(&form, |page| UsedPage { page }),
        (Standing::Dead(fault), _) => {
            let advice = fault.advice();
            let is_signed_in = actor.is_some();
            let mut response = visit.show(&form, |page| DeadPage { page, advice, is_signed_in })?;
            *response.status_mut() = StatusCode::GONE;
            Ok(response)
        }
    }
}

/// Answers the button that a signed-in user gets.
pub async fn join(visit: SignedIn) -> Reply {
    if !link_use::as_actor(visit.app(), &visit.actor, visit.param("secret")).await? {
        return show(visit.without_navigation()?, Form::default()).await;
    }
    ways_in::renew_token(&visit).await?;
    visit.done(Note::Joined, "/")
}

/// Returns the offer of the working link that the visitor is on the way to. If they are on the way
/// to nowhere in particular, the link that this browser remembers becomes the form's `serviceURL`.
pub async fn resume(visit: &Visit, form: &mut Form) -> Result<Option<Offer>> {
    let LeaveLinkQuery { without_link } = form.read();
    if without_link.is_some() {
        cookies::clear_if_sent(visit, Name::JoinLink);
        return Ok(None);
    }

    let secret = match form.service_url() {
        "" | "/" | "/account" => cookies::random_value(visit, Name::JoinLink),
        other => join_link::secret_in(other).map(str::to_owned),
    };
    let Some(secret) = secret else { return Ok(None) };
    let Standing::Open(offer) = link::look_up(visit.app(), &secret, None).await? else {
        return Ok(None);
    };
    form.set(DestinationForm::service_url, &join_link::path(&secret));
    Ok(Some(offer))
}

/// Uses the link that a user who has just signed in was on the way to. Returns their session as it
/// is then, and where they go now. If it gave them nothing, they go on to its page, which says why.
pub async fn use_at_sign_in(
    visit: &Visit,
    login: &Login,
    service_url: &str,
) -> Result<Option<(Login, String)>> {
    cookies::clear_if_sent(visit, Name::JoinLink);
    let welcome_query = service_url.strip_prefix(WELCOME).and_then(|rest| rest.strip_prefix('?'));
    let target = welcome_query.map_or_else(|| service_url.to_owned(), destination::from_query);
    let Some(secret) = join_link::secret_in(&target) else { return Ok(None) };

    let used = link_use::at_sign_in(visit.app(), login, secret, &visit.source()).await?;
    let Some((login, token)) = used else { return Ok(None) };
    cookies::set_token(visit, &token);
    if welcome_query.is_some() {
        return Ok(Some((login, destination::link(WELCOME, "/"))));
    }
    visit.note(Note::Joined);
    Ok(Some((login, "/".to_owned())))
}
