//! Puts together the settings that the console can change too. For each key the environment wins,
//! then the file, then the console, and then the file's `[initial]` table.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use anyhow::{Context, anyhow, bail, ensure};
use lettre::message::Mailbox;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use url::Url;

use super::brand::{self, Logos};
use super::{Environment, discord, login, named, roles, urls, variable};
use crate::model::admin::settings::choices::{Choice, Choices, Origin, Sources, Values};
use crate::model::admin::settings::key::{self, Key, Kind};
use crate::model::brand::{Brand, Logo};
use crate::model::settings::{Discord, Home, Login, Registration, Settings};
use crate::model::sign_in::provider::ProviderSettings;
use crate::model::sites::filter;
use crate::model::sites::role::Role;
use crate::model::time_zone::TimeZone;

/// The keys that have a variable, besides the secrets of providers.
const IN_ENVIRONMENT: [Key; 3] = [key::TIME_ZONE, key::SMTP_URL, key::MAIL_FROM];

/// What the file and the environment say of those settings, and of the ones that depend on them.
pub struct Layers {
    pub env: Environment,
    pub file: Values,
    pub initial: Values,
    pub logos: Logos,
    /// The names of the providers that have a section in the file.
    pub providers: BTreeSet<String>,
    pub attributes: Option<Vec<String>>,
    pub roles: BTreeMap<String, roles::Section>,
    pub discord: Option<Discord>,
}

/// The part of `Settings` that can change while the server runs.
pub struct Changeable {
    pub brand: Brand,
    pub time_zone: TimeZone,
    pub smtp_url: Option<Url>,
    pub mail_from: Mailbox,
    pub mails_per_day: Option<u32>,
    pub login: Login,
    pub providers: Vec<ProviderSettings>,
    pub providers_off: Vec<ProviderSettings>,
    pub wechat: Option<ProviderSettings>,
    pub attributes: Vec<String>,
    pub roles: Vec<Role>,
    pub discord: Option<Discord>,
    pub choices: Choices,
}

impl Sources for Layers {
    fn with_console(
        self: Arc<Self>,
        settings: &Settings,
        console: &Values,
    ) -> anyhow::Result<Settings> {
        let new = self.combine(&settings.home, console)?;
        let mut limits = settings.limits;
        limits.mails_per_day = new.mails_per_day;
        Ok(Settings {
            brand: new.brand,
            time_zone: new.time_zone,
            smtp_url: new.smtp_url,
            mail_from: new.mail_from,
            limits,
            login: new.login,
            providers: new.providers,
            providers_off: new.providers_off,
            wechat: new.wechat,
            attributes: new.attributes,
            roles: new.roles,
            discord: new.discord,
            choices: new.choices,
            ..settings.clone()
        })
    }
}

impl Layers {
    pub fn combine(self: Arc<Self>, home: &Home, console: &Values) -> anyhow::Result<Changeable> {
        let mut chosen = self.choose(console);

        let logos = self.take_logos(&mut chosen)?;
        let brand = chosen.section::<brand::Section>("brand")?.checked(logos).context("[brand]")?;
        let smtp_url = chosen.text(key::SMTP_URL).map(urls::smtp).transpose();

        let mut providers = self.providers(&chosen)?;
        let attributes = attributes(self.attributes.clone(), &providers.on)?;
        let roles = roles::checked(self.roles.clone(), &attributes, &providers.on)?;
        let wechat = take_wechat(&mut providers.on)?;
        let discord = self.discord.clone();
        let discord = discord.map(|section| discord::checked(section, &providers.on, &self.env));

        Ok(Changeable {
            time_zone: time_zone(&chosen).with_context(|| named("time_zone"))?,
            smtp_url: smtp_url.with_context(|| named("smtp_url"))?,
            mail_from: mail_from(&chosen, &brand, home).with_context(|| named("mail_from"))?,
            mails_per_day: mails_per_day(&chosen).context("[limits]")?,
            discord: discord.transpose().context("[discord]")?,
            login: login(&chosen, &providers.on).context("[login]")?,
            brand,
            providers: providers.on,
            providers_off: providers.off,
            wechat,
            attributes,
            roles,
            choices: Choices {
                by_key: chosen.0,
                unfinished: providers.unfinished,
                services: providers.services,
                sources: self,
            },
        })
    }

