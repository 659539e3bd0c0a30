//! One connection to the mail server. It gives the commands one by one, since lettre's own
//! transport does not say which of them was refused, and hangs up after any refusal.

use std::error::Error as _;
use std::time::Duration;

use lettre::Address;
use lettre::transport::smtp::authentication::{Credentials, DEFAULT_MECHANISMS};
use lettre::transport::smtp::client::{AsyncSmtpConnection, TlsParameters};
use lettre::transport::smtp::commands::{Data, Mail, Rcpt, Rset};
use lettre::transport::smtp::extension::{ClientId, Extension, MailBodyParameter, MailParameter};
use lettre::transport::smtp::{Error, SMTP_PORT, SUBMISSION_PORT, SUBMISSIONS_PORT};
use percent_encoding::percent_decode_str;
use tokio::time::{Instant, timeout, timeout_at};
use url::{Host, Url};

use super::reply::Stage;

/// How long we wait for a command whose answer changes nothing for the mail.
const COURTESY: Duration = Duration::from_secs(2);

/// This holds for each address of the host, so that a dead IPv6 route leaves time for IPv4.
const CONNECT_PATIENCE: Duration = Duration::from_secs(10);

pub struct Failure {
    pub stage: Stage,
    pub cause: Cause,
}

pub enum Cause {
    /// The server answered with an error code. `text` is what follows the code.
    Refused {
        code: u16,
        text: String,
    },
    TimedOut,
    HungUp,
    /// The network or TLS failed, and these are the library's words for it.
    Other(String),
}

impl From<Error> for Cause {
    fn from(error: Error) -> Self {
        // The source has the server's own words, without lettre's "permanent error" before them.
        let text = error.source().map_or_else(|| error.to_string(), ToString::to_string);
        match error.status() {
            Some(code) => Self::Refused { code: code.into(), text },
            // lettre has no type for a closed connection, so its text is read here, once.
            None if text == "incomplete response" => Self::HungUp,
            None => Self::Other(text),
        }
    }
}

pub struct Connection(AsyncSmtpConnection);

impl Connection {
    /// Connects and logs in. `url` is as `config` has checked it.
    pub async fn open(url: &Url, public_url: &Url, deadline: Instant) -> Result<Self, Failure> {
        let hello = hello_name(url, public_url);
        let mut smtp = step(Stage::Connecting, deadline, connect(url, &hello)).await?;
        if let Some(password) = url.password() {
            let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
            let credentials = Credentials::new(decode(url.username()), decode(password));
            step(Stage::Login, deadline, smtp.auth(DEFAULT_MECHANISMS, &credentials)).await?;
        }
        Ok(Self(smtp))
    }

    /// Begins a mail.
    pub async fn name_sender(&mut self, from: &Address, deadline: Instant) -> Result<(), Failure> {
        let offers = |extension| self.0.server_info().supports_feature(extension);
        let mut parameters = Vec::new();
        if offers(Extension::EightBitMime) {
            parameters.push(MailParameter::Body(MailBodyParameter::EightBitMime));
        }
        if offers(Extension::SmtpUtfEight) && !from.to_string().is_ascii() {
            parameters.push(MailParameter::SmtpUtfEight);
        }
        let command = Mail::new(Some(from.clone()), parameters);
        step(Stage::Sender, deadline, self.0.command(command)).await?;
        Ok(())
    }

    pub async fn name_recipient(&mut self, to: Address, deadline: Instant) -> Result<(), Failure> {
        step(Stage::Recipient, deadline, self.0.command(Rcpt::new(to, Vec::new()))).await?;
        Ok(())
    }

    /// Finishes the mail, and gives the words with which the server took it.
    pub async fn hand_over(
        &mut self,
        to: Address,
        message: &[u8],
        deadline: Instant,
    ) -> Result<String, Failure> {
        self.name_recipient(to, deadline).await?;
        step(Stage::Message, deadline, self.0.command(Data)).await?;
        let reply = step(Stage::Message, deadline, self.0.message(message)).await?;
        Ok(format!("{} {}", reply.code(), reply.first_line().unwrap_or_default()))
    }

    /// Abandons a refused mail, and says whether the connection is fit for another.
    pub async fn reset(&mut self) -> bool {
        timeout(COURTESY, self.0.command(Rset)).await.is_ok_and(|reply| reply.is_ok())
    }

    pub async fn close(mut self) {
        let _ = timeout(COURTESY, self.0.abort()).await;
    }
}

/// The root certificates are read for each connection, so that an idle server holds none.
async fn connect(url: &Url, hello: &ClientId) -> Result<AsyncSmtpConnection, Error> {
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    let tls = || TlsParameters::new(host.to_owned());
    let needs_starttls = url.query() == Some("tls=required");
    let (usual_port, tls_from_start) = if url.scheme() == "smtps" {
        (SUBMISSIONS_PORT, Some(tls()?))
    } else if needs_starttls {
        (SUBMISSION_PORT, None)
    } else {
        (SMTP_PORT, None)
    };

    let server = (host, url.port().unwrap_or(usual_port));
    let patience = Some(CONNECT_PATIENCE);
    let mut smtp =
        AsyncSmtpConnection::connect_tokio1(server, patience, hello, tls_from_start, None).await?;
    if needs_starttls {
        smtp.starttls(tls()?, hello).await?;
    }
    Ok(smtp)
}

/// Returns our name for `EHLO`: the public URL's host, unless the path of `smtp_url` gives another name.
fn hello_name(url: &Url, public_url: &Url) -> ClientId {
    match (url.path().trim_matches('/'), public_url.host()) {
        ("", Some(Host::Ipv4(address))) => ClientId::Ipv4(address),
        ("", Some(Host::Ipv6(address))) => ClientId::Ipv6(address),
        ("", Some(Host::Domain(name))) | (name, _) => ClientId::Domain(name.to_owned()),
    }
}

async fn step<T>(
    stage: Stage,
    deadline: Instant,
    exchange: impl Future<Output = Result<T, Error>>,
) -> Result<T, Failure> {
    match timeout_at(deadline, exchange).await {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(error)) => Err(Failure { stage, cause: error.into() }),
        Err(_) => Err(Failure { stage, cause: Cause::TimedOut }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn we_greet_with_our_public_name() {
        for (smtp_url, public_url, name) in [
            ("smtp://relay", "https://auth.club.example:8443", "auth.club.example"),
            ("smtp://relay/", "https://192.0.2.1", "[192.0.2.1]"),
            ("smtp://relay", "http://[::1]", "[IPv6:::1]"),
            ("smtp://relay/club.example", "https://auth.club.example", "club.example"),
        ] {
            let hello = hello_name(&smtp_url.parse().unwrap(), &public_url.parse().unwrap());
            assert_eq!(hello.to_string(), name);
        }
    }
}
