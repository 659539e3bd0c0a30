//! Turns `lanyard.toml` and the environment into checked [`Settings`].
//!
//! Start at `parse`. `File` is the settings file as it is written, and the other modules each check
//! one section of it. An error names the setting, and never quotes a password.
//!
//! Before that, `place` finds the file and `source` reads it and the variables. After it, `layers`
//! adds what was set in the console.

mod backup;
mod brand;
mod discord;
mod layers;
mod login;
pub mod place;
mod roles;
mod secret_files;
mod source;

#[cfg(test)]
mod tests;
mod text;
mod urls;

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow, bail, ensure};
use ipnet::IpNet;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use self::layers::Layers;
pub use self::source::{environment, settings_text};
pub use self::urls::{home, public_url};
use crate::model::admin::settings::choices::Values;
use crate::model::settings::{
    Discord, Limits, LogFormat, Login, Outbound, Passwords, Sessions, Settings,
};
use crate::model::sign_in::provider::ProviderSettings;
use crate::model::time::DAY;

pub type Environment = BTreeMap<String, String>;

/// Of the console's keys, this checks only the types. `layers` reads their values by name.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct File {
    listen: Option<String>,
    public_url: Option<String>,
    cookie_domain: Option<String>,
    database_url: Option<String>,
    data_dir: Option<String>,
    keys_dir: Option<String>,
    smtp_url: Option<String>,
    mail_from: Option<String>,
    trusted_proxies: Vec<String>,
    log_format: Option<String>,
    log_level: Option<String>,
    time_zone: Option<String>,
    compat: Option<String>,
    audit_retention_days: Option<u32>,
    public_metrics: bool,
    attributes: Option<Vec<String>>,
    brand: brand::Section,
    login: Login,
    providers: BTreeMap<String, ProviderSettings>,
    discord: Option<Discord>,
    outbound: Outbound,
    sessions: Sessions,
    passwords: Passwords,
    limits: Limits,
    backup: backup::Section,
    roles: BTreeMap<String, roles::Section>,
    initial: toml::Table,
}

pub fn parse(text: &str, env: &Environment) -> anyhow::Result<Settings> {
    let mut file: File = read_toml(text)?;

    let listen = listen(pick(env, "listen", file.listen))?;
    let public_url = pick(env, "public_url", file.public_url);
    let public_url = public_url.unwrap_or_else(|| format!("http://localhost:{}", listen.port()));
    let public_url = urls::public_url(&public_url).with_context(|| named("public_url"))?;
    let cookie_domain = pick(env, "cookie_domain", file.cookie_domain);
    let home = urls::home(public_url, cookie_domain).with_context(|| named("cookie_domain"))?;

    let log_format = log_format(pick(env, "log_format", file.log_format))?;
    let casi = is_casi(pick(env, "compat", file.compat))?;
    if casi {
        roles::add_casi_levels(&mut file.roles);
    }

    let layers = Layers {
        env: env.clone(),
        file: layers::of_file(&read_toml(text)?)?,
        initial: layers::of_initial(&file.initial).context("[initial]")?,
        logos: file.brand.read_logos().context("[brand]")?,
        providers: file.providers.into_keys().collect(),
        attributes: file.attributes,
        roles: file.roles,
        discord: file.discord,
    };
    // The console's values follow once the database is open.
    let changeable = Arc::new(layers).combine(&home, &Values::new())?;

    let audit_retention = audit_retention(file.audit_retention_days)?;

    check_passwords(&file.passwords).context("[passwords]")?;

    let data_dir = pick(env, "data_dir", file.data_dir).unwrap_or_else(|| "data".into());
    let data_dir = PathBuf::from(data_dir);
    let keys_dir = pick(env, "keys_dir", file.keys_dir).unwrap_or_else(|| "keys".into());
    let database_url = pick(env, "database_url", file.database_url);
    let database =
        urls::database(database_url, &data_dir).with_context(|| named("database_url"))?;

    let proxies = pick(env, "trusted_proxies", Some(file.trusted_proxies.join(",")));
    let trusted_proxies =
        networks(&proxies.unwrap_or_default()).with_context(|| named("trusted_proxies"))?;
    let log_level = pick(env, "log_level", file.log_level).unwrap_or_else(|| "info".into());
    let log_level = log_level.parse().with_context(|| named("log_level"))?;

    Ok(Settings {
        listen,
        home,
        database,
        data_dir,
        keys_dir: keys_dir.into(),
        smtp_url: changeable.smtp_url,
        mail_from: changeable.mail_from,
        trusted_proxies,
        log_format,
        log_level,
        time_zone: changeable.time_zone,
        casi,
        attributes: changeable.attributes,
        roles: changeable.roles,
        brand: changeable.brand,
        login: changeable.login,
        providers: changeable.providers,
        providers_off: changeable.providers_off,
        wechat: changeable.wechat,
        discord: changeable.discord,
        outbound: file.outbound,
        sessions: file.sessions,
        passwords: file.passwords,
        limits: Limits { mails_per_day: changeable.mails_per_day, ..file.limits },
        choices: changeable.choices,
        backup: file.backup.checked(env).context("[backup]")?,
        audit_retention,
        public_metrics: file.public_metrics,
    })
}

