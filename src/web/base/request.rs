//! The request, as handlers see it.

use std::future::{Ready, ready};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};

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
use super::{cookies, journey};
use crate::model::id::{RoleId, SessionId, SiteId, UserId};
use crate::service::{Actor, App, Error, Source, sessions};
use crate::web::{State, routes};

pub const CONFIRMED: &str = "confirmed";

/// In a request's extensions, it replaces what `Visit::return_path` would work out.
pub struct ReturnPath(pub String);

pub struct Visit {
    pub request: HttpRequest,
    pub(in crate::web) state: Data<State>,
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
        Ok(Self { request: request.clone(), state: state.clone(), params, actor: None })
    }

    pub fn app(&self) -> &App {
        &self.state.app
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.request.headers().get(name)?.to_str().ok()
    }

    /// A part of the path, decoded, by its name in the route.
    pub fn param(&self, name: &str) -> &str {
        self.params.iter().find(|(own, _)| own == name).map_or("", |(_, value)| value)
    }

    /// The site that the route's path names. The next three are alike.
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

    fn credentials(&self, scheme: &str) -> Option<&str> {
        let (named, value) = self.header("authorization")?.split_once(' ')?;
        named.eq_ignore_ascii_case(scheme).then(|| value.trim())
    }

    pub fn bearer(&self) -> Option<&str> {
        self.credentials("bearer")
    }

    /// A name and a password.
    pub fn basic(&self) -> Option<(String, String)> {
        let text = String::from_utf8(STANDARD.decode(self.credentials("basic")?).ok()?).ok()?;
        text.split_once(':').map(|(name, password)| (name.into(), password.into()))
    }

    pub fn source(&self) -> Source {
        let peer = self.request.peer_addr().map_or(Ipv4Addr::UNSPECIFIED.into(), |peer| peer.ip());
        let forwarded: Vec<_> = self
            .request
            .headers()
            .get_all("x-forwarded-for")
            .map(|v| String::from_utf8_lossy(v.as_bytes()))
            .collect();
        Source {
            address: client_address(
                peer,
                &forwarded.join(","),
                &self.app().settings.trusted_proxies,
            ),
            user_agent: self.header("user-agent").unwrap_or_default().to_owned(),
            may_be_asked: !self.is_confirmed() && !self.wants_json(),
            host_cookies: cookies::values(self, cookies::Name::Host),
            browser_cookies: cookies::values(self, cookies::Name::BrowserId),
        }
    }

    /// Whether this is the answer to the page that `Error::Unsure` leads to.
    pub fn is_confirmed(&self) -> bool {
        self.request.query_string() == CONFIRMED
    }

    /// Sibling subdomains count as foreign. A request with neither header is no browser's.
    pub fn is_cross_origin(&self) -> bool {
        let headers = self.request.headers();
        match headers.get("sec-fetch-site") {
            Some(site) => site != "same-origin" && site != "none",
            None => headers
                .get("origin")
                .is_some_and(|origin| origin != self.app().settings.home.origin()),
        }
    }

    /// For pages that serve visitors and signed-in users alike.
    pub async fn try_actor(&self) -> Result<Option<Actor>, WebError> {
        match sessions::actor(self.app(), &cookies::presented(self), self.source()).await {
            Ok((actor, renewed)) => {
                renewed.inspect(|token| cookies::set_token(self, token));
                Ok(Some(actor))
            }
            Err(Error::Unauthenticated(_)) => Ok(None),
            Err(other) => Err(other.into()),
        }
    }

    /// The path and query that were asked for.
    pub fn target(&self) -> &str {
        self.request.uri().path_and_query().map_or("", |here| here.as_str())
    }

    pub fn query(&self) -> Form {
        Form::from_pairs(self.request.query_string().as_bytes())
    }

    /// The page to come back to after signing in: this one, or the one whose form was sent.
    pub fn return_path(&self) -> String {
        if let Some(ReturnPath(path)) = self.request.extensions().get() {
            return path.clone();
        }
        if self.request.method().is_safe() {
            return self.target().to_owned();
        }
        let referer = self
            .header("referer")
            .and_then(|url| url.strip_prefix(self.app().settings.home.origin()));
        journey::unmarked(referer.filter(|path| path.starts_with('/')).unwrap_or_default())
    }

    /// Only a page can follow a redirect to the sign-in form. A script wants a plain 401.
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

/// Walks the chain from our end, for as long as each hop is a proxy that we trust.
fn client_address(peer: IpAddr, forwarded: &str, trusted: &[IpNet]) -> IpAddr {
    let mut address = peer.to_canonical();
    for hop in forwarded.rsplit(',').map(str::trim) {
        let next =
            hop.parse::<IpAddr>().or_else(|_| hop.parse::<SocketAddr>().map(|socket| socket.ip()));
        match next {
            Ok(next) if trusted.iter().any(|network| network.contains(&address)) => {
                address = next.to_canonical()
            }
            _ => break,
        }
    }
    address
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
        let (actor, renewed) =
            sessions::actor(visit.app(), &cookies::presented(&visit), visit.source()).await?;
        if let Some(token) = renewed {
            cookies::set_token(&visit, &token);
        }
        visit.actor = Some(actor.clone());
        Ok(Self { visit, actor })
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
        client_address(peer.parse().unwrap(), forwarded, &["127.0.0.0/8".parse().unwrap()])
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
