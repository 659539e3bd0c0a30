//! What the visitor typed, kept so that a rejected form comes back as it was.

use std::collections::BTreeMap;
use std::time::Duration;

use actix_web::dev::Payload;
use actix_web::{FromRequest, HttpRequest};
use futures_util::StreamExt;
use futures_util::future::LocalBoxFuture;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::error::WebError;
use super::journey::{form_id, kept_form};
use super::request::Visit;
use super::typed_form::{FieldValue, Named, TypedForm};
use crate::model::admin::import::MAX_FILE_BYTES;
use crate::model::message::Message;
use crate::model::sites::destination;
use crate::model::users::Profile;
use crate::service::Error;
use crate::service::base::paging::Cursor;
use crate::web::routes;

pub const MAX_BODY: usize = 64 * 1024;

/// Parsed, thousands of tiny fields take many times their size, for as long as the request waits.
const MAX_FIELDS: usize = 200;

const BODY_PATIENCE: Duration = Duration::from_secs(10);

/// The query of a GET; the form or JSON body of a POST.
#[derive(Default)]
pub struct Form {
    fields: BTreeMap<String, String>,
    /// Unparsed, for the same reason as `MAX_FIELDS`.
    json: Option<Vec<u8>>,
    wants_json: bool,
    /// Whether a name came twice. The last value counts.
    pub has_repeats: bool,
    pub error: Option<Error>,
    /// Whether a person sent it from one of our pages. A program sends no form id.
    pub is_from_page: bool,
    /// Whether these fields were typed earlier, and kept while the user signed in.
    pub is_kept: bool,
    /// Whether the `serviceURL` was too long, and only its site is left of it.
    pub is_link_cut: bool,
}

impl Form {
    pub fn read<T: TypedForm>(&self) -> T {
        T::read(|field| self.fields.get(field.name()).map(String::as_str))
    }

    pub fn get(&self, field: impl Named) -> &str {
        self.fields.get(field.name()).map_or("", String::as_str)
    }

    pub fn has(&self, field: impl Named) -> bool {
        self.fields.contains_key(field.name())
    }

    pub fn is(&self, field: impl Named, value: impl AsRef<str>) -> bool {
        self.get(field) == value.as_ref()
    }

    pub fn is_on(&self, field: impl Named) -> bool {
        bool::of(Some(self.get(field)))
    }

    pub fn set(&mut self, field: impl Named, value: &str) {
        self.fields.insert(field.name().to_owned(), value.to_owned());
    }

    /// Fills in a stored value, unless the visitor typed one.
    pub fn default_to(&mut self, field: impl Named, value: &str) {
        self.fields.entry(field.name().to_owned()).or_insert_with(|| value.to_owned());
    }

    /// Whether the page is to show these fields in place of the stored values.
    pub fn is_unsaved(&self) -> bool {
        self.error.is_some() || self.is_kept
    }

    pub fn service_url(&self) -> &str {
        self.get("serviceURL")
    }

    pub fn profile(&self) -> Profile {
        let get = |name: &str| self.get(name).to_owned();
        Profile {
            firstname: get("firstname"),
            lastname: get("lastname"),
            username: get("username"),
        }
    }

    /// `None` if the body was a form.
    pub fn json<T: DeserializeOwned>(&self) -> Result<Option<T>, WebError> {
        // By way of a `Value`, so that here too the last of a repeated name counts.
        let parse = |body: &Vec<u8>| serde_json::from_slice(body).and_then(serde_json::from_value);
        self.json.as_ref().map(parse).transpose().map_err(malformed)
    }

    pub fn require_json<T: DeserializeOwned>(&self) -> Result<T, WebError> {
        self.json()?.ok_or_else(|| malformed("send a JSON object, as application/json"))
    }

    pub fn cursor(&self) -> Result<Cursor, Error> {
        Cursor::parse(self.get("after"), self.get("limit"))
    }

    /// The query of this page with another `after`.
    pub fn query_after(&self, after: &str) -> String {
        let kept = self.fields.iter().filter(|(name, value)| *name != "after" && !value.is_empty());
        url::form_urlencoded::Serializer::new(String::new())
            .extend_pairs(kept)
            .append_pair("after", after)
            .finish()
    }

    /// Keeps a failure that the visitor can mend or wait out, to show in the form. Others pass on.
    pub fn rejected(mut self, error: Error) -> Result<Self, WebError> {
        use Error::{Busy, Invalid, Refused, Taken, Throttled, Unauthenticated};
        if let Error::Unsure { question, consequence } = error {
            return Err(WebError::Unsure { question, consequence, fields: self.fields });
        }
        if self.wants_json
            || !matches!(
                error,
                Invalid(_)
                    | Taken(_)
                    | Refused(_)
                    | Error::Unknown(_)
                    | Unauthenticated(_)
                    | Throttled(_)
                    | Busy
            )
        {
            return Err(error.into());
        }
        self.error = Some(error);
        Ok(self)
    }

