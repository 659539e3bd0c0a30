//! The settings that the console and `lanyard settings` can change, by their names in the settings
//! file, and how a typed value of each is read.

use lettre::message::Mailbox;
use serde_json::Value;
use url::Url;

use crate::model::colour::Colour;
use crate::model::email::Email;
use crate::model::host;
use crate::model::message::{Message, message};
use crate::model::problems::one_line;
use crate::model::sign_in::provider;
use crate::model::time_zone::TimeZone;
use crate::model::users::username;

const MAX_NAME_CHARS: usize = 60;
const MAX_TEXT_CHARS: usize = 2000;
const MAX_KEY_BYTES: usize = 150;
const MAX_ITEMS: usize = 100;

/// One setting, such as `brand.name` or `providers.github.client_id`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Key<'a> {
    pub name: &'a str,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Switch,
    Count,
    /// What a page calls the club or a provider.
    Name,
    Text,
    /// It is stored sealed, and never shown again.
    Secret,
    Colour,
    Logo,
    Address,
    Link,
    TimeZone,
    Sender,
    Registration,
    List,
    Domains,
    Usernames,
}

const fn key(name: &'static str, kind: Kind) -> Key<'static> {
    Key { name, kind }
}

pub const NAME: Key = key("brand.name", Kind::Name);
pub const ACCENT: Key = key("brand.accent", Kind::Colour);
pub const LOGO: Key = key("brand.logo", Kind::Logo);
pub const LOGO_DARK: Key = key("brand.logo_dark", Kind::Logo);
pub const MAIL_LOGO: Key = key("brand.mail_logo", Kind::Logo);
pub const CONTACT: Key = key("brand.contact", Kind::Address);
pub const PRIVACY_URL: Key = key("brand.privacy_url", Kind::Link);
pub const HELP_URL: Key = key("brand.help_url", Kind::Link);
pub const TIME_ZONE: Key = key("time_zone", Kind::TimeZone);
pub const SMTP_URL: Key = key("smtp_url", Kind::Secret);
pub const MAIL_FROM: Key = key("mail_from", Kind::Sender);
pub const MAILS_PER_DAY: Key = key("limits.mails_per_day", Kind::Count);
pub const REGISTRATION: Key = key("login.registration", Kind::Registration);
pub const DOMAINS: Key = key("login.domains", Kind::Domains);
pub const BY_PASSWORD: Key = key("login.password", Kind::Switch);
pub const BY_MAIL: Key = key("login.mail", Kind::Switch);
pub const BY_PASSKEY: Key = key("login.passkeys", Kind::Switch);
pub const SECOND_STEP_ROLES: Key = key("login.second_step_roles", Kind::List);
pub const SHOW_METHODS: Key = key("login.show_methods", Kind::Switch);
pub const RESERVED_USERNAMES: Key = key("login.reserved_usernames", Kind::Usernames);
pub const FREEZE_USERNAMES: Key = key("login.freeze_usernames", Kind::Switch);

/// Every key but those of providers, with what the audit log calls it.
pub static FIXED: [(Key, Message); 21] = [
    (NAME, message!("Club's name")),
    (ACCENT, message!("Colour")),
    (LOGO, message!("Logo")),
    (LOGO_DARK, message!("Logo on dark pages")),
    (MAIL_LOGO, message!("Logo in mail")),
    (CONTACT, message!("Contact address")),
    (PRIVACY_URL, message!("Privacy notice")),
    (HELP_URL, message!("Help page")),
    (TIME_ZONE, message!("Time zone")),
    (SMTP_URL, message!("Mail server")),
    (MAIL_FROM, message!("Sender of mail")),
    (MAILS_PER_DAY, message!("Most mails a day")),
    (REGISTRATION, message!("Who may join")),
    (DOMAINS, message!("Domains that may join")),
    (BY_PASSWORD, message!("Signing in by password")),
    (BY_MAIL, message!("Signing in by mailed code")),
    (BY_PASSKEY, message!("Signing in by passkey")),
    (SECOND_STEP_ROLES, message!("Roles that need two-step sign-in")),
    (SHOW_METHODS, message!("Show each user their own ways in")),
    (RESERVED_USERNAMES, message!("Reserved usernames")),
    (FREEZE_USERNAMES, message!("Only administrators change usernames")),
];

/// Returns the name of one of a provider's keys.
pub fn of_provider(provider: &str, field: &str) -> String {
    format!("providers.{provider}.{field}")
}

/// Returns the provider's name and the field, if this is the name of a provider's key.
pub fn provider_and_field(name: &str) -> Option<(&str, &str)> {
    name.strip_prefix("providers.")?.split_once('.')
}

/// `config` refuses a field that no provider has.
fn kind_of_provider_field(field: &str) -> Kind {
    match field {
        "client_secret" => Kind::Secret,
        "label" => Kind::Name,
        "enabled" | "pkce" | "trust_email" | "trust_guests" => Kind::Switch,
        "roles" | "kosapi_urls" => Kind::List,
        "trusted_domains" => Kind::Domains,
        _ => Kind::Text,
    }
}

impl<'a> Key<'a> {
    pub fn named(name: &'a str) -> Result<Self, Message> {
        if let Some((key, _)) = FIXED.iter().find(|(key, _)| key.name == name) {
            return Ok(*key);
        }
        let is_plain = name.len() <= MAX_KEY_BYTES && name.chars().all(|c| c.is_ascii_graphic());
        let Some((provider, field)) = provider_and_field(name).filter(|_| is_plain) else {
            return Err(message!(
                "“{name}” is not one of the settings that `lanyard settings list` shows. The others are set in the settings file; `lanyard example-config` lists them.",
                name = name.escape_debug()
            ));
        };
        provider::check_name(provider)?;
        Ok(Self { name, kind: kind_of_provider_field(field) })
    }

    /// Reads a typed value. An empty text gives null, which stands for "none".
    pub fn read(self, typed: &str) -> Result<Value, Message> {
        let max_chars = if self.kind == Kind::Name { MAX_NAME_CHARS } else { MAX_TEXT_CHARS };
        let text = one_line(typed, max_chars)?;
        if text.is_empty() && self.may_be_empty() {
            return Ok(if self.is_list() { Value::Array(Vec::new()) } else { Value::Null });
        }

        Ok(match self.kind {
            Kind::Switch => switch(&text)?.into(),
            Kind::Count => count(&text)?.into(),
            Kind::Name if text.is_empty() => return Err(message!("Enter a name.")),
            Kind::Name | Kind::Text | Kind::Secret => text.into(),
            Kind::Colour => colour(&text)?.to_string().into(),
            Kind::Logo => return Err(message!("A logo is a file.")),
            Kind::Address => address(&text)?.as_str().into(),
            Kind::Link => link(&text)?.as_str().into(),
            Kind::TimeZone => text.parse::<TimeZone>().map_err(Message::verbatim)?.name().into(),
            Kind::Sender => sender(text)?.into(),
            Kind::Registration => registration(text)?.into(),
            Kind::List => list(&text, |item| Ok(item.to_owned()))?,
            Kind::Domains => list(&text, domain)?,
            Kind::Usernames => list(&text, reserved_username)?,
        })
    }

    fn is_list(self) -> bool {
        matches!(self.kind, Kind::List | Kind::Domains | Kind::Usernames)
    }

    fn may_be_empty(self) -> bool {
        let needs_value = matches!(
            self.kind,
            Kind::Switch | Kind::Colour | Kind::TimeZone | Kind::Registration | Kind::Logo
        );
        !needs_value && self != NAME
    }
}

/// Returns a value as someone would type it.
pub fn as_typed(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(as_typed).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}

fn switch(text: &str) -> Result<bool, Message> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "on" | "yes" => Ok(true),
        "false" | "off" | "no" => Ok(false),
        _ => Err(message!("Enter true or false.")),
    }
}

