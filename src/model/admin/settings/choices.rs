//! Which of the console's settings someone has chosen, and where.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;
use serde_json::{Value, json};

use super::key::{self, Key};
use crate::model::settings::Settings;

/// Values by the name of their key. Secrets are in the clear here.
pub type Values = BTreeMap<String, Value>;

/// Where a value comes from. A later one wins over an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Origin {
    Default,
    /// The `[initial]` table of the settings file.
    Initial,
    Console,
    File,
    Environment,
}

impl Origin {
    pub fn locks(self) -> bool {
        self > Self::Console
    }
}

#[derive(Clone)]
pub struct Choice {
    pub origin: Origin,
    pub value: Value,
}

/// The settings file and the environment, as they were at the start. `config` implements this.
pub trait Sources: Send + Sync {
    /// Returns `settings` as they are with these values from the console in place of any others.
    fn with_console(
        self: Arc<Self>,
        settings: &Settings,
        console: &Values,
    ) -> anyhow::Result<Settings>;
}

#[derive(Clone)]
pub struct Choices {
    /// The value that wins, for each key that has one anywhere.
    pub by_key: BTreeMap<String, Choice>,
    /// For each provider that is off only because it lacks a key, the name of that key.
    pub unfinished: BTreeMap<String, &'static str>,
    /// For each provider, its `ProviderSettings::service`.
    pub services: BTreeMap<String, String>,
    pub sources: Arc<dyn Sources>,
}

/// Shows nothing, since the values include secrets.
impl std::fmt::Debug for Choices {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Choices")
    }
}

impl Settings {
    /// Whether anyone has chosen a value for this key, even if it is the default.
    pub fn is_set(&self, name: &str) -> bool {
        self.choices.by_key.contains_key(name)
    }

    pub fn origin_of(&self, name: &str) -> Origin {
        // The file's providers are locked whole. Otherwise the console could send one's secret elsewhere.
        let is_of_file = |(provider, _)| self.is_provider_in_file(provider);
        let is_in_file = key::provider_and_field(name).is_some_and(is_of_file);
        let at_least = if is_in_file { Origin::File } else { Origin::Default };
        let chosen = self.choices.by_key.get(name).map(|choice| choice.origin);
        chosen.filter(|origin| *origin > at_least).unwrap_or(at_least)
    }

    pub fn is_locked(&self, name: &str) -> bool {
        self.origin_of(name).locks()
    }

    /// Returns the key that keeps an unfinished provider turned off.
    pub fn missing_key_of(&self, provider: &str) -> Option<&'static str> {
        self.choices.unfinished.get(provider).copied()
    }

    pub fn is_provider_in_file(&self, provider: &str) -> bool {
        self.keys_of_provider(provider).any(|(_, choice)| choice.origin == Origin::File)
    }

    pub fn keys_of_provider(&self, provider: &str) -> impl Iterator<Item = (&String, &Choice)> {
        let start = key::of_provider(provider, "");
        self.choices.by_key.iter().filter(move |(name, _)| name.starts_with(&start))
    }

    /// Returns the value that holds, be it chosen or the default. A secret is returned too.
    pub fn value_of(&self, key: Key) -> Value {
        if let Some(choice) = self.choices.by_key.get(key.name) {
            return choice.value.clone();
        }
        if let Some(field) = key.name.strip_prefix("login.") {
            return json!(self.login)[field].take();
        }
        match key {
            key::NAME => json!(self.brand.name),
            key::ACCENT => json!(self.brand.accent.to_string()),
            key::TIME_ZONE => json!(self.time_zone.name()),
            _ => Value::Null,
        }
    }

    /// Like `value_of`, but fit to be shown: a secret is only said to be there.
    pub fn shown_value_of(&self, key: Key) -> Value {
        let value = self.value_of(key);
        match (key, &self.smtp_url) {
            (key::SMTP_URL, Some(url)) => json!(super::mail_server::without_password(url)),
            (key::MAIL_FROM, _) => json!(self.mail_from.to_string()),
            _ if key.kind == key::Kind::Secret && !value.is_null() => json!(HIDDEN),
            _ => value,
        }
    }
}

/// Stands in the place of a secret.
pub const HIDDEN: &str = "********";
