//! Hands mail to the mail server, or writes it to a folder if none is set.

use std::path::PathBuf;
use std::time::Duration;

use lettre::Address;
use tokio::time::Instant;
use url::Url;

use super::advice;
use super::reply::{self, Stage, Verdict};
use super::smtp::{Connection, Failure};
use crate::crypto::files::{create_private_dir, create_private_file};
use crate::model::email::Email;
use crate::model::settings::Settings;

/// For one mail, with connecting and logging in. It is less than the lease of a task, so that no
/// other instance sends the mail meanwhile.
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Debug, thiserror::Error)]
#[error("{reason}")]
pub struct SendError {
    pub verdict: Verdict,
    /// What happened and, if we know it, the cure. It holds no secret.
    pub reason: String,
}

pub enum Sent {
    /// With the words in which the server took it.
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
        let recipient: Address = to.as_str().parse().map_err(|_| SendError {
            verdict: Verdict::RecipientRefused,
            reason: "No mail can be sent to an address of this form.".into(),
        })?;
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
            Err(failure) => failure.code.is_some() && connection.reset().await,
        };
        self.connection = is_fit_for_more.then_some(connection);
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
        let Failure { stage, code, text } = failure;
        let verdict = code.map_or(stage.verdict(), |code| reply::judge(*stage, code, text));
        // The reason of a pause is kept apart from the mail, so it must not name a user.
        let text = to.map_or_else(|| text.clone(), |to| text.replace(to.as_str(), "the recipient"));
        let shown = reply::presentable(&text, self.settings.home.host());
        let shown = shown.trim_end_matches('.');
        let mut reason = match (code, stage) {
            (None, Stage::Connecting) => format!("Cannot connect to the mail server: {shown}."),
            (None, _) => format!("The connection to the mail server failed: {shown}."),
            (Some(code), _) => {
                format!("The mail server {}: “{code} {shown}”.", act(*stage, verdict))
            }
        };
        if matches!(verdict, Verdict::Server | Verdict::ProbablyServer)
            && let Some(cure) = advice::cure(*stage, *code, &text)
        {
            reason = format!("{reason} {cure}");
        }
        SendError { verdict, reason }
    }

    async fn write(&self, id: &str, message: Vec<u8>) -> Result<Sent, SendError> {
        let folder = self.settings.data_dir.join("mail");
        let path = folder.join(format!("{id}.eml"));
        let write = {
            let (folder, path) = (folder.clone(), path.clone());
            move || create_private_dir(&folder).and_then(|()| create_private_file(&path, &message))
        };
        let written = tokio::task::spawn_blocking(write).await;
        match written.unwrap_or_else(|cancelled| Err(cancelled.into())) {
            Ok(_) => Ok(Sent::ToFile(path)),
            Err(cause) => Err(SendError {
                verdict: Verdict::Server,
                reason: format!(
                    "No mail server is set, and {} cannot be written to: {cause}. Set smtp_url.",
                    folder.display()
                ),
            }),
        }
    }
}

/// Completes "The mail server …".
fn act(stage: Stage, verdict: Verdict) -> &'static str {
    match (stage, verdict) {
        (_, Verdict::RecipientRefused) => "refused this address",
        (_, Verdict::TryLater) => "asked us to try later",
        (Stage::Connecting, _) => "refused the connection",
        (Stage::Login, _) => "refused the login",
        (Stage::Sender, _) => "refused the sender",
        (Stage::Recipient | Stage::Message, _) => "did not take a mail",
    }
}