fn count(text: &str) -> Result<u32, Message> {
    let number = text.parse().ok().filter(|number| (1..=1_000_000).contains(number));
    number.ok_or(message!("Enter a whole number from 1 to 1000000, or nothing."))
}

fn colour(text: &str) -> Result<Colour, Message> {
    Colour::parse(text).ok_or_else(|| message!("“{text}” is not a colour like #3451d1.", text))
}

/// Reads the address of a web page. People leave out `https://`.
pub fn link(text: &str) -> Result<Url, Message> {
    let whole = if text.contains("://") { text.to_owned() } else { format!("https://{text}") };
    let is_web_page = |url: &Url| {
        let has_real_host =
            url.host_str().is_some_and(|name| name.contains('.') || host::is_local(name));
        let has_login = !url.username().is_empty() || url.password().is_some();
        matches!(url.scheme(), "http" | "https") && has_real_host && !has_login
    };
    let url = Url::parse(&whole).ok().filter(is_web_page);
    url.ok_or(message!("Enter the address of a web page, such as https://club.example/privacy."))
}

/// No mail is sent to check it, so at least its domain must look whole.
fn address(text: &str) -> Result<Email, Message> {
    let email = Email::parse(text)?;
    let (_, domain) = email.as_str().rsplit_once('@').unwrap_or_default();
    if !domain.contains('.') {
        return Err(message!("Enter a whole address, such as committee@club.example."));
    }
    Ok(email)
}

