//! Reads the record of the console's settings, and seals the secrets in it.

use anyhow::Context;
use serde_json::Value;

use crate::model::admin::settings::choices::Values;
use crate::model::admin::settings::key::{Key, Kind};
use crate::model::admin::settings::stored::{StoredSettings, StoredValue};
use crate::model::settings::Settings;
use crate::service::{App, Result};

/// Returns a number that changes with the record. Every instance asks each second, so this leaves the
/// record and its logos unread.
pub(in crate::service) async fn version(app: &App) -> Result<Option<i64>> {
    let versions = app.store.versions::<StoredSettings>().await?;
    Ok(versions.first().map(|(_, version)| *version))
}

fn empty() -> StoredSettings {
    StoredSettings { id: StoredSettings::ID.into(), ..StoredSettings::default() }
}

pub(super) async fn load(app: &App) -> Result<StoredSettings> {
    Ok(app.store.get(StoredSettings::ID).await?.unwrap_or_else(empty))
}

pub(super) async fn update(app: &App, change: impl Fn(&mut StoredSettings)) -> Result<()> {
    // In one write, so that no instance takes up an empty record first.
    let mut first = empty();
    change(&mut first);
    if !app.store.ensure(&first).await? {
        app.store.update(StoredSettings::ID, change).await?;
    }
    Ok(())
}

/// Returns the server under the settings that are stored now.
pub(in crate::service) async fn applied_to(app: &App) -> anyhow::Result<App> {
    // The version comes first. If a change falls in between, it is merely read once more.
    let version = version(app).await?;
    let settings = settings_with(app, &opened(app, &load(app).await?)).context(
        "a setting that was made in the console no longer fits the settings file; \
         change the file, run `lanyard settings unset KEY`, or set a secret again if it is lost",
    )?;

    let mut applied = app.with_settings(settings);
    applied.settings_version = version;
    Ok(applied)
}

/// Returns what the settings would be with these values from the console.
pub(super) fn settings_with(app: &App, console: &Values) -> anyhow::Result<Settings> {
    app.settings.choices.sources.clone().with_console(&app.settings, console)
}

/// Returns the record's values. It leaves out a secret that cannot be opened, since the server must
/// start after `lanyard keys reset`.
pub(super) fn opened(app: &App, record: &StoredSettings) -> Values {
    let mut values = Values::new();
    for stored in &record.values {
        match open(app, stored) {
            Ok(value) => drop(values.insert(stored.key.clone(), value)),
            Err(cause) => {
                tracing::warn!(%cause, "the setting {} is lost; set it again", stored.key)
            }
        }
    }
    values
}

fn open(app: &App, stored: &StoredValue) -> anyhow::Result<Value> {
    let key = Key::named(&stored.key)?;
    if key.kind == Kind::Secret {
        return Ok(serde_json::from_slice(&app.keys.sealer.open(&context(key), &stored.json)?)?);
    }
    Ok(serde_json::from_str(&stored.json)?)
}

pub(super) fn sealed(app: &App, key: Key, value: &Value) -> Result<StoredValue> {
    let mut json = value.to_string();
    if key.kind == Kind::Secret {
        json = app.keys.sealer.seal(&context(key), json.as_bytes())?;
    }
    Ok(StoredValue { key: key.name.to_owned(), json })
}

fn context(key: Key) -> String {
    format!("setting {}", key.name)
}
