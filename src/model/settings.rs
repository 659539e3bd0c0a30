//! The operator's settings, after `config` has checked them.
//! Those that the console can change too are listed in `admin/settings/key.rs`.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use ipnet::IpNet;
use serde::{Deserialize, Deserializer, Serialize};
use url::Url;

use super::admin::settings::choices::Choices;
use super::brand::Brand;
use super::email::Email;
use super::host;
use super::message::{Message, message};
use super::sign_in::provider::ProviderSettings;
use super::sites::role::Role;
use super::time::{DAY, HOUR, MINUTE};
use super::time_zone::TimeZone;
use super::users::{User, username};
use crate::model::sessions::Strength;

#[derive(Clone)]
#[cfg_attr(test, derive(Debug))]
pub struct Settings {
    pub listen: SocketAddr,
    pub home: Home,
    pub database: Database,
    pub data_dir: PathBuf,
    pub keys_dir: PathBuf,
    pub smtp_url: Option<Url>,
    pub mail_from: lettre::message::Mailbox,
    pub trusted_proxies: Vec<IpNet>,
    pub log_format: LogFormat,
    pub log_level: tracing::Level,
    pub time_zone: TimeZone,
    /// Whether the settings say `compat = "casi"`.
    pub casi: bool,
    pub attributes: Vec<String>,
    /// The club roles in the settings. Their ids come from the `RoleRegister`, once the database is open.
    pub roles: Vec<Role>,
    pub brand: Brand,
    pub login: Login,
    pub providers: Vec<ProviderSettings>,
    /// The providers with `enabled = false`. Nobody signs in there, but what they said still counts.
    pub providers_off: Vec<ProviderSettings>,
    /// The mini program. It is not among `providers`, since it has no button.
    pub wechat: Option<ProviderSettings>,
    pub discord: Option<Discord>,
    pub outbound: Outbound,
    pub sessions: Sessions,
    pub passwords: Passwords,
    pub limits: Limits,
    pub backup: Backup,
    pub audit_retention: Duration,
    pub public_metrics: bool,
    pub choices: Choices,
}

impl Settings {
    pub fn provider(&self, name: &str) -> Option<&ProviderSettings> {
        self.providers.iter().find(|provider| provider.name == name)
    }

    /// Unlike `provider`, this knows the mini program too.
    pub fn is_provider_on(&self, name: &str) -> bool {
        self.providers.iter().chain(&self.wechat).any(|provider| provider.name == name)
    }

    /// A passkey is bound to a host name, so an IP address can have none.
    pub fn has_passkeys(&self) -> bool {
        self.login.passkeys && self.home.public_url.domain().is_some()
    }

    /// Whether the user could sign in by one of the ways that are turned on.
    pub fn has_way_in(&self, user: &User) -> bool {
        let has_address = user.email().is_some();
        let by_mail = has_address && self.login.mail;
        let by_password = has_address && self.login.password && user.password_hash.is_some();
        let by_passkey = self.has_passkeys() && !user.second_step.passkeys.is_empty();
        let by_provider =
            user.outside_accounts.iter().any(|account| self.provider(&account.provider).is_some());
        by_mail || by_password || by_passkey || by_provider
    }

    pub fn provider_label<'a>(&'a self, name: &'a str) -> &'a str {
        let provider = self.all_providers().find(|provider| provider.name == name);
        provider.map_or(name, |provider| &provider.label)
    }

    /// Returns the address to which the provider of this name sends users back.
    pub fn callback_url(&self, provider: &str) -> String {
        self.home.url(&format!("/auth/{provider}/callback"))
    }

    /// Returns an empty text for a provider that has left the settings.
    pub fn provider_kind(&self, name: &str) -> &str {
        let provider = self.all_providers().find(|provider| provider.name == name);
        provider.map_or("", |provider| &provider.kind)
    }

    /// The names of the roles that providers which are turned off would give.
    pub fn dormant_roles(&self) -> impl Iterator<Item = &str> {
        self.providers_off.iter().flat_map(|off| off.roles.iter().flatten()).map(String::as_str)
    }

