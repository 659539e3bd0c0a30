//! Hands mail to the mail server, or writes it to a folder if none is set.

use std::path::PathBuf;
use std::time::Duration;

use lettre::Address;
use tokio::time::Instant;
use url::Url;

use super::advice;
use super::reply::{self, Stage, Verdict};
use super::smtp::{Cause, Connection, Failure};
use crate::crypto::files::{create_private_dir, create_private_file};
use crate::model::email::Email;
use crate::model::message::{Message, message};
use crate::model::settings::Settings;

/// How long one mail may take, with connecting and logging in. It is less than the lease of a task,
/// so that no other instance sends the mail meanwhile.
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Debug, thiserror::Error)]
#[error("{reason}")]
pub struct SendError {
    pub verdict: Verdict,
    /// What happened and, if we know it, the cure. It holds no secret.
    pub reason: String,
}

impl SendError {
    fn new(verdict: Verdict, reason: Message) -> Self {
        Self { verdict, reason: reason.to_string() }
    }
}

pub enum Sent {
    /// Holds the server's reply.
    ToServer(String),
    ToFile(PathBuf),
}

/// Keeps its connection from one mail to the next, since providers limit logins.
pub struct Transport<'a> {
    settings: &'a Settings,
    connection: Option<Connection>,
}

impl<'a> Transport<'a> {
    pub fn new(settings: &'a Settings) -> Self {
        Self { settings, connection: None }
    }

    /// Connects, logs in and begins a mail to the sender, and sends nothing.
    pub async fn check(mut self, url: &Url) -> Result<(), SendError> {
        let deadline = Instant::now() + PATIENCE;
        let begun = self.begin(url, deadline).await;
        let mut connection = begun.map_err(|failure| self.explain(&failure, None))?;
        // Postfix holds its objections to the sender back until it hears a recipient.
        let named =
            connection.name_recipient(self.settings.mail_from.email.clone(), deadline).await;
        connection.close().await;
        match named.map_err(|failure| self.explain(&failure, None)) {
            Err(error) if error.verdict == Verdict::ProbablyServer => Err(error),
            // The sender need have no mailbox.
            _ => Ok(()),
        }
    }

    pub async fn send(
        &mut self,
        id: &str,
        to: &Email,
        message: Vec<u8>,
    ) -> Result<Sent, SendError> {
        let Some(url) = &self.settings.smtp_url else { return self.write(id, message).await };
        let Ok(recipient) = to.as_str().parse::<Address>() else {
            let reason = message!("No mail can be sent to an address of this form.");
            return Err(SendError::new(Verdict::RecipientRefused, reason));
        };

        match self.converse(url, recipient, &message).await {
            Ok(reply) => Ok(Sent::ToServer(reply::presentable(&reply, self.settings.home.host()))),
            Err(failure) => Err(self.explain(&failure, Some(to))),
        }
    }

    pub async fn hang_up(&mut self) {
        if let Some(connection) = self.connection.take() {
            connection.close().await;
        }
    }

    async fn converse(
        &mut self,
        url: &Url,
        to: Address,
        message: &[u8],
    ) -> Result<String, Failure> {
        let deadline = Instant::now() + PATIENCE;
        let mut connection = self.begin(url, deadline).await?;
        let outcome = connection.hand_over(to, message, deadline).await;
        let is_fit_for_more = match &outcome {
            Ok(_) => true,
            Err(Failure { cause: Cause::Refused { .. }, .. }) => connection.reset().await,
            Err(_) => false,
        };
        if is_fit_for_more {
            self.connection = Some(connection);
        }
        outcome
    }

    /// Gives a connection on which the server has accepted the sender.
    async fn begin(&mut self, url: &Url, deadline: Instant) -> Result<Connection, Failure> {
        let from = &self.settings.mail_from.email;
        // Servers end a connection that was idle, or has carried many mails. That is no failure.
        if let Some(mut used) = self.connection.take()
            && used.name_sender(from, deadline).await.is_ok()
        {
            return Ok(used);
        }
        let mut fresh = Connection::open(url, &self.settings.home.public_url, deadline).await?;
        fresh.name_sender(from, deadline).await?;
        Ok(fresh)
    }

