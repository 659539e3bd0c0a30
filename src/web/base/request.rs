//! The request, as handlers see it.

use std::future::{Ready, ready};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::Arc;

use actix_web::dev::Payload;
use actix_web::web::Data;
use actix_web::{FromRequest, HttpMessage, HttpRequest};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use futures_util::future::LocalBoxFuture;
use ipnet::IpNet;
use percent_encoding::percent_decode_str;

use super::error::WebError;
use super::form::Form;
use super::shared_forms::ConfirmationQuery;
use super::typed_form::Named;
use super::{cookies, journey};
use crate::model::id::{RoleId, SessionId, SiteId, UserId};
use crate::service::{Actor, App, Error, Source, sessions};
use crate::web::{State, routes};

/// Put this into a request's extensions to choose what `Visit::return_path` returns.
pub struct ReturnPath(pub String);

/// One HTTP request, together with the running server that it came to.
///
/// A handler takes it as an argument to read headers, cookies and parts of the path, to reach the
/// services through `app`, and to answer with a page. The visitor need not be signed in: a handler
/// for signed-in users takes [`SignedIn`] instead.
pub struct Visit {
    pub request: HttpRequest,
    pub(in crate::web) state: Data<State>,
    /// The server under the settings that held when the request came.
    pub(in crate::web) app: Arc<App>,
    /// The name and the decoded value of each `{part}` of the route.
    params: Vec<(String, String)>,
    /// Set once the visitor is known to be signed in.
    pub actor: Option<Actor>,
}

impl Visit {
    pub fn of(request: &HttpRequest) -> Result<Self, WebError> {
        let state = request
            .app_data::<Data<State>>()
            .ok_or_else(|| Error::from(anyhow::anyhow!("no app state")))?;

        // The router leaves %25, %2B and %2F as they are, so this decodes nothing twice.
        let decode = |(name, value): (&str, &str)| {
            (name.to_owned(), percent_decode_str(value).decode_utf8_lossy().into_owned())
        };
        let params = request.match_info().iter().map(decode).collect();

        let app = state.instance.app();
        Ok(Self { request: request.clone(), state: state.clone(), app, params, actor: None })
    }

    pub fn app(&self) -> &App {
        &self.app
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.request.headers().get(name)?.to_str().ok()
    }

    /// Returns the decoded part of the path that the route calls `{name}`.
    pub fn param(&self, name: &str) -> &str {
        self.params.iter().find(|(own, _)| own == name).map_or("", |(_, value)| value)
    }

    /// Returns the id of the site that the path names. The next three do so for other ids.
    pub fn site_id(&self) -> SiteId {
        self.param("client").into()
    }

    pub fn role_id(&self) -> RoleId {
        self.param("role").into()
    }

    pub fn user_id(&self) -> UserId {
        self.param("user").into()
    }

    pub fn session_id(&self) -> SessionId {
        self.param("session").into()
    }

    /// Returns the value of the `Authorization` header, if it uses this scheme.
    fn credentials(&self, scheme: &str) -> Option<&str> {
        let (sent_scheme, value) = self.header("authorization")?.split_once(' ')?;
        if !sent_scheme.eq_ignore_ascii_case(scheme) {
            return None;
        }
        Some(value.trim())
    }

    pub fn bearer(&self) -> Option<&str> {
        self.credentials("bearer")
    }

    /// Returns the name and the password of HTTP Basic authentication.
    pub fn basic(&self) -> Option<(String, String)> {
        let encoded = self.credentials("basic")?;
        let decoded = STANDARD.decode(encoded).ok()?;
        let text = String::from_utf8(decoded).ok()?;
        let (name, password) = text.split_once(':')?;
        Some((name.to_owned(), password.to_owned()))
    }

    /// Returns what the services need to know about the sender, for rate limits and the audit log.
    pub fn source(&self) -> Source {
        Source {
            address: self.address(),
            user_agent: self.header("user-agent").unwrap_or_default().to_owned(),
            may_be_asked: !self.is_confirmed() && !self.wants_json(),
            host_cookies: cookies::values(self, cookies::Name::Host),
            browser_cookies: cookies::values(self, cookies::Name::BrowserId),
        }
    }

    fn address(&self) -> IpAddr {
        let peer = self.request.peer_addr().map_or(Ipv4Addr::UNSPECIFIED.into(), |peer| peer.ip());
        let headers = self.request.headers().get_all("x-forwarded-for");
        let forwarded: Vec<_> =
            headers.map(|header| String::from_utf8_lossy(header.as_bytes())).collect();
        visitor_address(peer, &forwarded.join(","), &self.app().settings.trusted_proxies)
    }

    /// Whether this is the answer to the page that `Error::Unsure` leads to.
    pub fn is_confirmed(&self) -> bool {
        self.request.query_string() == ConfirmationQuery::confirmed.name()
    }

    /// Whether a page of another origin sent this request. A sibling subdomain counts as another.
    /// A request with neither of the two headers is not from a browser, and so not from any page.
    pub fn is_cross_origin(&self) -> bool {
        let headers = self.request.headers();
        if let Some(site) = headers.get("sec-fetch-site") {
            return site != "same-origin" && site != "none";
        }

        let our_origin = self.app().settings.home.origin();
        headers.get("origin").is_some_and(|origin| origin != our_origin)
    }

