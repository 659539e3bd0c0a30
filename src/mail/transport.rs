use std::path::PathBuf;
use std::time::Duration;

use anyhow::Context;
use lettre::address::Envelope;
use lettre::{Address, AsyncSmtpTransport, AsyncTransport, Tokio1Executor};
use url::Url;

use crate::crypto::files::{create_private_dir, create_private_file};
use crate::model::email::Email;
use crate::model::settings::Settings;

const SMTP_PATIENCE: Duration = Duration::from_secs(30);

#[derive(Debug, thiserror::Error)]
pub enum SendError {
    /// The server will never take this message, so trying again only hurts our reputation.
    #[error("the mail server rejected the message: {0}")]
    Rejected(String),
    #[error("{0:#}")]
    Failed(#[from] anyhow::Error),
}

pub enum Transport {
    Smtp { url: Url, from: Address },
    Folder(PathBuf),
}

impl Transport {
    pub fn new(settings: &Settings) -> Self {
        match &settings.smtp_url {
            Some(url) => Self::Smtp { url: url.clone(), from: settings.mail_from.email.clone() },
            None => Self::Folder(settings.data_dir.join("mail")),
        }
    }

    /// Connects and signs in, and sends nothing.
    pub async fn check(url: &Url) -> anyhow::Result<()> {
        let smtp = connection(url)?;
        let answer = tokio::time::timeout(SMTP_PATIENCE, smtp.test_connection()).await;
        let is_ready =
            answer.context("the mail server did not answer in time")?.map_err(classify)?;
        is_ready.then_some(()).context("the mail server hung up")
    }

    pub async fn send(&self, id: &str, to: &Email, message: Vec<u8>) -> Result<(), SendError> {
        match self {
            Self::Smtp { url, from } => {
                let to = to.as_str().parse().context("bad recipient")?;
                let envelope =
                    Envelope::new(Some(from.clone()), vec![to]).context("bad envelope")?;
                let smtp = connection(url)?;
                let sent =
                    tokio::time::timeout(SMTP_PATIENCE, smtp.send_raw(&envelope, &message)).await;
                sent.context("the mail server did not answer in time")?.map(drop).map_err(classify)
            }
            Self::Folder(dir) => {
                let (dir, path) = (dir.clone(), dir.join(format!("{id}.eml")));
                let write = move || {
                    create_private_dir(&dir).and_then(|()| create_private_file(&path, &message))
                };
                let written =
                    tokio::task::spawn_blocking(write).await.context("the write was cancelled")?;
                Ok(written.context("cannot write to the mail folder")?)
            }
        }
    }
}

/// Built for each message, so that an idle server holds no root certificates in memory.
fn connection(url: &Url) -> anyhow::Result<AsyncSmtpTransport<Tokio1Executor>> {
    Ok(AsyncSmtpTransport::<Tokio1Executor>::from_url(url.as_str())?.build())
}

/// Only 55x speaks of the message. Other failures, such as a wrong password, can be mended.
fn classify(error: lettre::transport::smtp::Error) -> SendError {
    match error.status().map(u16::from) {
        Some(550..=553) => SendError::Rejected(error.to_string()),
        _ => SendError::Failed(anyhow::anyhow!("{error}")),
    }
}
