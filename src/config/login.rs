//! `[login]` and `[providers.NAME]`: the ways in.

use std::collections::BTreeMap;

use anyhow::{Context, anyhow, ensure};

use super::{Environment, variable};
use crate::model::host;
use crate::model::settings::{Login, Registration};
use crate::model::sign_in::provider::ProviderSettings;
use crate::model::users::username;
use crate::providers;

/// A provider's name becomes a route under `/auth/`, where these are taken.
const RESERVED: [&str; 3] = ["verify", "forward", "refresh-token"];

/// Returns the providers that are turned on, completed by their presets and checked.
pub fn providers(
    sections: BTreeMap<String, ProviderSettings>,
    env: &Environment,
) -> anyhow::Result<Vec<ProviderSettings>> {
    let turned_on = sections.into_iter().filter(|(_, settings)| settings.enabled != Some(false));
    turned_on.map(|(name, settings)| checked_provider(name, settings, env)).collect()
}

fn checked_provider(
    name: String,
    mut settings: ProviderSettings,
    env: &Environment,
) -> anyhow::Result<ProviderSettings> {
    let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || matches!(c, '-' | '_');
    ensure!(
        !name.is_empty() && name.chars().all(is_plain) && !RESERVED.contains(&name.as_str()),
        "[providers.{name}]: a name has lower-case letters, digits, - and _, and is none of {RESERVED:?}"
    );

    let key = format!("providers_{}_client_secret", name.replace('-', "_"));
    if let Some(secret) = env.get(&variable(&key)).filter(|secret| !secret.is_empty()) {
        settings.client_secret.clone_from(secret);
    }

    settings.name = name;
    providers::complete(&mut settings).with_context(|| format!("[providers.{}]", settings.name))?;
    Ok(settings)
}

/// Returns the providers that are turned off, completed by their presets. They are not checked,
/// since a provider is often turned off because it lacks something.
pub fn providers_off(sections: &BTreeMap<String, ProviderSettings>) -> Vec<ProviderSettings> {
    let preset = |(name, settings): (&String, &ProviderSettings)| {
        let mut settings = ProviderSettings { name: name.clone(), ..settings.clone() };
        let _ = providers::complete(&mut settings);
        settings
    };
    sections.iter().filter(|(_, settings)| settings.enabled == Some(false)).map(preset).collect()
}

pub fn checked(mut login: Login, providers: &[ProviderSettings]) -> anyhow::Result<Login> {
    ensure!(
        login.password || login.mail || !providers.is_empty(),
        "every way to sign in is turned off"
    );
    ensure!(
        login.needs_approval()
            || (login.registration == Registration::Domains) != login.domains.is_empty(),
        "registration = \"domains\" and a list in domains go together"
    );
    for domain in &mut login.domains {
        *domain = host::normalise(domain.trim_start_matches('@'))
            .with_context(|| format!("“{domain}” is no domain"))?;
    }
    for name in &login.reserved_usernames {
        username::check(name).map_err(|cause| anyhow!("reserved_usernames: “{name}”: {cause}"))?;
    }
    Ok(login)
}
