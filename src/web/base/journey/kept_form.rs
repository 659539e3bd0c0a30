//! Keeps what was typed into a form while its sender signs in again, and then fills the form in.
//!
//! The form is never sent for them: they see it again, and decide.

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
use crate::web::base::shared_forms::{CodeForm, IdForm, PasskeyForm};
use crate::web::base::typed_form::{FieldName, Named, UntypedFields};
use crate::web::sign_in::last_sign_in;

#[derive(Serialize, Deserialize)]
struct KeptForm {
    user_id: UserId,
    fields: UntypedFields,
}

/// The kept fields, once `restore` has put them into the extensions of the request for their page.
struct Restored(UntypedFields);

/// Fields that are never kept, besides any with "password" or "secret" in its name.
const NEVER_KEPT: [FieldName; 4] =
    [CodeForm::code, PasskeyForm::credential, PasskeyForm::state, IdForm::form_id];

fn is_secret(name: &str) -> bool {
    name.contains("password")
        || name.contains("secret")
        || NEVER_KEPT.iter().any(|field| field.name() == name)
}

fn without_secrets(body: &[u8]) -> UntypedFields {
    let mut fields = Form::from_pairs(body).into_fields();
    fields.retain(|name, _| !is_secret(name));
    fields
}

fn key(browser: &str, id: &str) -> String {
    format!("kept {browser} {id}")
}

/// Stores the form of a request whose sender must sign in first, and makes the sign-in lead back to
/// it.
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

    let kept = KeptForm { user_id, fields: without_secrets(body) };
    let id = secret::generate();
    let browser = form_id::mark_browser(visit);
    memos::add(visit.app(), &key(&browser, &id), &kept, HOUR).await?;

    let marked_page = Marker::Kept.add_to(&page, &id);
    visit.request.extensions_mut().insert(ReturnPath(marked_page));
    Ok(())
}

/// Makes the kept fields part of this request. If none are kept for this user, returns a redirect
/// to the plain page.
pub(super) async fn restore(visit: &Visit, id: &str) -> Result<Option<HttpResponse>> {
    let Some(login) = sessions::own(visit.app(), &cookies::presented(visit)).await? else {
        // The page sends them to sign in, and back here.
        return Ok(None);
    };

    let browser = form_id::browser(visit).unwrap_or_default();
    match memos::get::<KeptForm>(visit.app(), &key(&browser, id)).await? {
        Some(KeptForm { user_id, fields }) if login.user.has_id(&user_id) => {
            visit.request.extensions_mut().insert(Restored(fields));
            Ok(None)
        }
        _ => Ok(Some(to_unmarked_page(visit))),
    }
}

/// Returns the fields that `restore` found for this request.
pub fn fields(visit: &Visit) -> Option<UntypedFields> {
    visit.request.extensions().get::<Restored>().map(|restored| restored.0.clone())
}

/// Drops a kept form once it has been sent again. Otherwise Back would say that it is still unsent.
pub(super) async fn forget(visit: &Visit) -> Result<()> {
    let referer = visit.header("referer").unwrap_or_default();
    let Some((_, query)) = referer.split_once('?') else { return Ok(()) };
    let Some((Marker::Kept, id)) = Marker::of(query) else { return Ok(()) };
    let Some(browser) = form_id::browser(visit) else { return Ok(()) };

    memos::remove(visit.app(), &key(&browser, id)).await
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
