//! `/auth/verify` and `/auth/forward`, which proxies call for each request to a site.

pub mod rules;

use std::borrow::Cow;

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use actix_web::http::header::{ContentType, HeaderName, LOCATION};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use crate::model::host;
use crate::model::sites::destination;
use crate::service::forward_auth::checked_sessions::CheckedSession;
use crate::service::forward_auth::{self, Request, Verdict};
use crate::web::Reply;
use crate::web::base::cookies::{self, Name};
use crate::web::base::request::Visit;

/// With a full cookie beside it, this fits the buffer that the nginx snippet sets.
const MAX_GROUPS_LEN: usize = 48 * 1024;

/// A header holds only ASCII safely. All beyond it is encoded too.
const UNSAFE: &AsciiSet = &CONTROLS.add(b'%');

const IDENTITY_HEADERS: [&str; 5] =
    ["remote-id", "remote-user", "remote-email", "remote-name", "remote-groups"];

/// The `Cache-Control` for the site's reply. nginx cannot work it out inside a server block.
const SITE_CACHE_CONTROL: &str = "x-site-cache-control";

/// The request that the proxy holds.
struct Original<'a> {
    scheme: &'a str,
    authority: &'a str,
    target: &'a str,
}

impl<'a> Original<'a> {
    /// A proxy sets one kind of header and may pass the visitor's own copy of the other kind, so
    /// if both are there they must agree.
    fn of(visit: &'a Visit) -> Result<Self, &'static str> {
        let forwarded =
            single(visit, "x-forwarded-uri")?.map(|target| -> Result<Self, &'static str> {
                let authority = single(visit, "x-forwarded-host")?.unwrap_or_default();
                let is_plain = matches!(visit.header("x-forwarded-proto"), Some("http" | "ws"));
                Ok(Self { scheme: if is_plain { "http" } else { "https" }, authority, target })
            });
        let whole = single(visit, "x-original-url")?
            .map(|url| Self::parse(url).ok_or("X-Original-URL is no URL."));
        match (forwarded.transpose()?, whole.transpose()?) {
            (Some(a), Some(b)) if a.target != b.target || a.host() != b.host() => {
                Err("X-Original-URL and the X-Forwarded headers disagree.")
            }
            (Some(original), _) | (_, Some(original)) => Ok(original),
            (None, None) => Err("The proxy sent neither X-Original-URL nor X-Forwarded-Uri. \
                If a second proxy removes them on the way, ask at an address behind that one."),
        }
    }

    /// By hand, since a URL parser would tidy the path, and hide how it was spelled.
    fn parse(url: &'a str) -> Option<Self> {
        let (scheme, rest) = url.split_once("://")?;
        let (authority, target) = rest.find('/').map_or((rest, "/"), |slash| rest.split_at(slash));
        Some(Self { scheme, authority, target })
    }

    fn host(&self) -> Option<String> {
        host_of(self.authority).filter(|_| self.target.starts_with('/'))
    }

    /// Where to come back to. The visitor's own `Host` may add the port, but decides nothing else.
    fn url(&self, visit: &Visit) -> String {
        let authority = visit.header("x-original-host").filter(|own| host_of(own) == self.host());
        format!("{}://{}{}", self.scheme, authority.unwrap_or(self.authority), self.target)
    }
}

fn host_of(authority: &str) -> Option<String> {
    let (name, port) = authority.split_once(':').unwrap_or((authority, "0"));
    host::normalise(name).filter(|_| port.parse::<u16>().is_ok())
}

fn single<'a>(visit: &'a Visit, name: &'static str) -> Result<Option<&'a str>, &'static str> {
    let mut values = visit.request.headers().get_all(HeaderName::from_static(name));
    match (values.next().map(|value| std::str::from_utf8(value.as_bytes())), values.next()) {
        (None, _) => Ok(None),
        (Some(Ok(text)), None) => Ok(Some(text).filter(|text| !text.is_empty())),
        _ => Err("A header that names the request is repeated, or is not UTF-8."),
    }
}

