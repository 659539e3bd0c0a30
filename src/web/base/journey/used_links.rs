//! Leads a browser on from a one-time page that it has been through, as it does after Back.

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use actix_web::http::header::LOCATION;

use super::{callback_state, form_id};
use crate::model::time::HOUR;
use crate::service::Result;
use crate::service::base::memos;
use crate::web::base::page::redirect;
use crate::web::base::request::Visit;
use crate::web::routes;

fn key(visit: &Visit) -> Option<String> {
    let state = callback_state(visit);
    if state.is_none() && !routes::is_one_time(&visit.request.match_pattern()?) {
        return None;
    }
    let (browser, path) = (form_id::browser(visit)?, visit.request.path());
    Some(format!("used {browser} {path} {}", state.unwrap_or_default()))
}

/// Remembers where the page led. Only the address: whoever follows it again gets no cookies.
pub(super) async fn record(visit: &Visit, response: &HttpResponse) -> Result<()> {
    let location = response.headers().get(LOCATION).and_then(|value| value.to_str().ok());
    match key(visit).zip(location) {
        Some((key, location)) => memos::put(visit.app(), &key, &location, HOUR).await,
        None => Ok(()),
    }
}

pub(super) async fn lead_on(visit: &Visit, status: StatusCode) -> Result<Option<HttpResponse>> {
    let is_spent = status == StatusCode::GONE
        || (status == StatusCode::BAD_REQUEST && routes::is_callback(visit.request.path()));
    let Some(key) = is_spent.then(|| key(visit)).flatten() else { return Ok(None) };
    Ok(memos::get::<String>(visit.app(), &key).await?.map(redirect))
}
