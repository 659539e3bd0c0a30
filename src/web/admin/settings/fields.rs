//! Fills in and reads the fields of a settings form.

use super::SettingsVisit;
use crate::crypto::secret;
use crate::model::admin::settings::key::{self, Key, Kind};
use crate::model::message::message;
use crate::model::settings::Settings;
use crate::service::admin::settings::change::Edits;
use crate::service::admin::settings::typed_secret;
use crate::service::{Error, Result};
use crate::web::base::form::Form;
use crate::web::base::typed_form::{Named, RuntimeName, typed_form};

typed_form! {
    pub struct CommonForm {
        /// Stands for the values that the page was made from.
        seen: String,
        /// The password or secret that was typed before the form came back, sealed.
        typed_secret: String,
    }
}

fn fingerprint(settings: &Settings, keys: &[Key]) -> String {
    let values: Vec<_> = keys.iter().map(|key| settings.shown_value_of(*key).to_string()).collect();
    secret::base64url(secret::digest(values.iter().map(String::as_str)))
}

/// Puts the settings into the form, except where it holds something typed that is not saved yet.
pub fn fill(form: &mut Form, settings: &Settings, keys: &[Key]) {
    for key in keys.iter().filter(|key| key.kind != Kind::Secret) {
        let field = RuntimeName(key.name);
        // A box that is not ticked is not sent.
        let was_typed = form.is_unsaved() && (form.has(&field) || key.kind == Kind::Switch);
        if !was_typed || settings.is_locked(key.name) {
            form.set(field, &key::as_typed(&settings.value_of(*key)));
        }
    }
    if !form.is_kept {
        form.set(CommonForm::seen, &fingerprint(settings, keys));
    }
}

/// Returns what the form changes, apart from any secret.
pub fn read(form: &Form, settings: &Settings, keys: &[Key]) -> Result<Edits> {
    let CommonForm { seen, .. } = form.read();
    if !seen.is_empty() && seen != fingerprint(settings, keys) {
        return Err(Error::refused(message!(
            "These settings were changed while this page was open. Save again to use what you see here, or open the page anew to see what holds now."
        )));
    }

    let mut typed = Vec::new();
    for key in keys.iter().filter(|key| key.kind != Kind::Secret) {
        let field = RuntimeName(key.name);
        if key.kind == Kind::Switch && !settings.is_locked(key.name) {
            typed.push((*key, form.is_on(field).to_string()));
        } else if form.has(&field) {
            typed.push((*key, form.get(field).to_owned()));
        }
    }
    Edits::from_form(settings, &typed)
}

/// Returns the secret that was typed into `field`, now or before the form came back. It leaves the
/// secret sealed in the form, in case the form comes back again.
pub fn secret(visit: &SettingsVisit, form: &mut Form, field: impl Named) -> Result<String> {
    let CommonForm { typed_secret: sealed, .. } = form.read();
    let typed = form.get(&field).trim().to_owned();
    if typed.is_empty() {
        let earlier = typed_secret::open(visit.app(), &visit.actor, field.name(), &sealed);
        return Ok(earlier.unwrap_or_default());
    }
    let sealed = typed_secret::seal(visit.app(), &visit.actor, field.name(), &typed)?;
    form.set(CommonForm::typed_secret, &sealed);
    Ok(typed)
}