    /// Returns every provider, including the mini program and those that are turned off.
    pub fn all_providers(&self) -> impl Iterator<Item = &ProviderSettings> {
        self.providers.iter().chain(&self.wechat).chain(&self.providers_off)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Login {
    pub password: bool,
    pub mail: bool,
    pub show_methods: bool,
    pub registration: Registration,
    pub domains: Vec<String>,
    pub passkeys: bool,
    /// These roles count only in a session with a second step.
    pub second_step_roles: Vec<String>,
    /// Only an admin can give a user one of these names, or one of the built-in reserved names.
    pub reserved_usernames: Vec<String>,
    /// Only an admin changes a username.
    pub freeze_usernames: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Registration {
    Open,
    Domains,
    Invite,
    Approval,
}

/// The ways in which the keys of `[login]` can fail to fit together, worded for the settings file.
#[derive(Debug, thiserror::Error)]
pub enum LoginFault {
    #[error("every way to sign in is turned off")]
    NoWayIn,
    #[error("registration = \"domains\" and a list in domains go together")]
    NoDomains,
}

impl Default for Login {
    fn default() -> Self {
        Self {
            password: true,
            mail: true,
            show_methods: false,
            registration: Registration::Open,
            domains: Vec::new(),
            passkeys: true,
            second_step_roles: Vec::new(),
            reserved_usernames: Vec::new(),
            freeze_usernames: false,
        }
    }
}

impl Login {
    /// Whether a role that the user holds counts in a session of this strength.
    pub fn carries(&self, strength: Strength, role: &str) -> bool {
        strength == Strength::TwoSteps
            || !self.second_step_roles.iter().any(|name| name.eq_ignore_ascii_case(role))
    }

    pub fn all_reserved_usernames(&self) -> impl Iterator<Item = &str> {
        self.reserved_usernames.iter().map(String::as_str).chain(username::BUILT_IN)
    }

    pub fn is_reserved_username(&self, name: &str) -> bool {
        self.all_reserved_usernames().any(|reserved| username::is_alike(reserved, name))
    }

    pub fn takes_registrations(&self) -> bool {
        self.registration != Registration::Invite
    }

    pub fn needs_approval(&self) -> bool {
        self.registration == Registration::Approval
    }

    /// For the ways in that have no page on which to wait: the Discord page and the mini program.
    pub fn admits_at_once(&self) -> Result<(), Message> {
        match self.registration {
            Registration::Open | Registration::Domains => Ok(()),
            Registration::Invite => Err(Self::INVITE_ONLY),
            Registration::Approval => Err(Self::APPROVAL_FIRST),
        }
    }

    /// Whether a newcomer with this address may join or ask to, and if not, why.
    pub fn admits(&self, email: &Email) -> Result<(), Message> {
        email.check_direct()?;
        match self.registration {
            Registration::Open => Ok(()),
            Registration::Approval if self.domains.is_empty() => Ok(()),
            Registration::Domains | Registration::Approval if email.is_under(&self.domains) => {
                Ok(())
            }
            Registration::Domains | Registration::Approval => {
                let domains: Vec<_> =
                    self.domains.iter().map(|name| host::readable(name)).collect();
                Err(message!(
                    "New accounts need an address at {domains}.",
                    domains = domains.join(" or ")
                ))
            }
            Registration::Invite => Err(Self::INVITE_ONLY),
        }
    }

    pub const INVITE_ONLY: Message =
        message!("New accounts are by invitation only. Ask an administrator.");

    pub const APPROVAL_FIRST: Message = message!(
        "New accounts need an administrator's approval. Ask to join on the sign-in page first."
    );
}

#[derive(Clone, Debug)]
pub struct Backup {
    /// Where the daily backups go. Without it, none are made.
    pub folder: Option<PathBuf>,
    /// For how many days the folder holds a backup.
    pub keep: usize,
}

/// How we call other servers.
#[derive(Clone, Deserialize)]
#[cfg_attr(test, derive(Debug))]
#[serde(default, deny_unknown_fields)]
pub struct Outbound {
    pub proxy: Option<Url>,
    /// Private networks that callbacks may go to all the same.
    pub allow_private: Vec<IpNet>,
    #[serde(deserialize_with = "duration")]
    pub timeout: Duration,
}

impl Default for Outbound {
    fn default() -> Self {
        Self { proxy: None, allow_private: Vec::new(), timeout: Duration::from_secs(10) }
    }
}

/// A Discord server whose roles follow ours.
#[derive(Clone, Deserialize)]
#[cfg_attr(test, derive(Debug))]
#[serde(deny_unknown_fields)]
pub struct Discord {
    pub guild_id: String,
    #[serde(default)]
    pub bot_token: String,
    /// The name of the provider that vouches for members.
    pub institution: String,
    pub invite_url: Option<Url>,
    /// The id of a Discord role, by the name of the club role that gives it.
    pub roles: std::collections::BTreeMap<String, String>,
    #[serde(default = "half_a_minute", deserialize_with = "duration")]
    pub sync_interval: Duration,
    /// This and `api_url` come from the provider of kind `discord`.
    #[serde(skip)]
    pub provider: String,
    #[serde(skip)]
    pub api_url: String,
}

fn half_a_minute() -> Duration {
    MINUTE / 2
}

/// Where the server is, and who sees its cookies.
#[derive(Clone, Debug)]
pub struct Home {
    pub public_url: Url,
    pub cookie_domain: Option<String>,
}

impl Home {
    pub fn host(&self) -> &str {
        self.public_url.host_str().unwrap_or_default()
    }

    /// The public URL with no trailing slash. Tokens carry it as `iss`.
    pub fn origin(&self) -> &str {
        self.public_url.as_str().trim_end_matches('/')
    }

    pub fn url(&self, path: &str) -> String {
        format!("{}{path}", self.origin())
    }

    pub fn is_secure(&self) -> bool {
        self.public_url.scheme() == "https"
    }

    /// Returns the domain that completes a bare subdomain: `club.example` for `wiki`.
    pub fn base_domain(&self) -> &str {
        let own = self.public_url.domain().unwrap_or("localhost");
        self.cookie_domain.as_deref().unwrap_or(own)
    }

    pub fn shares_cookie_with(&self, host: &str) -> bool {
        let is_under = |domain: &str| host::is_under(host, domain);
        host == self.host() || self.cookie_domain.as_deref().is_some_and(is_under)
    }
}

#[derive(Clone)]
#[cfg_attr(test, derive(Debug))]
pub enum Database {
    Sqlite(PathBuf),
    Mongo(String),
}

#[derive(Clone, Copy, Debug)]
pub enum LogFormat {
    Text,
    Json,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Sessions {
    #[serde(deserialize_with = "duration")]
    pub token_lifetime: Duration,
    #[serde(deserialize_with = "duration")]
    pub idle: Duration,
    #[serde(deserialize_with = "duration")]
    pub lifetime: Duration,
    #[serde(deserialize_with = "duration")]
    pub remember_idle: Duration,
    #[serde(deserialize_with = "duration")]
    pub remember_lifetime: Duration,
}

impl Default for Sessions {
    fn default() -> Self {
        Self {
            token_lifetime: 15 * MINUTE,
            idle: 2 * HOUR,
            lifetime: 12 * HOUR,
            remember_idle: 30 * DAY,
            remember_lifetime: 90 * DAY,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Passwords {
    pub min_length: usize,
    pub memory_mib: u32,
    pub iterations: u32,
}

impl Default for Passwords {
    fn default() -> Self {
        Self { min_length: 10, memory_mib: 19, iterations: 2 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Limits {
    pub failures_per_account: u32,
    pub failures_per_source: u32,
    pub mails_per_address: u32,
    pub mails_per_source: u32,
    /// Bulk mail waits once so many mails of any kind have gone out in 24 hours.
    pub mails_per_day: Option<u32>,
    pub clients_per_member: u32,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            failures_per_account: 10,
            failures_per_source: 2000,
            mails_per_address: 5,
            mails_per_source: 1000,
            mails_per_day: None,
            clients_per_member: 100,
        }
    }
}

pub(super) fn some_duration<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Duration>, D::Error> {
    duration(deserializer).map(Some)
}

fn duration<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
    let text = String::deserialize(deserializer)?;
    match humantime::parse_duration(&text) {
        Ok(span) if (1..=400 * DAY.as_secs()).contains(&span.as_secs()) => Ok(span),
        _ => Err(serde::de::Error::custom(r#"expected a time from "1s" to "400d", such as "15m""#)),
    }
}
