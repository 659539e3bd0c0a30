//! Forward-auth: a proxy in front of a site asks us about each request before it lets it through.
//!
//! This file answers at `/auth/verify` and `/auth/forward`; start with `answer`. `original_request`
//! reads the proxy's headers, and `rules` is the page where owners say who may open which path.

mod original_request;
pub mod rules;

use std::borrow::Cow;
use std::fmt::Display;

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use actix_web::http::header::{ContentType, HeaderName, LOCATION};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde_json::json;

use self::original_request::OriginalRequest;
use crate::model::message::message;
use crate::model::sites::destination;
use crate::model::switch::Switch;
use crate::service::forward_auth::checked_sessions::CheckedSession;
use crate::service::forward_auth::{self, Request, Verdict};
use crate::web::Reply;
use crate::web::base::cookies::{self, Name};
use crate::web::base::request::Visit;
use crate::web::base::typed_form::typed_form;

/// With a full cookie beside it, this fits the buffer that the nginx snippet sets.
const MAX_GROUPS_LEN: usize = 48 * 1024;

/// What is percent-encoded in a user's name. So is all that is not ASCII, which is unsafe in a header.
const UNSAFE: &AsciiSet = &CONTROLS.add(b'%');

/// The headers that tell a site who the user is.
const USER_HEADERS: [&str; 5] =
    ["remote-id", "remote-user", "remote-email", "remote-name", "remote-groups"];

/// The `Cache-Control` for the site's reply. nginx cannot work it out inside a server block.
const SITE_CACHE_CONTROL: &str = "x-site-cache-control";

typed_form! {
    /// What a snippet adds to our address.
    struct ProxyQuery {
        ask_for_access: bool,
    }
}

/// For nginx, which turns our 401 into a redirect by itself.
pub async fn verify(visit: Visit) -> Reply {
    answer(&visit, StatusCode::UNAUTHORIZED).await
}

/// For proxies that pass our answer on to the browser.
pub async fn forward(visit: Visit) -> Reply {
    answer(&visit, StatusCode::FOUND).await
}

/// `sign_in_status` is the status of the answer that sends a browser to one of our pages.
async fn answer(visit: &Visit, sign_in_status: StatusCode) -> Reply {
    if brings_own_user_header(visit) {
        return Ok(deny(message!("A request must not bring Remote-User or a header like it.")));
    }
    let original = match OriginalRequest::of(visit) {
        Ok(original) => original,
        Err(why) => return Ok(deny(why)),
    };
    let Some(host) = original.host() else {
        return Ok(deny(message!("The proxy named no valid host and path.")));
    };

    let is_preflight = original_request::is_preflight(visit);
    let request = Request { host: &host, path: original.path(), is_preflight };
    let cache = &visit.state.checked_sessions;
    let verdict = forward_auth::judge(visit.app(), cache, request, cookies::as_sent(visit)).await?;

    let lead_to = |path| {
        let link = destination::link(path, &original.url(visit));
        let location = visit.app().settings.home.url(&link);
        HttpResponse::build(sign_in_status).insert_header((LOCATION, location)).finish()
    };
    let response = match verdict {
        Verdict::Allow { checked, groups, is_public } => {
            // A cache may keep a public file, and with it a cookie, for other visitors.
            let renewal = Switch::on_if(!is_public || visit.is_page());
            allow(visit, checked.as_deref(), &groups, renewal)
        }
        Verdict::LacksRole(_) if visit.is_page() && offers_to_ask(visit) => lead_to("/access"),
        Verdict::LacksRole(why) | Verdict::Deny(why) => deny(why),
        Verdict::SignIn(path) if visit.is_page() => lead_to(path),
        Verdict::SignIn(_) => {
            let why = message!("Sign in first.");
            HttpResponse::Unauthorized().json(json!({"err": true, "msg": why}))
        }
    };
    Ok(response)
}

/// Whether the proxy wants a user who lacks a role led to `/access`. Without that they get 403.
fn offers_to_ask(visit: &Visit) -> bool {
    let ProxyQuery { ask_for_access } = visit.query().read();
    ask_for_access
}

/// nginx replaces a visitor's own `Remote-User` only in the locations that say so, and hands it to
/// all others. So it asks us to refuse such a request, which covers the whole server.
fn brings_own_user_header(visit: &Visit) -> bool {
    let headers = visit.request.headers();
    if !headers.contains_key("x-refuse-remote-headers") {
        return false;
    }
    headers.keys().any(|name| {
        // PHP and other CGI programs read `Remote_User` and `Remote.User` as `Remote-User`.
        let name = name.as_str().replace(['_', '.'], "-");
        USER_HEADERS.contains(&name.as_str())
    })
}

/// Answers in plain text, since the browser shows it at the site's address, where our styles are not.
fn deny(why: impl Display) -> HttpResponse {
    HttpResponse::Forbidden().content_type(ContentType::plaintext()).body(format!("{why}\n"))
}

/// Lets the request through. With `renewal` on, a token that was renewed is set as a cookie.
fn allow(
    visit: &Visit,
    checked: Option<&CheckedSession>,
    groups: &str,
    renewal: Switch,
) -> HttpResponse {
    let mut response = HttpResponse::Ok();
    if renewal.is_on()
        && let Some(checked) = checked
        && let Some((token, expires)) = &checked.renewed
    {
        let lifetime = expires.since(visit.app().now());
        cookies::set(visit, Name::Token, token, Some(lifetime));
        response.insert_header((SITE_CACHE_CONTROL, "private, no-store"));
    }

    // Each header is sent even if it is empty, so that the proxy overwrites the visitor's own.
    let user_id = checked.map_or("", |checked| &checked.user_id);
    let username = checked.map_or("", |checked| &checked.username);
    let email = checked.map_or("", |checked| &checked.email);
    let name = checked.map_or("", |checked| &checked.name);
    let encoded_name = Cow::from(utf8_percent_encode(name, UNSAFE));
    for (header, value) in [
        ("remote-id", user_id),
        ("remote-user", username),
        ("remote-email", email),
        ("remote-name", &encoded_name),
        ("remote-groups", groups_that_fit(groups)),
    ] {
        response.insert_header((HeaderName::from_static(header), value));
    }
    response.finish()
}

/// Cuts a list that is too long for the header after the last whole name that fits.
fn groups_that_fit(groups: &str) -> &str {
    let Some(head) = groups.get(..=MAX_GROUPS_LEN) else { return groups };
    match head.rsplit_once(',') {
        Some((whole_names, _)) => whole_names,
        None => groups,
    }
}