fn sender(text: String) -> Result<String, Message> {
    match text.parse::<Mailbox>() {
        Ok(_) => Ok(text),
        Err(_) => Err(message!("Enter an email address, such as accounts@club.example.")),
    }
}

fn registration(text: String) -> Result<String, Message> {
    if ["open", "domains", "approval", "invite"].contains(&text.as_str()) {
        return Ok(text);
    }
    Err(message!("Choose one of open, domains, approval and invite."))
}

/// Takes items between commas or spaces, and also a list as the settings file writes it.
fn list(text: &str, read: fn(&str) -> Result<String, Message>) -> Result<Value, Message> {
    let mut items = Vec::new();
    for typed in text.split([',', ';', ' ', '[', ']', '"', '\'']).filter(|item| !item.is_empty()) {
        let item = read(typed)?;
        if !items.contains(&item) {
            items.push(item);
        }
    }
    if items.len() > MAX_ITEMS {
        return Err(message!("List at most {max}.", max = MAX_ITEMS));
    }
    Ok(items.into())
}

fn domain(typed: &str) -> Result<String, Message> {
    let name = host::normalise(typed.trim_start_matches('@')).filter(|name| name.contains('.'));
    name.ok_or_else(|| message!("“{typed}” is not a domain like uni.example.", typed))
}

fn reserved_username(typed: &str) -> Result<String, Message> {
    username::check(typed)?;
    Ok(typed.to_owned())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::property_config())]

        /// A form shows `as_typed`, so saving it untouched must change nothing.
        #[test]
        fn what_was_read_reads_the_same_again(
            place in 0..FIXED.len(),
            typed in r#"(true|off|invite|7|#0b7a53|utc|Europe/Prague|@?(uni|müller)\.example|a@b\.example|https?://|javascript:|[, \n"<]){0,3}"#,
        ) {
            let key = FIXED[place].0;
            if let Ok(value) = key.read(&typed) {
                prop_assert_eq!(key.read(&as_typed(&value)), Ok(value));
            }
        }

        #[test]
        fn a_link_is_always_a_web_page(typed in r"(javascript|data|https?|club\.example|[:/@ \t\\]|alert\(1\)){0,6}") {
            if let Ok(url) = link(&typed) {
                prop_assert!(url.as_str().starts_with("https://") || url.as_str().starts_with("http://"));
            }
        }
    }
}
