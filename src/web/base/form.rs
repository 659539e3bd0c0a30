//! Reads the fields of a request, and holds them so that a rejected form comes back as it was
//! typed.
//!
//! `url::form_urlencoded` does the decoding. A serde crate would not replace the code around it:
//! that code notices repeated names, keeps unknown fields, and never refuses a missing one.

use std::time::Duration;

use actix_web::dev::Payload;
use actix_web::{FromRequest, HttpRequest};
use futures_util::StreamExt;
use futures_util::future::LocalBoxFuture;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::error::WebError;
use super::journey::kept_form;
use super::request::Visit;
use super::shared_forms::{DestinationForm, IdForm, PagingQuery, ProfileForm};
use super::typed_form::{FieldValue, Named, TypedForm, UntypedFields};
use crate::model::message::{Message, message};
use crate::model::sites::destination;
use crate::model::users::Profile;
use crate::service::Error;
use crate::service::base::paging::Cursor;
use crate::web::routes;

pub const MAX_BODY: usize = 64 * 1024;

/// Once parsed, thousands of tiny fields take many times the memory of the body, and keep it for as
/// long as the request waits.
const MAX_FIELDS: usize = 200;

/// How long a sender may take to send a form, and a file.
const BODY_PATIENCE: Duration = Duration::from_secs(10);
const FILE_PATIENCE: Duration = Duration::from_secs(300);

/// RFC 8707 lets a request repeat this parameter. We ignore it, so its repeats do not count.
const MAY_REPEAT: &str = "resource";

/// If a field whose name ends like this comes several times, its values are kept, one on each line.
const LIST_ENDING: &str = "redirect_uris";

/// The fields of a request: the query of a GET, or the form or JSON body of a POST.
#[derive(Default)]
pub struct Form {
    fields: UntypedFields,
    /// The JSON body, if there was one. It is kept unparsed to save memory, as with `MAX_FIELDS`.
    json: Option<Vec<u8>>,
    wants_json: bool,
    /// Whether a name came twice. The last value counts.
    pub has_repeats: bool,
    /// Why the form was rejected, if it was.
    pub error: Option<Error>,
    /// What was done all the same. The top of the page says this in place of the alert.
    pub partly_done: Option<Message>,
    /// Whether a person sent it from one of our pages. A program sends no form id.
    pub is_from_page: bool,
    /// Whether these fields were typed earlier, and kept while the user signed in.
    pub is_kept: bool,
    /// Whether the `serviceURL` was too long, and only its site is left of it.
    pub is_link_cut: bool,
}

impl Form {
    /// Returns the fields that `T` declares, and ignores any others.
    pub fn read<T: TypedForm>(&self) -> T {
        T::read(|field| self.fields.get(field.name()).map(String::as_str))
    }

    /// Returns the value of one field, which is empty if the field was not sent.
    pub fn get(&self, field: impl Named) -> &str {
        self.fields.get(field.name()).map_or("", String::as_str)
    }

