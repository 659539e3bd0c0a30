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
use crate::web::base::shared_forms::IdForm;
use crate::web::base::typed_form::Named;
use crate::web::sign_in::last_sign_in;

/// Returns the form id in this body, if it has one.
fn sent_in(body: &[u8]) -> Option<String> {
    let mut fields = url::form_urlencoded::parse(body);
    let (_, id) = fields.find(|(name, _)| name == IdForm::form_id.name())?;
    Some(id.into_owned())
}

pub(super) fn is_in(body: &[u8]) -> bool {
    sent_in(body).is_some()
}

/// Returns the ending that all form ids have on the pages that this user is shown.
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

/// Gives the browser the two cookies that forms need, and returns the one that names the browser.
pub(super) fn mark_browser(visit: &Visit) -> String {
    keep_or_set(visit, Name::Receipt);
    keep_or_set(visit, Name::Forms)
}

fn keep_or_set(visit: &Visit, name: Name) -> String {
    if let Some(value) = cookies::random_value(visit, name) {
        return value;
    }
    let value = secret::generate();
    cookies::set(visit, name, &value, None);
    value
}

pub(super) fn add_to_forms(response: ServiceResponse) -> actix_web::Result<ServiceResponse> {
    if !is_html(response.response()) {
        return Ok(response);
    }

    let (response, html) = with_text(response);
    let visit = Visit::of(response.request())?;
    let user_id = last_sign_in::user_id(&visit).unwrap_or_default();
    let ending = ending_for(&user_id);
    let Some(html) = html.and_then(|html| with_ids(&html, &ending)) else { return Ok(response) };

    let mut response = response.map_body(|_, _| html.boxed());
    mark_browser(&visit);
    cookies::flush(&visit, response.headers_mut());
    Ok(response)
}

/// Returns the page with an id in each form that it posts, or `None` if it posts no form.
/// Searching the text is safe: users' text is escaped, so every tag here is from a template.
fn with_ids(html: &str, ending: &str) -> Option<String> {
    let mut marked = String::with_capacity(html.len());
    for part in html.split_inclusive("</form>") {
        if let Some(open_form) = part.strip_suffix("</form>")
            && is_posted(open_form)
        {
            let name = IdForm::form_id;
            let id = secret::generate() + ending;
            let field = format!(r#"<input type="hidden" name="{name}" value="{id}">"#);
            marked.extend([open_form, &field, "</form>"]);
        } else {
            marked.push_str(part);
        }
    }

    let has_ids = marked.len() > html.len();
    has_ids.then_some(marked)
}

/// Whether the last form that is opened in this HTML is sent by POST.
fn is_posted(html: &str) -> bool {
    let Some((_, form)) = html.rsplit_once("<form") else { return false };
    let opening_tag = form.split('>').next().unwrap_or_default();
    opening_tag.contains(r#"method="post""#)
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
        assert_eq!(marked.matches(IdForm::form_id.name()).count(), 2);
        assert!(marked.contains(search) && marked.ends_with("</form><p>End</p>"));
    }
}
