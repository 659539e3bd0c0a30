//! The settings that the console and `lanyard settings` change while the server runs.
//!
//! Start at `change::save`, which every change goes through. `stored` reads and seals the record,
//! `lock_out` and `providers` refuse what would be dangerous, and `mail` tries a mail server first.

pub mod change;
mod lock_out;
pub mod logos;
pub mod mail;
pub mod providers;
pub mod second_step;
pub(in crate::service) mod stored;
pub mod typed_secret;

use serde::Serialize;
use serde_json::Value;

use crate::model::admin::settings::choices::Origin;
use crate::model::admin::settings::key::{self, Key};
use crate::service::base::admin::{Admin, Operator};
use crate::service::{Actor, App, Error, Result};

/// Proof that the caller may change settings. No API key may: whoever chooses the mail server or a
/// provider can get into any account, and so past every scope.
pub struct Editor {
    admin: Admin,
    /// The operator can undo any mistake, and read every secret anyway.
    is_operator: bool,
    /// Whether the operator says that a provider's new addresses lead to the same service.
    vouches_for_service: bool,
}

impl Editor {
    pub fn of(app: &App, actor: &Actor) -> Result<Self> {
        let admin = Admin::of(actor)?;
        actor.require_recent(app)?;
        Ok(Self { admin, is_operator: false, vouches_for_service: false })
    }

    pub fn at_command_line(operator: &Operator, vouches_for_service: bool) -> Self {
        Self { admin: operator.as_admin(), is_operator: true, vouches_for_service }
    }
}

/// A setting as `lanyard settings` prints it.
#[derive(Serialize)]
pub struct SettingView {
    pub key: String,
    /// A secret is only said to be there.
    pub value: Value,
    pub from: Origin,
    pub locked: bool,
}

pub fn get(app: &App, _: &Operator, name: &str) -> Result<SettingView> {
    let key = Key::named(name).map_err(Error::unknown)?;
    Ok(SettingView {
        key: name.to_owned(),
        value: app.settings.shown_value_of(key),
        from: app.settings.origin_of(name),
        locked: app.settings.is_locked(name),
    })
}

/// Lists every setting, and of each provider the keys that it was given.
pub fn list(app: &App, operator: &Operator) -> Result<Vec<SettingView>> {
    let fixed = key::FIXED.iter().map(|(key, _)| key.name);
    let chosen = app.settings.choices.by_key.keys().map(String::as_str);
    let of_providers = chosen.filter(|name| key::provider_and_field(name).is_some());
    fixed.chain(of_providers).map(|name| get(app, operator, name)).collect()
}
