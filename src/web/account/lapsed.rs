//! `/login/renew`: leads a user to sign in again at a provider whose word has lapsed.

use askama::Template;

use crate::model::sessions::Session;
use crate::service::account::lapsed::{self, Lapsed};
use crate::service::sites;
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Page, redirect};
use crate::web::base::request::{SignedIn, Visit};

#[derive(Template)]
#[template(path = "account/lapsed.html")]
struct LapsedPage<'a> {
    page: Page<'a>,
    lapsed: Lapsed,
    session: &'a Session,
    onward: url::Url,
}

pub async fn show(visit: SignedIn, form: Form) -> Reply {
    let mut onward = sites::destination(visit.app(), form.service_url()).await?;
    let Some(lapsed) = lapsed::of(visit.app(), &visit.actor.user).await? else {
        return Ok(redirect(onward));
    };
    if visit.request.path() == lapsed::NEEDED_PATH {
        // It would only send the user back here.
        onward = sites::destination(visit.app(), "/account").await?;
    }
    let session = &visit.actor.session;
    Visit::of(&visit.request)?.show(&form, |page| LapsedPage { page, lapsed, session, onward })
}
