//! Turns `lanyard.toml` and the environment into checked [`Settings`].

mod brand;
mod discord;
mod login;
mod roles;
#[cfg(test)]
mod tests;
mod urls;

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail, ensure};
use ipnet::IpNet;
use lettre::message::Mailbox;
use serde::Deserialize;

use crate::model::settings::{
    Discord, Limits, LogFormat, Login, Outbound, Passwords, Sessions, Settings,
};
use crate::model::sign_in::provider::ProviderSettings;
use crate::model::sites::filter;
use crate::model::time::DAY;

pub type Environment = BTreeMap<String, String>;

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
    roles: BTreeMap<String, roles::Section>,
}

pub fn load() -> anyhow::Result<Settings> {
    let env: Environment = std::env::vars_os()
        .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)))
        .collect();
    let named = env.get("LANYARD_CONFIG").filter(|path| !path.is_empty());
    let path = Path::new(named.map_or("lanyard.toml", String::as_str));
    let text = match std::fs::read_to_string(path) {
        Err(error) if named.is_none() && error.kind() == std::io::ErrorKind::NotFound => {
            String::new()
        }
        other => other.with_context(|| format!("cannot read {}", path.display()))?,
    };
    parse(&text, &env).context("wrong setting")
}

pub fn parse(text: &str, env: &Environment) -> anyhow::Result<Settings> {
    // The parser's own display quotes the line, which may hold a password.
    let file: File = toml::from_str(text).map_err(|error| {
        let before = text.get(..error.span().map_or(0, |span| span.start)).unwrap_or_default();
        anyhow!(
            "line {} of the settings file: {}",
            before.matches('\n').count() + 1,
            error.message()
        )
    })?;
    // An empty variable counts as unset, as Compose files and systemd units often leave them.
    let pick = |key: &str, in_file: Option<String>| {
        let is_set = |value: &String| !value.trim().is_empty();
        env.get(&variable(key)).cloned().filter(is_set).or(in_file.filter(is_set))
    };
    let named = |key: &str| format!("{key} ({})", variable(key));

    let listen = pick("listen", file.listen).unwrap_or_else(|| "127.0.0.1:8000".into());
    let listen: std::net::SocketAddr = listen.parse().map_err(|_| {
        anyhow!(
            "{}: “{listen}” is not an IP address and port, like 127.0.0.1:8000",
            named("listen")
        )
    })?;
    let public_url = pick("public_url", file.public_url)
        .unwrap_or_else(|| format!("http://localhost:{}", listen.port()));
    let public_url = urls::public_url(&public_url).with_context(|| named("public_url"))?;
    let home = urls::home(public_url, pick("cookie_domain", file.cookie_domain))
        .with_context(|| named("cookie_domain"))?;
    let data_dir = PathBuf::from(pick("data_dir", file.data_dir).unwrap_or_else(|| "data".into()));
    let brand = file.brand.checked().context("[brand]")?;
    let mail_from = match pick("mail_from", file.mail_from) {
        Some(text) => text.parse().with_context(|| named("mail_from"))?,
        None => Mailbox::new(
            Some(brand.name.clone()),
            format!("no-reply@{}", home.base_domain()).parse()?,
        ),
    };
    let proxies = pick("trusted_proxies", Some(file.trusted_proxies.join(","))).unwrap_or_default();
    let log_format = match pick("log_format", file.log_format).as_deref() {
        None | Some("text") => LogFormat::Text,
        Some("json") => LogFormat::Json,
        Some(other) => bail!("{}: “{other}” is neither text nor json", named("log_format")),
    };
    let log_level = pick("log_level", file.log_level).unwrap_or_else(|| "info".into());
    let casi = match pick("compat", file.compat).as_deref() {
        None => false,
        Some("casi") => true,
        Some(other) => bail!("{}: “{other}” is not known; the only value is casi", named("compat")),
    };
    let providers_off = login::providers_off(&file.providers);
    let providers = login::providers(file.providers, env)?;
    let mut attributes = file.attributes.unwrap_or_else(|| vec!["entry_num".into()]);
    attributes.extend(providers.iter().flat_map(|provider| provider.attributes.keys().cloned()));
    for name in &attributes {
        filter::check_attribute_name(name).map_err(|cause| anyhow!("attributes: {cause}"))?;
    }
    let roles = roles::checked(file.roles, &attributes, &providers, casi)?;
    let (mut wechat, providers): (Vec<_>, Vec<_>) =
        providers.into_iter().partition(|provider| provider.kind == "wechat");
    ensure!(wechat.len() <= 1, "[providers]: only one can be of kind wechat");
    let audit_days = file.audit_retention_days.unwrap_or(180);
    ensure!((1..=3650).contains(&audit_days), "audit_retention_days must be from 1 to 3650");
    ensure!(
        file.limits.mails_per_day != Some(0),
        "[limits]: mails_per_day = 0 would never send an invitation; leave it out to have no cap"
    );
    check_passwords(&file.passwords).context("[passwords]")?;

    Ok(Settings {
        listen,
        database: urls::database(pick("database_url", file.database_url), &data_dir)
            .with_context(|| named("database_url"))?,
        keys_dir: pick("keys_dir", file.keys_dir).unwrap_or_else(|| "keys".into()).into(),
        smtp_url: pick("smtp_url", file.smtp_url)
            .map(|text| urls::smtp(&text))
            .transpose()
            .with_context(|| named("smtp_url"))?,
        trusted_proxies: networks(&proxies).with_context(|| named("trusted_proxies"))?,
        log_level: log_level.parse().with_context(|| named("log_level"))?,
        roles,
        providers_off,
        wechat: wechat.pop(),
        discord: file
            .discord
            .map(|section| discord::checked(section, &providers, env))
            .transpose()
            .context("[discord]")?,
        casi,
        login: login::checked(file.login, &providers).context("[login]")?,
        providers,
        outbound: file.outbound,
        sessions: file.sessions,
        passwords: file.passwords,
        limits: file.limits,
        audit_retention: audit_days * DAY,
        public_metrics: file.public_metrics,
        home,
        data_dir,
        mail_from,
        log_format,
        attributes,
        brand,
    })
}

fn variable(key: &str) -> String {
    format!("LANYARD_{}", key.to_ascii_uppercase())
}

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
