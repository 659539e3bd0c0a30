//! A mail server as the separate fields of a form, and as the one address that `smtp_url` holds.

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use url::{Host, Url};

use super::choices::HIDDEN;
use crate::model::host;
use crate::model::message::{Message, message};

#[derive(Clone, PartialEq)]
#[cfg_attr(test, derive(Debug))]
pub struct MailServer {
    pub host: String,
    pub port: u16,
    pub encryption: Encryption,
    pub user: String,
    pub password: String,
    /// The name that we greet the server with, as a path. The form has no field for it.
    pub greeting: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Encryption {
    StartTls,
    FromStart,
    None,
}

impl Encryption {
    pub const ALL: [Self; 3] = [Self::StartTls, Self::FromStart, Self::None];

    /// Returns its value in a form.
    pub fn name(self) -> &'static str {
        match self {
            Self::StartTls => "starttls",
            Self::FromStart => "tls",
            Self::None => "none",
        }
    }

    pub fn label(self) -> Message {
        match self {
            Self::StartTls => message!("STARTTLS (port 587)"),
            Self::FromStart => message!("SSL/TLS (port 465)"),
            Self::None => message!("None (on a trusted network)"),
        }
    }

    pub fn usual_port(self) -> u16 {
        match self {
            Self::StartTls => 587,
            Self::FromStart => 465,
            Self::None => 25,
        }
    }
}

impl MailServer {
    /// `url` is as `config` has checked it.
    pub fn of(url: &Url) -> Self {
        let encryption = match (url.scheme(), url.query()) {
            ("smtps", _) => Encryption::FromStart,
            (_, Some("tls=required")) => Encryption::StartTls,
            _ => Encryption::None,
        };
        let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        Self {
            host: url.host_str().unwrap_or_default().to_owned(),
            port: url.port().unwrap_or(encryption.usual_port()),
            encryption,
            user: decode(url.username()),
            password: decode(url.password().unwrap_or_default()),
            greeting: url.path().to_owned(),
        }
    }

    /// Returns the value for `smtp_url`.
    pub fn to_setting(&self) -> String {
        let (scheme, query) = match self.encryption {
            Encryption::StartTls => ("smtp", "?tls=required"),
            Encryption::FromStart => ("smtps", ""),
            Encryption::None => ("smtp", "?tls=none"),
        };
        let mut login = String::new();
        if !self.user.is_empty() {
            let user = utf8_percent_encode(&self.user, NON_ALPHANUMERIC);
            let password = utf8_percent_encode(&self.password, NON_ALPHANUMERIC);
            login = format!("{user}:{password}@");
        }
        format!("{scheme}://{login}{}:{}{}{query}", self.host, self.port, self.greeting)
    }

    /// Whether this server's password may be sent to `other`. If it went anywhere else, or in the
    /// clear, an admin could read it there.
    pub fn shares_password_with(&self, other: &Self) -> bool {
        let is_same_account = self.host == other.host && self.user == other.user;
        let is_same_connection = self.port == other.port && self.encryption == other.encryption;
        is_same_account && (is_same_connection || other.encryption != Encryption::None)
    }
}

/// Reads the server's name or IP address.
pub fn read_host(typed: &str) -> Result<String, Message> {
    let typed = typed.trim();
    match Host::parse(typed) {
        Ok(address @ (Host::Ipv4(_) | Host::Ipv6(_))) => Ok(address.to_string()),
        _ => host::normalise(typed)
            .ok_or(message!("Enter only the server's name, such as smtp.uni.example.")),
    }
}

pub fn read_port(typed: &str, encryption: Encryption) -> Result<u16, Message> {
    if typed.trim().is_empty() {
        return Ok(encryption.usual_port());
    }
    match typed.trim().parse() {
        Ok(465) if encryption != Encryption::FromStart => {
            Err(message!("Port 465 needs the encryption SSL/TLS."))
        }
        Ok(port @ 1..) => Ok(port),
        _ => Err(message!("Enter a number from 1 to 65535. It is usually 587.")),
    }
}

pub fn without_password(url: &Url) -> String {
    let mut url = url.clone();
    if url.password().is_some() {
        // It fails only for an address without a host, which has no password.
        let _ = url.set_password(Some(HIDDEN));
    }
    url.into()
}