    /// Returns a function that gives a parameter's value by name, or an empty text. This is for OpenID
    /// Connect and signed links, where the service knows the parameters and no page has them as fields.
    pub fn protocol_parameters<'a>(&'a self) -> impl Fn(&str) -> &'a str {
        |name| self.fields.get(name).map_or("", String::as_str)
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

    /// Returns the rest of the name of each ticked checkbox whose name starts with `prefix`.
    pub fn ticked_after<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = &'a str> {
        self.with_prefix(prefix).filter(|(_, value)| bool::of(Some(value))).map(|(name, _)| name)
    }

    /// Returns the rest of the name and the value of each field whose name starts with `prefix`.
    pub fn with_prefix<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.fields
            .iter()
            .filter_map(move |(name, value)| Some((name.strip_prefix(prefix)?, value.as_str())))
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
        self.get(DestinationForm::service_url)
    }

    pub fn profile(&self) -> Profile {
        let ProfileForm { firstname, lastname, username } = self.read();
        Profile { firstname, lastname, username }
    }

    /// Returns the JSON body as a `T`, or `None` if the body was a form.
    pub fn json<T: DeserializeOwned>(&self) -> Result<Option<T>, WebError> {
        let Some(body) = &self.json else { return Ok(None) };

        // By way of a `Value`, so that here too the last of a repeated name counts.
        let value: Value = serde_json::from_slice(body).map_err(malformed)?;
        let parsed = serde_json::from_value(value).map_err(malformed)?;
        Ok(Some(parsed))
    }

    pub fn require_json<T: DeserializeOwned>(&self) -> Result<T, WebError> {
        let not_json =
            message!("The request cannot be read: send a JSON object, as application/json");
        self.json()?.ok_or(WebError::Malformed(not_json))
    }

    pub fn cursor(&self) -> Result<Cursor, Error> {
        let PagingQuery { after, limit } = self.read();
        Cursor::parse(&after, &limit)
    }

    /// Returns the query of this page with another `after`, for the link to the next page of a
    /// list.
    pub fn query_after(&self, after: &str) -> String {
        let mut query = url::form_urlencoded::Serializer::new(String::new());
        for (name, value) in &self.fields {
            if name != PagingQuery::after.name() && !value.is_empty() {
                query.append_pair(name, value);
            }
        }
        query.append_pair(PagingQuery::after.name(), after);
        query.finish()
    }

    /// Puts a failure into the form, so that the page can be shown again with it. Returns the
    /// failure as an error instead if the form is no help with it, or if a program is asking.
    pub fn rejected(mut self, error: Error) -> Result<Self, WebError> {
        if let Error::Unsure { question, consequence } = error {
            return Err(WebError::Unsure { question, consequence, fields: self.fields });
        }
        if self.wants_json || !can_be_mended_or_waited_out(&error) {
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

    /// Returns the text for the top of the page, if the form was rejected.
    pub fn alert(&self) -> Option<String> {
        let text = match self.error.as_ref()? {
            Error::Invalid(_) | Error::Taken(_) => {
                message!("Please correct what is marked below.").to_string()
            }
            other => other.to_string(),
        };
        Some(text)
    }

    /// Takes the object's strings, numbers and booleans as fields. `json` reaches the rest.
    fn from_json(body: Vec<u8>) -> Result<Self, WebError> {
        let object: Map<String, Value> = serde_json::from_slice(&body).map_err(malformed)?;

        let mut fields = UntypedFields::new();
        for (name, value) in object {
            let text = match value {
                Value::String(text) => text,
                Value::Bool(_) | Value::Number(_) => value.to_string(),
                _ => continue,
            };
            fields.insert(name, text);
        }
        Ok(Self { fields, json: Some(body), ..Self::default() })
    }

    /// Decodes a query, or the body of a form.
    pub fn from_pairs(encoded: &[u8]) -> Self {
        let mut form = Self::default();
        for (name, mut value) in url::form_urlencoded::parse(encoded).into_owned() {
            if let Some(earlier) = form.fields.get(&name) {
                if name != MAY_REPEAT {
                    form.has_repeats = true;
                }
                if name.ends_with(LIST_ENDING) {
                    value = format!("{earlier}\n{value}");
                }
            }
            form.fields.insert(name, value);
        }
        form
    }

    /// Returns every field, for code that does not know which form this is.
    pub fn into_fields(self) -> UntypedFields {
        self.fields
    }

    async fn receive(visit: Visit, payload: Payload) -> Result<Self, WebError> {
        let mut form = if visit.request.method().is_safe() {
            Self::from_query(&visit)
        } else {
            Self::from_body(&visit, payload).await?
        };
        form.wants_json = visit.wants_json();
        form.is_from_page = form.fields.remove(IdForm::form_id.name()).is_some();

        if form.fields.len() > MAX_FIELDS && !routes::takes_many_fields(visit.request.path()) {
            let too_many = message!(
                "The request cannot be read: it has more than {max} fields",
                max = MAX_FIELDS
            );
            return Err(WebError::Malformed(too_many));
        }

        form.settle_service_url(&visit);
        Ok(form)
    }

    fn from_query(visit: &Visit) -> Self {
        let mut form = visit.query();
        // Some sites do not encode it, so `settle_service_url` reads it from the raw query.
        form.fields.remove(DestinationForm::service_url.name());

        if let Some(kept) = kept_form::fields(visit) {
            form.fields.extend(kept);
            form.is_kept = true;
        }
        form
    }

    async fn from_body(visit: &Visit, payload: Payload) -> Result<Self, WebError> {
        let body = read_form_body(payload).await?;
        if visit.sent_json() && !body.is_empty() {
            return Self::from_json(body);
        }
        Ok(Self::from_pairs(&body))
    }

    /// Takes the `serviceURL` from the query if the form has none, and cuts one that is too long.
    fn settle_service_url(&mut self, visit: &Visit) {
        if self.service_url().is_empty() {
            let in_query = destination::from_query(visit.request.query_string());
            self.set(DestinationForm::service_url, &in_query);
        }

        let home = &visit.app().settings.home;
        if let Some(cut) = destination::cut_short(self.service_url(), home) {
            self.set(DestinationForm::service_url, &cut);
            self.is_link_cut = true;
        }
    }
}

fn can_be_mended_or_waited_out(error: &Error) -> bool {
    matches!(
        error,
        Error::Invalid(_)
            | Error::Taken(_)
            | Error::Refused(_)
            | Error::Unknown(_)
            | Error::Unauthenticated(_)
            | Error::Throttled(_)
            | Error::Busy
    )
}

pub async fn read_form_body(payload: Payload) -> Result<Vec<u8>, WebError> {
    read_body(payload, MAX_BODY, BODY_PATIENCE).await
}

/// Reads the body of a route that takes a member list. Call it only once the sender is known to be
/// allowed to import one.
pub async fn read_file(
    payload: actix_web::web::Payload,
    limit: usize,
) -> Result<Vec<u8>, WebError> {
    read_body(payload.into_inner(), limit, FILE_PATIENCE).await
}

async fn read_body(
    mut payload: Payload,
    limit: usize,
    patience: Duration,
) -> Result<Vec<u8>, WebError> {
    let read = async {
        let mut body = Vec::new();
        while let Some(chunk) = payload.next().await {
            let chunk = chunk.map_err(malformed)?;
            body.extend_from_slice(&chunk);
            if body.len() > limit {
                return Err(WebError::TooLarge(limit));
            }
        }
        Ok(body)
    };
    tokio::time::timeout(patience, read).await.map_err(|_| WebError::TooSlow)?
}

/// Returns the error for a request that cannot be read. `cause` is what the parser reported.
pub fn malformed(cause: impl ToString) -> WebError {
    WebError::Malformed(message!("The request cannot be read: {cause}", cause))
}

impl FromRequest for Form {
    type Error = WebError;
    type Future = LocalBoxFuture<'static, Result<Self, WebError>>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        let visit = Visit::of(request);
        let payload = payload.take();
        Box::pin(async move { Self::receive(visit?, payload).await })
    }
}