    pub fn problem(&self, field: impl Named) -> Option<&Message> {
        match &self.error {
            Some(Error::Invalid(problems) | Error::Taken(problems)) => problems.get(field.name()),
            _ => None,
        }
    }

    /// The message for the top of the page.
    pub fn alert(&self) -> Option<String> {
        self.error.as_ref().map(|error| match error {
            Error::Invalid(_) | Error::Taken(_) => {
                "Please correct what is marked below.".to_owned()
            }
            other => other.to_string(),
        })
    }

    fn from_json(body: Vec<u8>) -> Result<Self, WebError> {
        let object: Map<String, Value> = serde_json::from_slice(&body).map_err(malformed)?;
        let scalar = |(name, value): (&String, &Value)| match value {
            Value::String(text) => Some((name.clone(), text.clone())),
            Value::Bool(_) | Value::Number(_) => Some((name.clone(), value.to_string())),
            _ => None,
        };
        Ok(Self {
            fields: object.iter().filter_map(scalar).collect(),
            json: Some(body),
            ..Self::default()
        })
    }

    pub fn from_pairs(encoded: &[u8]) -> Self {
        let mut form = Self::default();
        for (name, mut value) in url::form_urlencoded::parse(encoded).into_owned() {
            if let Some(earlier) = form.fields.get(&name) {
                // RFC 8707 repeats `resource`, which we ignore.
                form.has_repeats |= name != "resource";
                if name.ends_with("redirect_uris") {
                    value = format!("{earlier}\n{value}");
                }
            }
            form.fields.insert(name, value);
        }
        form
    }

    pub fn into_fields(self) -> BTreeMap<String, String> {
        self.fields
    }

    async fn receive(visit: Visit, payload: Payload) -> Result<Self, WebError> {
        let query = visit.request.query_string();
        let mut form = if visit.request.method().is_safe() {
            let mut form = Self::from_pairs(query.as_bytes());
            form.fields.remove("serviceURL");
            if let Some(kept) = kept_form::fields(&visit) {
                form.fields.extend(kept);
                form.is_kept = true;
            }
            form
        } else {
            match read_form_body(payload).await? {
                body if visit.sent_json() && !body.is_empty() => Self::from_json(body)?,
                body => Self::from_pairs(&body),
            }
        };
        form.is_from_page = form.fields.remove(form_id::FIELD).is_some();
        if form.fields.len() > MAX_FIELDS && !routes::takes_many_fields(visit.request.path()) {
            return Err(malformed(format!("it has more than {MAX_FIELDS} fields")));
        }
        if form.service_url().is_empty() {
            form.fields.insert("serviceURL".into(), destination::from_query(query));
        }
        if let Some(cut) = destination::cut_short(form.service_url(), &visit.app().settings.home) {
            form.set("serviceURL", &cut);
            form.is_link_cut = true;
        }
        Ok(Self { wants_json: visit.wants_json(), ..form })
    }
}

pub async fn read_form_body(payload: Payload) -> Result<Vec<u8>, WebError> {
    read_body(payload, MAX_BODY, BODY_PATIENCE).await
}

/// For the routes in `routes::UPLOADS`, once the sender is known to be an admin.
pub async fn read_file(payload: actix_web::web::Payload) -> Result<Vec<u8>, WebError> {
    read_body(payload.into_inner(), MAX_FILE_BYTES, Duration::from_secs(300)).await
}

async fn read_body(
    mut payload: Payload,
    limit: usize,
    patience: Duration,
) -> Result<Vec<u8>, WebError> {
    let read = async {
        let mut body = Vec::new();
        while let Some(chunk) = payload.next().await {
            body.extend_from_slice(&chunk.map_err(malformed)?);
            if body.len() > limit {
                return Err(WebError::TooLarge(limit));
            }
        }
        Ok(body)
    };
    tokio::time::timeout(patience, read).await.map_err(|_| WebError::TooSlow)?
}

pub fn malformed(cause: impl ToString) -> WebError {
    WebError::Malformed(cause.to_string())
}

impl FromRequest for Form {
    type Error = WebError;
    type Future = LocalBoxFuture<'static, Result<Self, WebError>>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        let (visit, payload) = (Visit::of(request), payload.take());
        Box::pin(async move { Self::receive(visit?, payload).await })
    }
}
