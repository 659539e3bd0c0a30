//! Reading and setting cookies. Those that a handler sets are collected, and sent with any reply.

use std::time::Duration;

use actix_web::HttpMessage;
use actix_web::http::header::{COOKIE, HeaderMap, HeaderValue, SET_COOKIE};
use cookie::Cookie;

use super::request::Visit;
use crate::crypto::secret;
use crate::model::cookie::values_in;
use crate::model::settings::Home;
use crate::model::time::{DAY, MINUTE};
use crate::service::sessions::tokens::Token;
use crate::service::sessions::{Presented, casi};
use crate::service::sign_in::door::Credentials;

/// How many cookies of one name are looked at. Each costs a signature check or a database read.
const MAX_VALUES: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub enum Name {
    /// The signed token that all sites under the cookie domain share.
    Token,
    /// Gets a new token once the last has run out. Sites share it too.
    Remember,
    /// Proves the session at our own pages. No other site is sent it.
    Host,
    /// Ties an unfinished flow to the browser that began it.
    Browser,
    /// Outlasts sessions, so that a sign-out finds the sites that they opened in this browser.
    BrowserId,
    /// Shows that the first step of a sign-in has been passed, while the second is asked for, or
    /// the club rules are shown.
    Pending,
    /// A message for the next page.
    Note,
    /// Ties the answer to a form to the browser that sent it. It outlasts a sign-out.
    Forms,
    /// Changes with each answer to a form, and so shows whether that answer has arrived.
    Receipt,
    /// The way of signing in that was used last.
    Method,
    /// The id of whoever was signed in and has not signed out.
    User,
    /// The email address of a sign-in that is under way.
    Address,
    /// The secret of a join link that was opened here, until someone signs in.
    JoinLink,
}

impl Name {
    fn text(self, home: &Home) -> &'static str {
        // Browsers accept the `__Host-` prefix only over HTTPS.
        let host_only = |name: &'static str| {
            if home.is_secure() { name } else { name.trim_start_matches("__Host-") }
        };

        match self {
            Self::Token => "token",
            Self::Remember => "rememberme",
            Self::Host => host_only("__Host-lanyard"),
            Self::Browser => host_only("__Host-lanyard-flow"),
            Self::BrowserId => host_only("__Host-lanyard-browser"),
            Self::Pending => host_only("__Host-lanyard-step"),
            Self::Note => host_only("__Host-lanyard-note"),
            Self::Forms => host_only("__Host-lanyard-forms"),
            Self::Receipt => host_only("__Host-lanyard-receipt"),
            Self::Method => host_only("__Host-lanyard-method"),
            Self::User => host_only("__Host-lanyard-user"),
            Self::Address => host_only("__Host-lanyard-address"),
            Self::JoinLink => host_only("__Host-lanyard-join"),
        }
    }
}

/// The `Set-Cookie` headers that are waiting for the reply to a request.
#[derive(Default)]
struct Jar(Vec<(Name, String)>);

/// Returns the values of the request's cookies of this name. A browser can hold several.
pub fn values(visit: &Visit, name: Name) -> Vec<String> {
    let name = name.text(&visit.app().settings.home);
    let headers = visit.request.headers().get_all(COOKIE);
    headers
        .flat_map(|header| values_in(header.as_bytes(), name))
        .take(MAX_VALUES)
        .map(str::to_owned)
        .collect()
}

/// Returns the cookies that may prove a session, with a `rememberme` in CASI's format unwrapped.
pub fn presented(visit: &Visit) -> Presented {
    let mut presented = as_sent(visit);
    casi::unwrap_remember(visit.app(), &mut presented);
    presented
}

/// Returns the cookies that may prove a session, just as the browser sent them.
pub fn as_sent(visit: &Visit) -> Presented {
    Presented {
        tokens: values(visit, Name::Token),
        remember: values(visit, Name::Remember),
        host: values(visit, Name::Host),
    }
}

/// With no `max_age`, the cookie lasts until the browser closes.
pub fn set(visit: &Visit, name: Name, value: &str, max_age: Option<Duration>) {
    let home = &visit.app().settings.home;
    let mut cookie = Cookie::new(name.text(home), value);
    cookie.set_path("/");
    cookie.set_http_only(true);
    cookie.set_secure(home.is_secure());
    cookie.set_max_age(max_age.and_then(|age| age.try_into().ok()));
    let is_shared_with_sites = matches!(name, Name::Token | Name::Remember);
    if is_shared_with_sites && let Some(domain) = &home.cookie_domain {
        cookie.set_domain(domain);
    }

    let mut extensions = visit.request.extensions_mut();
    let jar = &mut extensions.get_or_insert_with(Jar::default).0;
    jar.retain(|(other, _)| *other != name);
    // `SameSite` goes last, since some HTTP libraries split a folded Set-Cookie header at "Lax,".
    jar.push((name, format!("{cookie}; SameSite=Lax")));
}

pub fn clear(visit: &Visit, name: Name) {
    set(visit, name, "", Some(Duration::ZERO));
}

pub fn clear_if_sent(visit: &Visit, name: Name) {
    if !values(visit, name).is_empty() {
        clear(visit, name);
    }
}

/// Adds the cookies that were set during this request to the headers of its reply.
pub fn flush(visit: &Visit, headers: &mut HeaderMap) {
    let jar = visit.request.extensions_mut().remove::<Jar>().unwrap_or_default();
    for (_, cookie) in jar.0 {
        if let Ok(value) = HeaderValue::try_from(cookie) {
            headers.append(SET_COOKIE, value);
        }
    }
}

pub fn set_token(visit: &Visit, token: &Token) {
    set(visit, Name::Token, &token.jwt, Some(token.lifetime));
    if let Some(remember) = &token.remember {
        set(visit, Name::Remember, &remember.value, remember.lifetime);
    }
}

pub fn sign_in(visit: &Visit, credentials: &Credentials) {
    set_token(visit, &credentials.token);
    let lifetime = credentials.token.remember.as_ref().and_then(|remember| remember.lifetime);
    set(visit, Name::Host, &credentials.host, lifetime);
}

pub fn sign_out(visit: &Visit) {
    for name in [Name::Token, Name::Remember, Name::Host] {
        clear(visit, name);
    }
    // What was begun in this browser must not pass to its next user.
    for name in [Name::Browser, Name::User, Name::Address, Name::JoinLink] {
        clear_if_sent(visit, name);
    }
}

/// Returns the first value of this cookie that `secret::generate` could have made.
pub fn random_value(visit: &Visit, name: Name) -> Option<String> {
    values(visit, name).into_iter().find(|value| value.len() == 32)
}

/// Returns the value that `mark_browser` gave this browser, if it has one.
pub fn browser(visit: &Visit) -> Option<String> {
    random_value(visit, Name::Browser)
}

/// Gives the browser a random value that ties a flow to it, and returns that value. A browser that
/// already has one keeps it, so that flows in several tabs all work.
pub fn mark_browser(visit: &Visit) -> String {
    let value = browser(visit).unwrap_or_else(secret::generate);
    set(visit, Name::Browser, &value, Some(7 * DAY));
    value
}

pub fn leave_note(visit: &Visit, key: &str) {
    set(visit, Name::Note, key, Some(MINUTE));
}

pub fn take_note(visit: &Visit) -> Option<String> {
    let key = values(visit, Name::Note).pop()?;
    clear(visit, Name::Note);
    Some(key)
}
