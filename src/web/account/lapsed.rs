//! `/login/renew`: leads a user to sign in at a provider again, to renew roles that have lapsed.

use askama::Template;

use crate::model::sessions::Session;
use crate::service::account::lapsed::{self, Lapsed};
use crate::service::sites;
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Page, redirect};
use crate::web::base::request::SignedIn;
use crate::web::sign_in::login::LoginForm;

#[derive(Template)]
#[template(path = "account/lapsed.html")]
struct LapsedPage<'a> {
    page: Page<'a>,
    lapsed: Lapsed,
    session: &'a Session,
    /// Where the link "Not now" leads.
    onward: url::Url,
}

pub async fn show(visit: SignedIn, form: Form) -> Reply {
    let mut onward = sites::destination(visit.app(), form.service_url()).await?;
    let Some(lapsed) = lapsed::of(visit.app(), &visit.actor.user).await? else {
        return Ok(redirect(onward));
    };

    if visit.request.path() == lapsed::NEEDED_PATH {
        // The page that needs the role would only send the user back here.
        onward = sites::destination(visit.app(), "/account").await?;
    }

    let session = &visit.actor.session;
    visit.without_navigation()?.show(&form, |page| LapsedPage { page, lapsed, session, onward })
}
