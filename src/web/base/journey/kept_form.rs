//! Keeps what was typed into a form while its sender signs in again, and then fills the form in.
//!
//! The form is never sent for them: they see it again, and decide.

use std::collections::BTreeMap;

use actix_web::{HttpMessage, HttpResponse};
use serde::{Deserialize, Serialize};

use super::{Marker, form_id, to_unmarked_page};
use crate::crypto::secret;
use crate::model::id::UserId;
use crate::model::time::HOUR;
use crate::service::base::memos;
use crate::service::{Result, sessions};
use crate::web::base::cookies;
use crate::web::base::form::Form;
use crate::web::base::request::{ReturnPath, Visit};
use crate::web::sign_in::last_sign_in;

#[derive(Serialize, Deserialize)]
struct KeptForm {
    user_id: UserId,
    fields: BTreeMap<String, String>,
}

/// In the extensions of the request for the form's page.
struct Restored(BTreeMap<String, String>);

fn without_secrets(body: &[u8]) -> BTreeMap<String, String> {
    let is_secret = |field: &str| {
        field.contains("password")
            || field.contains("secret")
            || ["code", "credential", "state", form_id::FIELD].contains(&field)
    };
    let mut fields = Form::from_pairs(body).into_fields();
    fields.retain(|name, _| !is_secret(name));
    fields
}

fn key(browser: &str, id: &str) -> String {
    format!("kept {browser} {id}")
}

/// For a request that is being sent to sign in.
pub(super) async fn keep(visit: &Visit, body: &[u8]) -> Result<()> {
    let page = visit.return_path();
    let Some(user_id) = last_sign_in::user_id(visit) else { return Ok(()) };
    if body.is_empty() || page.len() <= 1 || visit.wants_json() {
        return Ok(());
    }
    if form_id::is_someone_elses(body, &user_id) {
        return Ok(());
    }
    memos::count_kept_form(visit.app(), &visit.source()).await?;
    let fields = without_secrets(body);
    let id = secret::generate();
    let key = key(&form_id::mark_browser(visit), &id);
    memos::add(visit.app(), &key, &KeptForm { user_id, fields }, HOUR).await?;
    visit.request.extensions_mut().insert(ReturnPath(Marker::Kept.add_to(&page, &id)));
    Ok(())
}

/// Makes the fields part of this request. Gives a reply if there are none for this user.
pub(super) async fn restore(visit: &Visit, id: &str) -> Result<Option<HttpResponse>> {
    let Some(login) = sessions::own(visit.app(), &cookies::presented(visit)).await? else {
        // The page sends them to sign in, and back here.
        return Ok(None);
    };
    let key = key(&form_id::browser(visit).unwrap_or_default(), id);
    match memos::get::<KeptForm>(visit.app(), &key).await? {
        Some(KeptForm { user_id, fields }) if login.user.has_id(&user_id) => {
            visit.request.extensions_mut().insert(Restored(fields));
            Ok(None)
        }
        _ => Ok(Some(to_unmarked_page(visit))),
    }
}

/// What `restore` found for this request.
pub fn fields(visit: &Visit) -> Option<BTreeMap<String, String>> {
    visit.request.extensions().get::<Restored>().map(|restored| restored.0.clone())
}

/// Once the form that came back is sent. Otherwise Back would say that it is still unsent.
pub(super) async fn forget(visit: &Visit) -> Result<()> {
    let query = visit.header("referer").and_then(|page| page.split_once('?'));
    match (query.and_then(|(_, query)| Marker::of(query)), form_id::browser(visit)) {
        (Some((Marker::Kept, id)), Some(browser)) => {
            memos::remove(visit.app(), &key(&browser, id)).await
        }
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_secret_is_kept() {
        let body = b"name=Phone&password=a&old_password=b&code=1&credential=c&state=d&form_id=e";
        assert_eq!(without_secrets(body), [("name".to_owned(), "Phone".to_owned())].into());
    }
}