fn read_toml<T: DeserializeOwned>(text: &str) -> anyhow::Result<T> {
    // The parser's own display quotes the line, which may hold a password.
    toml::from_str(text).map_err(|error| {
        let position = error.span().map_or(0, |span| span.start);
        let line = text.get(..position).unwrap_or_default().matches('\n').count() + 1;
        anyhow!("line {line} of the settings file: {}", error.message())
    })
}

/// Returns a setting from the environment, or else from the file. An empty value counts as unset,
/// since Compose files and systemd units often leave variables empty.
fn pick(env: &Environment, key: &str, in_file: Option<String>) -> Option<String> {
    let is_set = |value: &String| !value.trim().is_empty();
    let in_environment = env.get(&variable(key)).cloned();
    in_environment.filter(is_set).or(in_file.filter(is_set))
}

/// Returns both names of a setting, for an error: `listen (LANYARD_LISTEN)`.
fn named(key: &str) -> String {
    format!("{key} ({})", variable(key))
}

fn variable(key: &str) -> String {
    format!("LANYARD_{}", key.to_ascii_uppercase())
}

fn listen(setting: Option<String>) -> anyhow::Result<SocketAddr> {
    let text = setting.as_deref().unwrap_or("127.0.0.1:8000");
    let Ok(address) = text.parse() else {
        bail!("{}: “{text}” is not an IP address and port, like 127.0.0.1:8000", named("listen"));
    };
    Ok(address)
}

fn log_format(setting: Option<String>) -> anyhow::Result<LogFormat> {
    match setting.as_deref() {
        None | Some("text") => Ok(LogFormat::Text),
        Some("json") => Ok(LogFormat::Json),
        Some(other) => bail!("{}: “{other}” is neither text nor json", named("log_format")),
    }
}

fn is_casi(compat: Option<String>) -> anyhow::Result<bool> {
    match compat.as_deref() {
        None => Ok(false),
        Some("casi") => Ok(true),
        Some(other) => bail!("{}: “{other}” is not known; the only value is casi", named("compat")),
    }
}

fn audit_retention(days: Option<u32>) -> anyhow::Result<Duration> {
    let days = days.unwrap_or(180);
    ensure!((1..=3650).contains(&days), "audit_retention_days must be from 1 to 3650");
    Ok(days * DAY)
}

/// Reads a comma-separated list of IP addresses and ranges.
fn networks(list: &str) -> anyhow::Result<Vec<IpNet>> {
    let network = |text: &str| {
        let single = || text.parse::<IpAddr>().map(IpNet::from);
        text.parse()
            .or_else(|_| single())
            .map_err(|_| anyhow!("“{text}” is not an IP address or range"))
    };
    list.split(',').map(str::trim).filter(|text| !text.is_empty()).map(network).collect()
}

fn check_passwords(passwords: &Passwords) -> anyhow::Result<()> {
    ensure!((8..=128).contains(&passwords.min_length), "min_length must be from 8 to 128");
    ensure!((19..=1024).contains(&passwords.memory_mib), "memory_mib must be from 19 to 1024");
    ensure!((2..=100).contains(&passwords.iterations), "iterations must be from 2 to 100");
    Ok(())
}