    /// Returns the signed-in user, if there is one. It is for pages that anyone may open.
    pub async fn try_actor(&self) -> Result<Option<Actor>, WebError> {
        match self.require_actor().await {
            Ok(actor) => Ok(Some(actor)),
            Err(Error::Unauthenticated(_)) => Ok(None),
            Err(other) => Err(other.into()),
        }
    }

    /// Finds the signed-in user. If that renewed their token, the browser is given the new one.
    async fn require_actor(&self) -> Result<Actor, Error> {
        let presented = cookies::presented(self);
        let (actor, renewed) = sessions::actor(self.app(), &presented, self.source()).await?;
        if let Some(token) = renewed {
            cookies::set_token(self, &token);
        }
        Ok(actor)
    }

    /// Returns the path and query that were asked for.
    pub fn target(&self) -> &str {
        self.request.uri().path_and_query().map_or("", |here| here.as_str())
    }

    /// Returns the fields of the query, whatever the method of the request.
    pub fn query(&self) -> Form {
        Form::from_pairs(self.request.query_string().as_bytes())
    }

    /// Returns the page to come back to after signing in: this one, or the one whose form was sent.
    pub fn return_path(&self) -> String {
        if let Some(ReturnPath(path)) = self.request.extensions().get() {
            return path.clone();
        }
        if self.request.method().is_safe() {
            return self.target().to_owned();
        }

        let our_origin = self.app().settings.home.origin();
        let referer = self.header("referer").unwrap_or_default();
        match referer.strip_prefix(our_origin) {
            Some(path) if path.starts_with('/') => journey::unmarked(path),
            _ => String::new(),
        }
    }

    /// Whether the browser is opening a page. Only then can it follow a redirect to the sign-in
    /// form. A script wants a plain 401.
    pub fn is_page(&self) -> bool {
        match self.header("sec-fetch-mode") {
            Some("navigate") => true,
            // A service worker that passes a navigation on makes it "same-origin".
            None | Some("same-origin") => {
                self.header("accept").is_some_and(|kinds| kinds.contains("text/html"))
            }
            Some(_) => false,
        }
    }

    pub fn sent_json(&self) -> bool {
        self.header("content-type")
            .is_some_and(|kind| kind.to_ascii_lowercase().starts_with("application/json"))
    }

    pub fn wants_json(&self) -> bool {
        self.sent_json()
            || routes::is_for_programs(self.request.path())
            || self.bearer().is_some()
            || self.header("accept").is_some_and(|kinds| kinds.starts_with("application/json"))
    }
}

/// Returns the visitor's own address. It walks `X-Forwarded-For` from our end, for as long as each
/// hop is a proxy that we trust.
fn visitor_address(peer: IpAddr, forwarded: &str, trusted: &[IpNet]) -> IpAddr {
    let mut address = peer.to_canonical();
    for hop in forwarded.rsplit(',') {
        let is_trusted = trusted.iter().any(|network| network.contains(&address));
        if !is_trusted {
            break;
        }
        let Some(earlier) = parse_hop(hop.trim()) else { break };
        address = earlier.to_canonical();
    }
    address
}

/// Some proxies add the port to the address.
fn parse_hop(hop: &str) -> Option<IpAddr> {
    if let Ok(address) = hop.parse() {
        return Some(address);
    }
    let with_port: SocketAddr = hop.parse().ok()?;
    Some(with_port.ip())
}

impl FromRequest for Visit {
    type Error = WebError;
    type Future = Ready<Result<Self, WebError>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(Self::of(request))
    }
}

/// A visit by a signed-in user. Anyone else is sent to sign in.
pub struct SignedIn {
    visit: Visit,
    pub actor: Actor,
}

impl SignedIn {
    pub async fn of(mut visit: Visit) -> Result<Self, WebError> {
        let actor = visit.require_actor().await?;
        visit.actor = Some(actor.clone());
        Ok(Self { visit, actor })
    }

    /// Returns the same visit without its user, so that its page looks like a step of signing in.
    pub fn without_navigation(&self) -> Result<Visit, WebError> {
        Visit::of(&self.request)
    }
}

impl std::ops::Deref for SignedIn {
    type Target = Visit;

    fn deref(&self) -> &Visit {
        &self.visit
    }
}

impl FromRequest for SignedIn {
    type Error = WebError;
    type Future = LocalBoxFuture<'static, Result<Self, WebError>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let visit = Visit::of(request);
        Box::pin(async move { Self::of(visit?).await })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn address(peer: &str, forwarded: &str) -> String {
        visitor_address(peer.parse().unwrap(), forwarded, &["127.0.0.0/8".parse().unwrap()])
            .to_string()
    }

    #[test]
    fn only_trusted_hops_are_believed() {
        assert_eq!(address("192.0.2.1", "198.51.100.1"), "192.0.2.1");
        assert_eq!(address("::ffff:127.0.0.1", "198.51.100.1:443, 127.0.0.2"), "198.51.100.1");
        assert_eq!(address("127.0.0.1", "nonsense"), "127.0.0.1");
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn what_the_visitor_sends_changes_nothing(sent in r"(127\.0\.0\.1|198\.51\.100\.7|,| |x){0,6}") {
            prop_assert_eq!(address("127.0.0.1", &format!("{sent}, 192.0.2.1")), "192.0.2.1");
        }
    }
}
