//! The record of the settings that were made in the console. It is one record, so that a change of
//! several settings holds whole or not at all.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct StoredSettings {
    pub id: String,
    /// A list, since MongoDB takes a dot in a field's name for a path.
    pub values: Vec<StoredValue>,
    /// For each provider that the server has had, its `ProviderSettings::service`. This outlasts the
    /// provider, since its outside accounts do.
    pub services: BTreeMap<String, String>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct StoredValue {
    pub key: String,
    /// The value as JSON. For a secret, that text is sealed.
    pub json: String,
}

impl StoredSettings {
    pub const ID: &str = "settings";
}
