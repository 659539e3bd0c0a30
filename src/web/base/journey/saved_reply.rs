//! A copy of a reply that can be stored, and sent again.

use actix_web::body::MessageBody;
use actix_web::dev::ServiceResponse;
use actix_web::http::StatusCode;
use actix_web::http::header::{CONTENT_TYPE, SET_COOKIE};
use actix_web::{HttpMessage, HttpResponse};
use serde::{Deserialize, Serialize};

use crate::model::id::SessionId;
use crate::model::sites::role::Power;
use crate::service::{Error, Result, sessions};
use crate::web::base::cookies;
use crate::web::base::request::Visit;

const MAX_BYTES: usize = 512 * 1024;

/// Smaller, since anyone can make us store a reply without signing in.
const MAX_BYTES_SIGNED_OUT: usize = 48 * 1024;

/// Put this into a request's extensions to say that its page shows a secret only once.
pub struct HoldsSecret {
    /// The page that Reload and Back lead to from then on.
    pub afterwards: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct SavedReply {
    pub status: u16,
    pub headers: Vec<(String, String)>,
    body: String,
    /// `None` if nobody was signed in.
    viewer: Option<Viewer>,
    /// Set if the page holds a secret: the page to show once it has been seen.
    pub instead_of_secret: Option<String>,
}

impl SavedReply {
    /// Gives the response back, with a copy unless it is a stream or too large.
    pub fn of(
        response: ServiceResponse,
        viewer: Option<Viewer>,
    ) -> (ServiceResponse, Option<Self>) {
        let (response, body) = with_text(response);
        let Some(body) = body else { return (response, None) };

        let mut headers = Vec::new();
        for (name, value) in response.headers() {
            let value = value.to_str().unwrap_or_default();
            headers.push((name.to_string(), value.to_owned()));
        }

        let header_bytes: usize = headers.iter().map(|(_, value)| value.len()).sum();
        let limit = if viewer.is_some() { MAX_BYTES } else { MAX_BYTES_SIGNED_OUT };
        if header_bytes + body.len() > limit {
            return (response, None);
        }

        let status = response.status().as_u16();
        let instead_of_secret = response
            .request()
            .extensions()
            .get::<HoldsSecret>()
            .map(|held| held.afterwards.clone());
        let saved = Self { status, headers, body, viewer, instead_of_secret };
        (response, Some(saved))
    }

    pub fn without_cookies(mut self) -> Self {
        self.headers.retain(|(name, _)| name != SET_COOKIE.as_str());
        self
    }

    /// Whether this visitor may see the reply again. Only the session that it was made for may, and
    /// only while that session has at least the power that it had then.
    pub fn is_for(&self, visitor: Option<&Viewer>) -> bool {
        match (&self.viewer, visitor) {
            (Some(then), Some(now)) => then.session_id == now.session_id && then.power <= now.power,
            (None, None) => true,
            _ => false,
        }
    }

    pub fn to_response(&self) -> HttpResponse {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::OK);
        let mut response = HttpResponse::build(status);
        for header in &self.headers {
            response.append_header(header.clone());
        }
        response.body(self.body.clone())
    }
}

/// Who is signed in at our own pages.
#[derive(Clone, Serialize, Deserialize)]
pub struct Viewer {
    session_id: SessionId,
    power: Power,
}

impl Viewer {
    pub async fn of(visit: &Visit) -> Result<Option<Self>> {
        let presented = cookies::presented(visit);
        match sessions::actor(visit.app(), &presented, visit.source()).await {
            Ok((actor, _)) => {
                Ok(Some(Self { session_id: actor.session.id, power: actor.full_power }))
            }
            Err(Error::Unauthenticated(_)) => Ok(None),
            Err(other) => Err(other),
        }
    }
}

pub fn is_html(response: &HttpResponse) -> bool {
    response
        .headers()
        .get(CONTENT_TYPE)
        .is_some_and(|kind| kind.as_bytes().starts_with(b"text/html"))
}

/// Gives the response back, with its body if that is text and not a stream.
pub fn with_text(response: ServiceResponse) -> (ServiceResponse, Option<String>) {
    let mut text = None;
    let response = response.map_body(|_, body| match body.try_into_bytes() {
        Ok(bytes) => {
            text = String::from_utf8(bytes.to_vec()).ok();
            bytes.boxed()
        }
        Err(stream) => stream,
    });
    (response, text)
}
