//! `[login]` and `[providers.NAME]`: the ways in.

use std::collections::BTreeMap;

use anyhow::{Context, anyhow, ensure};

use crate::model::host;
use crate::model::settings::{Login, LoginFault, Registration};
use crate::model::sign_in::provider::{self, ProviderSettings};
use crate::model::users::username;
use crate::providers::{self, Missing};

/// The providers, each completed by its preset.
#[derive(Default)]
pub struct Providers {
    pub on: Vec<ProviderSettings>,
    pub off: Vec<ProviderSettings>,
    /// Those that are off because they lack a key, with its name.
    pub unfinished: BTreeMap<String, &'static str>,
    pub services: BTreeMap<String, String>,
}

impl Providers {
    /// One that is turned off is not checked, since that is often done because it lacks something.
    pub fn add_from_file(&mut self, mut settings: ProviderSettings) -> anyhow::Result<()> {
        let checked = self.complete(&mut settings);
        if settings.enabled == Some(false) {
            self.off.push(settings);
            return Ok(());
        }
        self.on.push(settings);
        checked
    }

    /// One that lacks a key stays off, since `lanyard settings set` gives one key at a time.
    pub fn add_from_console(&mut self, mut settings: ProviderSettings) -> anyhow::Result<()> {
        if let Err(error) = self.complete(&mut settings) {
            let Missing(key) = error.downcast()?;
            self.unfinished.insert(settings.name.clone(), key);
            self.off.push(settings);
        } else if settings.enabled == Some(false) {
            self.off.push(settings);
        } else {
            self.on.push(settings);
        }
        Ok(())
    }

    fn complete(&mut self, settings: &mut ProviderSettings) -> anyhow::Result<()> {
        self.services.insert(settings.name.clone(), settings.service());
        let completed = providers::complete(settings);
        provider::check_name(&settings.name)?;
        completed
    }
}

pub fn checked(mut login: Login, providers: &[ProviderSettings]) -> anyhow::Result<Login> {
    ensure!(login.password || login.mail || !providers.is_empty(), LoginFault::NoWayIn);
    ensure!(
        login.needs_approval()
            || (login.registration == Registration::Domains) != login.domains.is_empty(),
        LoginFault::NoDomains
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
