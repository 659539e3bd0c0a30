//! When Back brings a browser to a one-time page that it has used, leads it on to where that page
//! led.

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

/// Returns `None` unless this is a one-time page or a provider's callback.
fn key(visit: &Visit) -> Option<String> {
    let state = callback_state(visit);
    if state.is_none() && !routes::is_one_time(&visit.request.match_pattern()?) {
        return None;
    }

    let browser = form_id::browser(visit)?;
    let path = visit.request.path();
    Some(format!("used {browser} {path} {}", state.unwrap_or_default()))
}

/// Remembers where the page led. Only the address is kept, so whoever follows it again gets no
/// cookies.
pub(super) async fn record(visit: &Visit, response: &HttpResponse) -> Result<()> {
    let Some(key) = key(visit) else { return Ok(()) };
    let location = response.headers().get(LOCATION).and_then(|value| value.to_str().ok());
    let Some(location) = location else { return Ok(()) };

    memos::put(visit.app(), &key, &location, HOUR).await
}

/// Returns a redirect to where the page led before, if `status` says that the page is used up.
pub(super) async fn lead_on(visit: &Visit, status: StatusCode) -> Result<Option<HttpResponse>> {
    let is_spent = status == StatusCode::GONE
        || (status == StatusCode::BAD_REQUEST && routes::is_callback(visit.request.path()));
    if !is_spent {
        return Ok(None);
    }

    let Some(key) = key(visit) else { return Ok(None) };
    let location = memos::get::<String>(visit.app(), &key).await?;
    Ok(location.map(redirect))
}
