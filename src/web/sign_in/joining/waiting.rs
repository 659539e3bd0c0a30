//! `/login/waiting`: tells a newcomer that an admin has yet to approve them.

use askama::Template;

use crate::model::email::Email;
use crate::model::message::message;
use crate::model::time::DAY;
use crate::service::Error;
use crate::service::sign_in::joining::waiting::WAITS_FOR;
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Page, redirect};
use crate::web::base::request::Visit;
use crate::web::base::shared_forms::EmailForm;
use crate::web::sign_in::last_sign_in;

#[derive(Template)]
#[template(path = "sign_in/joining/waiting.html")]
struct WaitingPage<'a> {
    page: Page<'a>,
    days: u64,
}

/// The page has an address of its own, since the one that proved the newcomer's is spent.
pub fn lead_there(visit: &Visit, email: &Email) -> Reply {
    if visit.wants_json() {
        let refusal = message!("Your request to join is waiting for an administrator's approval.");
        return Err(Error::forbidden(refusal).into());
    }
    last_sign_in::keep_address(visit, email);
    Ok(redirect("/login/waiting"))
}

/// Looks nobody up, so it cannot tell a stranger who is waiting.
pub async fn show(visit: Visit) -> Reply {
    if visit.try_actor().await?.is_some() {
        return Ok(redirect("/"));
    }
    let mut form = Form::default();
    last_sign_in::fill_in_address(&visit, &mut form);
    let days = WAITS_FOR.as_secs() / DAY.as_secs();
    visit.show(&form, |page| WaitingPage { page, days })
}