    fn choose(&self, console: &Values) -> Chosen {
        let mut chosen = Chosen::default();
        for (origin, values) in [
            (Origin::Initial, &self.initial),
            (Origin::Console, console),
            (Origin::File, &self.file),
        ] {
            for (name, value) in values {
                let is_of_file = |(provider, _): (&str, &str)| self.providers.contains(provider);
                if origin == Origin::File || !key::provider_and_field(name).is_some_and(is_of_file)
                {
                    chosen.0.insert(name.clone(), Choice { origin, value: value.clone() });
                }
            }
        }

        let providers = self.provider_names(&chosen);
        let secrets = providers.iter().map(|name| key::of_provider(name, "client_secret"));
        for name in IN_ENVIRONMENT.iter().map(|key| key.name.to_owned()).chain(secrets) {
            let in_environment = self.env.get(&variable(&name.replace(['.', '-'], "_")));
            if let Some(text) = in_environment.filter(|text| !text.trim().is_empty()) {
                let choice = Choice { origin: Origin::Environment, value: text.as_str().into() };
                chosen.0.insert(name, choice);
            }
        }
        chosen
    }

    fn provider_names(&self, chosen: &Chosen) -> BTreeSet<String> {
        let with_keys = chosen.0.keys().filter_map(|name| key::provider_and_field(name));
        with_keys.map(|(name, _)| name.to_owned()).chain(self.providers.iter().cloned()).collect()
    }

    /// Returns all logos. In `chosen`, each one from the console is left as a short description.
    fn take_logos(&self, chosen: &mut Chosen) -> anyhow::Result<Logos> {
        let mut logos = self.logos.clone();
        for key in [key::LOGO, key::LOGO_DARK, key::MAIL_LOGO] {
            if let Some(choice) = chosen.0.get_mut(key.name)
                && choice.origin == Origin::Console
            {
                let logo = Logo::from_value(&choice.value)
                    .with_context(|| format!("{} is no picture", key.name))?;
                choice.value = format!("{}, {} bytes", logo.content_type, logo.bytes.len()).into();
                logos.insert(key.name, logo);
            }
        }
        Ok(logos)
    }

    fn providers(&self, chosen: &Chosen) -> anyhow::Result<login::Providers> {
        let mut providers = login::Providers::default();
        for name in self.provider_names(chosen) {
            let section = format!("providers.{name}");
            let settings = ProviderSettings { name: name.clone(), ..chosen.section(&section)? };
            let added = if self.providers.contains(&name) {
                providers.add_from_file(settings)
            } else {
                providers.add_from_console(settings)
            };
            added.with_context(|| format!("[{section}]"))?;
        }
        Ok(providers)
    }
}

/// The value that wins, by the name of its key.
#[derive(Default)]
struct Chosen(BTreeMap<String, Choice>);

impl Chosen {
    fn text(&self, key: Key) -> Option<&str> {
        self.0.get(key.name)?.value.as_str()
    }

    fn is_locked(&self, key: Key) -> bool {
        self.0.get(key.name).is_some_and(|choice| choice.origin.locks())
    }

    /// Reads the keys below `name` as the file's section of that name would be read.
    fn section<T: DeserializeOwned>(&self, name: &str) -> anyhow::Result<T> {
        let start = format!("{name}.");
        let mut section = Map::new();
        for (name, Choice { value, .. }) in &self.0 {
            let Some(field) = name.strip_prefix(&start).filter(|_| !value.is_null()) else {
                continue;
            };
            // Only at the first dot, since the name of an attribute can hold more.
            let Some((table, inner)) = field.split_once('.') else {
                section.insert(field.to_owned(), value.clone());
                continue;
            };
            match section.entry(table).or_insert_with(|| Map::new().into()) {
                Value::Object(table) => table.insert(inner.to_owned(), value.clone()),
                _ => bail!("{name}: {table} is no table"),
            };
        }
        serde_json::from_value(section.into()).with_context(|| format!("[{name}]"))
    }
}