    fn explain(&self, failure: &Failure, to: Option<&Email>) -> SendError {
        let Failure { stage, cause } = failure;
        let (verdict, code, text) = match cause {
            Cause::Refused { code, text } => {
                (reply::judge(*stage, *code, text), Some(*code), text.as_str())
            }
            Cause::Other(text) => (stage.verdict(), None, text.as_str()),
            Cause::TimedOut | Cause::HungUp => (stage.verdict(), None, ""),
        };

        // The reason of a pause is kept apart from the mail, so it must not name a user.
        let text = match to {
            Some(to) => text.replace(to.as_str(), "the recipient"),
            None => text.to_owned(),
        };
        let shown = reply::presentable(&text, self.settings.home.host());
        let mut reason = what_happened(failure, verdict, shown.trim_end_matches('.'));

        if matches!(verdict, Verdict::Server | Verdict::ProbablyServer)
            && let Some(cure) = advice::cure(*stage, code, &text)
        {
            reason = reason.then(cure);
        }
        SendError::new(verdict, reason)
    }

    async fn write(&self, id: &str, message: Vec<u8>) -> Result<Sent, SendError> {
        let folder = self.settings.data_dir.join("mail");
        let path = folder.join(format!("{id}.eml"));
        if let Err(cause) = write_file(folder.clone(), path.clone(), message).await {
            let reason = message!(
                "No mail server is set, and {folder} cannot be written to: {cause}. Set smtp_url.",
                folder = folder.display(),
                cause
            );
            return Err(SendError::new(Verdict::Server, reason));
        }
        Ok(Sent::ToFile(path))
    }
}

async fn write_file(folder: PathBuf, path: PathBuf, content: Vec<u8>) -> std::io::Result<()> {
    let write = move || {
        create_private_dir(&folder)?;
        create_private_file(&path, &content)
    };
    tokio::task::spawn_blocking(write).await?
}

/// `words` are the server's or the library's own, with any secrets taken out.
fn what_happened(failure: &Failure, verdict: Verdict, words: &str) -> Message {
    match (&failure.cause, failure.stage) {
        (Cause::Refused { code, .. }, stage) => refusal(stage, verdict, &format!("{code} {words}")),
        (Cause::TimedOut, Stage::Connecting) => {
            message!("Cannot connect to the mail server: no answer in time.")
        }
        (Cause::HungUp, Stage::Connecting) => {
            message!("Cannot connect to the mail server: it hung up.")
        }
        (Cause::Other(_), Stage::Connecting) => {
            message!("Cannot connect to the mail server: {cause}.", cause = words)
        }
        (Cause::TimedOut, _) => {
            message!("The connection to the mail server failed: no answer in time.")
        }
        (Cause::HungUp, _) => message!("The connection to the mail server failed: it hung up."),
        (Cause::Other(_), _) => {
            message!("The connection to the mail server failed: {cause}.", cause = words)
        }
    }
}

fn refusal(stage: Stage, verdict: Verdict, reply: &str) -> Message {
    match (stage, verdict) {
        (_, Verdict::RecipientRefused) => {
            message!("The mail server refused this address: “{reply}”.", reply)
        }
        (_, Verdict::TryLater) => {
            message!("The mail server asked us to try later: “{reply}”.", reply)
        }
        (Stage::Connecting, _) => {
            message!("The mail server refused the connection: “{reply}”.", reply)
        }
        (Stage::Login, _) => message!("The mail server refused the login: “{reply}”.", reply),
        (Stage::Sender, _) => message!("The mail server refused the sender: “{reply}”.", reply),
        (Stage::Recipient | Stage::Message, _) => {
            message!("The mail server did not take a mail: “{reply}”.", reply)
        }
    }
}
