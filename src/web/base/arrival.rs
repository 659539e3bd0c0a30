//! Notices a page that came through a proxy which we do not trust, or under another host than ours.

use actix_web::http::Version;

use super::request::Visit;
use crate::model::admin::proxy::Arrival;
use crate::model::sites::destination;
use crate::service::admin::proxy_warnings;
use crate::web::routes;

/// Returns `None` unless a person is opening a page. Probes, proxies' checks and sites' back ends
/// may rightly call us by any address.
fn of(visit: &Visit) -> Option<Arrival<'_>> {
    if !routes::shows_pages(visit.request.path()) || !visit.is_page() {
        return None;
    }
    let is_from_own_page = visit.header("sec-fetch-site") == Some("same-origin");
    Some(Arrival {
        peer: visit.request.peer_addr()?.ip(),
        host: visit.header("host").unwrap_or_default(),
        forwarded_host: visit.header("x-forwarded-host"),
        has_forwarded_for: visit.header("x-forwarded-for").is_some(),
        is_old_http: visit.request.version() == Version::HTTP_10,
        own_origin: visit.header("origin").filter(|_| is_from_own_page),
    })
}

pub fn notice(visit: &Visit) {
    if let Some(arrival) = of(visit) {
        proxy_warnings::notice(visit.app(), &arrival);
    }
}

/// If the visitor is under another host than ours, returns where they should go on.
pub fn right_address(visit: &Visit, service_url: &str) -> Option<String> {
    let home = &visit.app().settings.home;
    of(visit)?.wrong_host(home)?;

    let can_be_opened_again = visit.request.method().is_safe() && visit.target().starts_with('/');
    if can_be_opened_again {
        return Some(home.url(visit.target()));
    }
    Some(home.url(&destination::link("/login", service_url)))
}
