//! A reply in a form that can be stored, and sent again.

use actix_web::body::MessageBody;
use actix_web::dev::ServiceResponse;
use actix_web::http::StatusCode;
use actix_web::http::header::CONTENT_TYPE;
use actix_web::{HttpMessage, HttpResponse};
use serde::{Deserialize, Serialize};

use crate::service::{Result, sessions};
use crate::web::cookies;
use crate::web::visit::Visit;

const MAX_BYTES: usize = 512 * 1024;
/// Anyone can cause these.
const MAX_BYTES_SIGNED_OUT: usize = 48 * 1024;

/// In a request's extensions, it says that the page shows a secret which is shown only once.
pub struct HoldsSecret {
    /// The page that Reload and Back lead to from then on.
    pub afterwards: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct SavedReply {
    pub status: u16,
    pub headers: Vec<(String, String)>,
    body: String,
    /// The login session that it was made for. Nobody else sees the page.
    pub session_id: Option<String>,
    /// Set if the page holds a secret: the page to show once it has been seen.
    pub instead_of_secret: Option<String>,
}

impl SavedReply {
    /// Gives the response back, with a copy unless it is a stream or too large.
    pub fn of(
        response: ServiceResponse,
        session_id: Option<String>,
    ) -> (ServiceResponse, Option<Self>) {
        let (response, body) = with_text(response);
        let headers: Vec<(String, String)> = response
            .headers()
            .iter()
            .map(|(name, value)| (name.to_string(), value.to_str().unwrap_or_default().to_owned()))
            .collect();
        let header_bytes: usize = headers.iter().map(|(_, value)| value.len()).sum();
        let limit = if session_id.is_some() { MAX_BYTES } else { MAX_BYTES_SIGNED_OUT };
        let instead_of_secret =
            response.request().extensions().get().map(|held: &HoldsSecret| held.afterwards.clone());
        let saved = body.filter(|body| header_bytes + body.len() <= limit).map(|body| Self {
            status: response.status().as_u16(),
            headers,
            body,
            session_id,
            instead_of_secret,
        });
        (response, saved)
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

/// The id of the login session that the visitor has at our own pages.
pub async fn session_id(visit: &Visit) -> Result<Option<String>> {
    let login = sessions::own(visit.app(), &cookies::presented(visit)).await?;
    Ok(login.map(|login| login.session.id))
}

pub fn is_html(response: &HttpResponse) -> bool {
    response
        .headers()
        .get(CONTENT_TYPE)
        .is_some_and(|kind| kind.as_bytes().starts_with(b"text/html"))
}

/// Gives the response back, with its body if that is text and all there.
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
