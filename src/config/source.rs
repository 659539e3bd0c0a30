//! Gathers what the settings are made from: the variables, their secrets' files, and the file.

use anyhow::Context;

use super::place::{Kind, Place};
use super::{Environment, secret_files, text};

/// Returns this process's variables, with each secret that is in a file read from there.
pub fn environment() -> anyhow::Result<Environment> {
    let mut env: Environment = std::env::vars_os()
        .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)))
        .collect();
    secret_files::resolve(&mut env)?;
    Ok(env)
}

/// Returns the text of the settings file, or `None` if there is no such file and need not be.
pub fn settings_text(place: &Place) -> anyhow::Result<Option<String>> {
    let path = &place.settings_file;
    let is_optional = place.kind != Kind::NamedFile;
    if is_optional && matches!(path.try_exists(), Ok(false)) {
        return Ok(None);
    }
    text::settings(path).map(Some).with_context(|| format!("cannot read {}", path.display()))
}