fn is_preflight(visit: &Visit) -> bool {
    let headers = visit.request.headers();
    let mut methods =
        headers.get_all("x-forwarded-method").chain(headers.get_all("x-original-method"));
    headers.contains_key("access-control-request-method")
        && methods.next().is_some_and(|method| method == "OPTIONS")
        && methods.all(|method| method == "OPTIONS")
}

/// nginx replaces a visitor's identity headers only in the locations that say so, and hands them to
/// all others. So it asks us to refuse such a request, which covers the whole server.
fn has_unwanted_identity(visit: &Visit) -> bool {
    let headers = visit.request.headers();
    // PHP and other CGI programs read `Remote_User` and `Remote.User` as `Remote-User`.
    let names_a_user =
        |name: &HeaderName| IDENTITY_HEADERS.contains(&&*name.as_str().replace(['_', '.'], "-"));
    headers.contains_key("x-refuse-remote-headers") && headers.keys().any(names_a_user)
}

pub async fn verify(visit: Visit) -> Reply {
    answer(&visit, StatusCode::UNAUTHORIZED).await
}

/// For proxies that pass our answer on to the browser.
pub async fn forward(visit: Visit) -> Reply {
    answer(&visit, StatusCode::FOUND).await
}

async fn answer(visit: &Visit, for_pages: StatusCode) -> Reply {
    if has_unwanted_identity(visit) {
        return Ok(deny("A request must not bring Remote-User or a header like it.".into()));
    }
    let original = match Original::of(visit) {
        Ok(original) => original,
        Err(cause) => return Ok(deny(cause.into())),
    };
    let Some(host) = original.host() else {
        return Ok(deny("The proxy named no valid host and path.".into()));
    };
    let path = original.target.split('?').next().unwrap_or_default();
    let request = Request { host: &host, path, is_preflight: is_preflight(visit) };
    Ok(
        match forward_auth::judge(
            visit.app(),
            &visit.state.checked_sessions,
            request,
            cookies::as_sent(visit),
        )
        .await?
        {
            // A cache may keep a public file, and with it a cookie, for other visitors.
            Verdict::Allow { checked, groups, is_public } => {
                allow(visit, checked.as_deref(), &groups, !is_public || visit.is_page())
            }
            Verdict::Deny(why) => deny(why),
            Verdict::SignIn(path) if visit.is_page() => {
                let login = destination::link(path, &original.url(visit));
                HttpResponse::build(for_pages)
                    .insert_header((LOCATION, visit.app().settings.home.url(&login)))
                    .finish()
            }
            Verdict::SignIn(_) => HttpResponse::Unauthorized()
                .json(serde_json::json!({"err": true, "msg": "Sign in first."})),
        },
    )
}

/// Plain text, since the browser shows it at the site's address, where our styles are not.
fn deny(why: String) -> HttpResponse {
    HttpResponse::Forbidden().content_type(ContentType::plaintext()).body(why + "\n")
}

/// Every header is always there, if empty, so that a proxy overwrites the visitor's own.
fn allow(
    visit: &Visit,
    checked: Option<&CheckedSession>,
    groups: &str,
    may_renew: bool,
) -> HttpResponse {
    let mut response = HttpResponse::Ok();
    if let Some((jwt, expires)) =
        checked.filter(|_| may_renew).and_then(|checked| checked.renewed.as_ref())
    {
        cookies::set(visit, Name::Token, jwt, Some(expires.since(visit.app().now())));
        response.insert_header((SITE_CACHE_CONTROL, "private, no-store"));
    }
    let field = |of: fn(&CheckedSession) -> &str| checked.map_or("", of);
    for (name, value) in [
        ("remote-id", field(|checked| &checked.user_id)),
        ("remote-user", field(|checked| &checked.username)),
        ("remote-email", field(|checked| &checked.email)),
        ("remote-name", &Cow::from(utf8_percent_encode(field(|checked| &checked.name), UNSAFE))),
        ("remote-groups", cut(groups)),
    ] {
        response.insert_header((HeaderName::from_static(name), value));
    }
    response.finish()
}

fn cut(groups: &str) -> &str {
    groups
        .get(..=MAX_GROUPS_LEN)
        .and_then(|head| head.rsplit_once(','))
        .map_or(groups, |(fitting, _)| fitting)
}