/// Returns every value in a table, under its whole name such as `brand.name`.
fn flatten(table: &toml::Table) -> anyhow::Result<Values> {
    let mut values = Values::new();
    for (name, value) in table {
        let toml::Value::Table(inner) = value else {
            values.insert(name.clone(), serde_json::to_value(value)?);
            continue;
        };
        values.extend(
            flatten(inner)?.into_iter().map(|(key, value)| (format!("{name}.{key}"), value)),
        );
    }
    Ok(values)
}

/// Returns what the settings file says of the console's keys.
pub fn of_file(file: &toml::Table) -> anyhow::Result<Values> {
    let mut values = flatten(file)?;
    values.retain(|name, value| {
        let is_blank = value.as_str().is_some_and(|text| text.trim().is_empty());
        match Key::named(name) {
            // As with their variables, an empty value counts as unset.
            Ok(key) => !(is_blank && IN_ENVIRONMENT.contains(&key)),
            // A provider's wrong name is refused later, with its section.
            Err(_) => key::provider_and_field(name).is_some(),
        }
    });
    Ok(values)
}

/// Checks the `[initial]` table as the console would check its values.
pub fn of_initial(table: &toml::Table) -> anyhow::Result<Values> {
    let mut values = flatten(table)?;
    for (name, value) in &mut values {
        let key = Key::named(name)?;
        ensure!(key.kind != Kind::Logo, "{name} belongs under [brand], or in the console");
        *value = key.read(&key::as_typed(value)).with_context(|| name.clone())?;
    }
    Ok(values)
}

fn time_zone(chosen: &Chosen) -> anyhow::Result<TimeZone> {
    let Some(name) = chosen.text(key::TIME_ZONE) else { return Ok(TimeZone::default()) };
    name.parse().map_err(anyhow::Error::msg)
}

fn mail_from(chosen: &Chosen, brand: &Brand, home: &Home) -> anyhow::Result<Mailbox> {
    let mut sender = match chosen.text(key::MAIL_FROM) {
        Some(text) => text.parse()?,
        None => Mailbox::new(None, format!("no-reply@{}", home.base_domain()).parse()?),
    };
    // The file's sender is used just as it is written.
    if !chosen.is_locked(key::MAIL_FROM) {
        sender.name.get_or_insert_with(|| brand.name.clone());
    }
    Ok(sender)
}

fn mails_per_day(chosen: &Chosen) -> anyhow::Result<Option<u32>> {
    let cap = chosen.0.get(key::MAILS_PER_DAY.name).and_then(|choice| choice.value.as_u64());
    ensure!(
        cap != Some(0),
        "mails_per_day = 0 would never send an invitation; leave it out to have no cap"
    );
    Ok(cap.map(u32::try_from).transpose()?)
}

fn login(chosen: &Chosen, providers: &[ProviderSettings]) -> anyhow::Result<Login> {
    let mut login: Login = chosen.section("login")?;
    // The console's domains wait until a rule needs them, so the two can be set one after the other.
    let needs_no_domains = matches!(login.registration, Registration::Open | Registration::Invite);
    let is_rule_unlocked =
        chosen.text(key::REGISTRATION).is_some() && !chosen.is_locked(key::REGISTRATION);
    if needs_no_domains && (is_rule_unlocked || !chosen.is_locked(key::DOMAINS)) {
        login.domains.clear();
    }
    login::checked(login, providers)
}

/// Returns the names of the attributes that the operator lists, and of those that providers give.
fn attributes(
    listed: Option<Vec<String>>,
    providers: &[ProviderSettings],
) -> anyhow::Result<Vec<String>> {
    let mut names = listed.unwrap_or_else(|| vec!["entry_num".into()]);
    for provider in providers {
        names.extend(provider.attributes.keys().cloned());
    }
    for name in &names {
        filter::check_attribute_name(name).map_err(|cause| anyhow!("attributes: {cause}"))?;
    }
    Ok(names)
}

/// Takes the mini program out of the providers, since it has no button on the sign-in page.
fn take_wechat(providers: &mut Vec<ProviderSettings>) -> anyhow::Result<Option<ProviderSettings>> {
    let mut found: Vec<_> =
        providers.extract_if(.., |provider| provider.kind == "wechat").collect();
    ensure!(found.len() <= 1, "[providers]: only one can be of kind wechat");
    Ok(found.pop())
}
