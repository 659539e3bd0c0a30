//! Works out from a proxy's headers which request it is asking about.

use actix_web::http::header::HeaderName;

use crate::model::host;
use crate::model::message::{Message, message};
use crate::web::base::request::Visit;

/// The visitor's request to the site, which the proxy holds until we answer.
pub struct OriginalRequest<'a> {
    scheme: &'a str,
    /// The host, with or without a port.
    authority: &'a str,
    /// The path and the query.
    target: &'a str,
}

impl<'a> OriginalRequest<'a> {
    /// A proxy sets one kind of header and may pass the visitor's own copy of the other kind, so
    /// if both are there they must agree.
    pub fn of(visit: &'a Visit) -> Result<Self, Message> {
        let forwarded_uri = single_header(visit, "x-forwarded-uri")?;
        let original_url = single_header(visit, "x-original-url")?;

        match (forwarded_uri, original_url) {
            (Some(target), None) => Self::from_forwarded_headers(visit, target),
            (None, Some(url)) => Self::from_url(url),
            (Some(target), Some(url)) => {
                let forwarded = Self::from_forwarded_headers(visit, target)?;
                let original = Self::from_url(url)?;
                if forwarded.target != original.target || forwarded.host() != original.host() {
                    return Err(message!("X-Original-URL and the X-Forwarded headers disagree."));
                }
                Ok(forwarded)
            }
            (None, None) => Err(message!(
                "The proxy sent neither X-Original-URL nor X-Forwarded-Uri. \
                If a second proxy removes them on the way, ask at an address behind that one."
            )),
        }
    }

    fn from_forwarded_headers(visit: &'a Visit, target: &'a str) -> Result<Self, Message> {
        let authority = single_header(visit, "x-forwarded-host")?.unwrap_or_default();
        let scheme = match visit.header("x-forwarded-proto") {
            Some("http" | "ws") => "http",
            _ => "https",
        };
        Ok(Self { scheme, authority, target })
    }

    /// Splits the URL by hand, since a URL parser would tidy the path and hide how it was spelled.
    fn from_url(url: &'a str) -> Result<Self, Message> {
        let Some((scheme, rest)) = url.split_once("://") else {
            return Err(message!("X-Original-URL is no URL."));
        };
        let (authority, target) = match rest.find('/') {
            Some(slash) => rest.split_at(slash),
            None => (rest, "/"),
        };
        Ok(Self { scheme, authority, target })
    }

    /// Returns the host without its port, or `None` if the host or the path is not valid.
    pub fn host(&self) -> Option<String> {
        if !self.target.starts_with('/') {
            return None;
        }
        host_of(self.authority)
    }

    pub fn path(&self) -> &'a str {
        self.target.split('?').next().unwrap_or_default()
    }

    /// Returns the URL to come back to after signing in. The visitor's own `Host` may add the port,
    /// but decides nothing else.
    pub fn url(&self, visit: &Visit) -> String {
        let authority = match visit.header("x-original-host") {
            Some(visitors_own) if host_of(visitors_own) == self.host() => visitors_own,
            _ => self.authority,
        };
        format!("{}://{authority}{}", self.scheme, self.target)
    }
}

fn host_of(authority: &str) -> Option<String> {
    let (name, port) = authority.split_once(':').unwrap_or((authority, "0"));
    if port.parse::<u16>().is_err() {
        return None;
    }
    host::normalise(name)
}

/// Returns a header that may be sent only once. An empty one counts as absent.
fn single_header<'a>(visit: &'a Visit, name: &'static str) -> Result<Option<&'a str>, Message> {
    let mut values = visit.request.headers().get_all(HeaderName::from_static(name));
    let Some(value) = values.next() else { return Ok(None) };
    let is_repeated = values.next().is_some();

    match std::str::from_utf8(value.as_bytes()) {
        Ok("") if !is_repeated => Ok(None),
        Ok(text) if !is_repeated => Ok(Some(text)),
        _ => Err(message!("A header that names the request is repeated, or is not UTF-8.")),
    }
}

/// Whether the visitor's request is a CORS preflight. Every header that names its method must say so.
pub fn is_preflight(visit: &Visit) -> bool {
    let headers = visit.request.headers();
    if !headers.contains_key("access-control-request-method") {
        return false;
    }

    let forwarded = headers.get_all("x-forwarded-method");
    let original = headers.get_all("x-original-method");
    let methods: Vec<_> = forwarded.chain(original).collect();
    !methods.is_empty() && methods.iter().all(|method| *method == "OPTIONS")
}
