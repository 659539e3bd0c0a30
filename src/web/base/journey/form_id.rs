//! Gives each form a random id each time its page is shown, and the browser a cookie.
//!
//! Together they tell a second click from the same thing done again on purpose, or by someone else.

use actix_web::body::MessageBody;
use actix_web::dev::ServiceResponse;

use super::saved_reply::{is_html, with_text};
use crate::crypto::secret;
use crate::model::id::UserId;
use crate::web::base::cookies::{self, Name};
use crate::web::base::request::Visit;
use crate::web::sign_in::last_sign_in;

pub const FIELD: &str = "form_id";

fn sent_in(body: &[u8]) -> Option<String> {
    let mut fields = url::form_urlencoded::parse(body);
    fields.find(|(name, _)| name == FIELD).map(|(_, id)| id.into_owned())
}

pub(super) fn is_in(body: &[u8]) -> bool {
    sent_in(body).is_some()
}

/// What the ids end in on the pages that this user is shown.
fn ending_for(user_id: &UserId) -> String {
    secret::hash(user_id)[..16].to_owned()
}

/// Whether the form is from a tab that another user of this browser left open.
pub(super) fn is_someone_elses(body: &[u8], user_id: &UserId) -> bool {
    sent_in(body).is_some_and(|id| !id.ends_with(&ending_for(user_id)))
}

pub(super) fn browser(visit: &Visit) -> Option<String> {
    cookies::random_value(visit, Name::Forms)
}

pub(super) fn mark_browser(visit: &Visit) -> String {
    let ensure = |name| {
        cookies::random_value(visit, name).unwrap_or_else(|| {
            let value = secret::generate();
            cookies::set(visit, name, &value, None);
            value
        })
    };
    ensure(Name::Receipt);
    ensure(Name::Forms)
}

pub(super) fn add_to_forms(response: ServiceResponse) -> actix_web::Result<ServiceResponse> {
    if !is_html(response.response()) {
        return Ok(response);
    }
    let (response, html) = with_text(response);
    let visit = Visit::of(response.request())?;
    let ending = ending_for(&last_sign_in::user_id(&visit).unwrap_or_default());
    let Some(html) = html.and_then(|html| with_ids(&html, &ending)) else { return Ok(response) };
    let mut response = response.map_body(|_, _| html.boxed());
    mark_browser(&visit);
    cookies::flush(&visit, response.headers_mut());
    Ok(response)
}

/// `None` if the page posts no form. Users' text is escaped, so every tag here is a template's.
fn with_ids(html: &str, ending: &str) -> Option<String> {
    let mut marked = String::with_capacity(html.len());
    for part in html.split_inclusive("</form>") {
        let opening_tag = part.rsplit_once("<form").and_then(|(_, rest)| rest.split('>').next());
        let is_posted = opening_tag.is_some_and(|tag| tag.contains(r#"method="post""#));
        match part.strip_suffix("</form>").filter(|_| is_posted) {
            Some(open_form) => {
                let id = secret::generate() + ending;
                let field = format!(r#"<input type="hidden" name="{FIELD}" value="{id}">"#);
                marked.extend([open_form, &field, "</form>"]);
            }
            None => marked.push_str(part),
        }
    }
    (marked.len() > html.len()).then_some(marked)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_posted_forms_get_an_id() {
        let search = r#"<form role="search"><input name="q" value="method=&#34;post&#34;"></form>"#;
        assert_eq!(with_ids(search, ""), None);
        let posted = r#"<form class="card" method="post"><button>Go</button></form>"#;
        let marked = with_ids(&format!("{posted}{search}{posted}<p>End</p>"), "").unwrap();
        assert_eq!(marked.matches(FIELD).count(), 2);
        assert!(marked.contains(search) && marked.ends_with("</form><p>End</p>"));
    }
}
