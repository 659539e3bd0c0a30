//! Turns a page that answers a form into a redirect to that page.
//!
//! Otherwise Back and Reload lead to the browser's "Confirm Form Resubmission". The page is shown
//! at the address that the form was on, so once it is forgotten, that form is what the user gets.

use actix_web::HttpResponse;
use actix_web::dev::ServiceResponse;
use actix_web::http::header::SET_COOKIE;

use super::saved_reply::{SavedReply, Viewer, is_html};
use super::{Marker, best_effort, form_id, to_unmarked_page};
use crate::crypto::secret;
use crate::model::time::MINUTE;
use crate::service::Result;
use crate::service::base::memos;
use crate::web::base::journey;
use crate::web::base::page::redirect;
use crate::web::base::request::Visit;

fn key(visit: &Visit, id: &str) -> String {
    format!("page {} {id}", form_id::browser(visit).unwrap_or_default())
}

/// Stores the page, and returns a redirect to it. Any other reply is returned as it is.
pub(super) async fn redirect_to(
    response: ServiceResponse,
    page: SavedReply,
) -> actix_web::Result<ServiceResponse> {
    let visit = Visit::of(response.request())?;
    if visit.request.method().is_safe() || !is_html(response.response()) || page.status >= 500 {
        return Ok(response);
    }

    let page = page.without_cookies();
    let lifetime = if page.instead_of_secret.is_some() { 2 * MINUTE } else { 15 * MINUTE };
    let id = secret::generate();
    let stored = memos::add(visit.app(), &key(&visit, &id), &page, lifetime).await;
    if best_effort(stored).is_none() {
        return Ok(response);
    }

    let address = page.instead_of_secret.clone().unwrap_or_else(|| address_of_form(&visit));
    let location = Marker::Result.add_to(&address, &id);
    let mut onward = redirect(visit.app().settings.home.url(&location));
    for cookie in response.headers().get_all(SET_COOKIE) {
        onward.headers_mut().append(SET_COOKIE, cookie.clone());
    }
    Ok(response.into_response(onward))
}

fn address_of_form(visit: &Visit) -> String {
    let page = visit.return_path();
    // Browsers cut a long `Referer` down to "/". Most forms post to their own page.
    if page.len() > 1 { page } else { journey::unmarked(visit.target()) }
}

/// Returns the stored page, or a redirect to the plain page if it is gone or is someone else's.
pub(super) async fn show(visit: &Visit, id: &str) -> Result<HttpResponse> {
    let key = key(visit, id);
    let Some(page) = memos::get::<SavedReply>(visit.app(), &key).await? else {
        return Ok(to_unmarked_page(visit));
    };

    let viewer = Viewer::of(visit).await?;
    if !page.is_for(viewer.as_ref()) {
        return Ok(to_unmarked_page(visit));
    }

    if page.instead_of_secret.is_some() {
        memos::remove(visit.app(), &key).await?;
    }
    Ok(page.to_response())
}
