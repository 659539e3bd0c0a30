//! What a browser remembers of its last sign-in, so that the sign-in page can start from there.
//!
//! None of it proves anything, and none of it depends on the address that a visitor types.

use std::time::Duration;

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::model::email::Email;
use crate::model::id::UserId;
use crate::model::sessions::{Method, Session};
use crate::model::sign_in::provider::ProviderSettings;
use crate::model::time::{DAY, HOUR};
use crate::service::{Result, sessions};
use crate::web::base::cookies::{self, Name};
use crate::web::base::form::Form;
use crate::web::base::request::Visit;
use crate::web::base::shared_forms::EmailForm;

/// How long after a remembered session's last day the sign-in page still says that it has ended.
const ENDED_FOR: Duration = DAY.saturating_mul(30);

/// The way in that the sign-in page puts first.
#[derive(Clone, Copy)]
pub enum Lead<'a> {
    Mail,
    Password,
    Passkey,
    Provider(&'a ProviderSettings),
}

/// Returns the method that this browser used last, if it is still offered.
pub fn lead(visit: &Visit) -> Option<Lead<'_>> {
    let settings = &visit.app().settings;
    let method = cookies::values(visit, Name::Method).pop()?;
    match method.as_str() {
        "mail" => settings.login.mail.then_some(Lead::Mail),
        "password" => settings.login.password.then_some(Lead::Password),
        "passkey" => settings.has_passkeys().then_some(Lead::Passkey),
        other => {
            let name = other.strip_prefix("provider.")?;
            settings.provider(name).map(Lead::Provider)
        }
    }
}

/// Makes the sign-in page put this method first from now on.
pub fn lead_with(visit: &Visit, method: &Method) {
    let name = match method {
        Method::Mail | Method::ForeignLink => "mail".to_owned(),
        Method::Password => "password".to_owned(),
        Method::Passkey => "passkey".to_owned(),
        Method::Provider(name) => format!("provider.{name}"),
        Method::Totp | Method::Recovery => return,
    };
    cookies::set(visit, Name::Method, &name, Some(365 * DAY));
}

/// Remembers who has just signed in, and how.
pub fn signed_in(visit: &Visit, session: &Session) {
    // A passkey that served as the second step would have been enough alone.
    let passkey = session.methods.iter().find(|method| **method == Method::Passkey);
    if let Some(method) = passkey.or(session.methods.first()) {
        lead_with(visit, method);
    }

    let lifetime = session.cookie_lifetime(visit.app().now()).map(|left| left + ENDED_FOR);
    cookies::set(visit, Name::User, &session.user_id, lifetime);
    cookies::clear_if_sent(visit, Name::Address);
}

/// Returns the id of the user who was signed in here and has not signed out.
pub fn user_id(visit: &Visit) -> Option<UserId> {
    cookies::values(visit, Name::User).pop().map(UserId::from)
}

/// Whether this browser had a session that ended without a sign-out here.
pub async fn has_ended(visit: &Visit) -> Result<bool> {
    let presented = cookies::as_sent(visit);
    let had_one = !presented.host.is_empty() || user_id(visit).is_some();
    Ok(had_one && !sessions::is_running(visit.app(), &presented).await?)
}

/// Remembers an address, so that the pages on the way can fill it in until the user is signed in.
pub fn keep_address(visit: &Visit, email: &Email) {
    let encoded = utf8_percent_encode(email.as_str(), NON_ALPHANUMERIC).to_string();
    cookies::set(visit, Name::Address, &encoded, Some(HOUR));
}

/// Puts the address from `keep_address` into a form that has none.
pub fn fill_in_address(visit: &Visit, form: &mut Form) {
    let EmailForm { email } = form.read();
    if email.is_empty()
        && let Some(encoded) = cookies::values(visit, Name::Address).pop()
    {
        let kept = percent_decode_str(&encoded).decode_utf8_lossy();
        form.set(EmailForm::email, &kept);
    }
}
