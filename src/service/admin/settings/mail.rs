//! Saves a mail server, but only once it has taken a test mail.

use super::Editor;
use super::change::{self, Edits};
use crate::model::admin::settings::key;
use crate::model::admin::settings::mail_server::{self, Encryption, MailServer};
use crate::model::email::Email;
use crate::model::message::message;
use crate::model::problems::{Problems, one_line};
use crate::service::admin::mail;
use crate::service::{App, Result};

const MAX_LOGIN_CHARS: usize = 500;

/// The server's fields, as they were typed. Problems come back under these names.
pub struct TypedServer<'a> {
    pub host: &'a str,
    pub port: &'a str,
    pub encryption: &'a str,
    pub user: &'a str,
    /// Empty keeps the stored one.
    pub password: &'a str,
}

/// `server` is `None` if it is locked. `edits` holds the sender and the daily cap.
pub async fn test_and_save(
    app: &App,
    editor: &Editor,
    server: Option<TypedServer<'_>>,
    mut edits: Edits,
    to: &str,
) -> Result<()> {
    if let Some(typed) = server {
        let server = read(app, &typed)?;
        edits.set(key::SMTP_URL.name, server.to_setting());

        // Most servers refuse any other sender than the account itself.
        let names_sender = match edits.0.get(key::MAIL_FROM.name) {
            Some(edit) => edit.as_ref().is_some_and(|sender| !sender.is_null()),
            None => !app.settings.value_of(key::MAIL_FROM).is_null(),
        };
        if !names_sender && let Ok(account) = Email::parse(&server.user) {
            edits.set(key::MAIL_FROM.name, account.as_str());
        }
    }

    let trial = change::preview(app, &edits).await?;
    mail::send_test(&trial, &editor.admin, to).await?;
    change::save(app, editor, edits).await
}

fn read(app: &App, typed: &TypedServer) -> Result<MailServer> {
    let is_chosen = |choice: &Encryption| choice.name() == typed.encryption;
    let encryption = Encryption::ALL.into_iter().find(is_chosen).unwrap_or(Encryption::StartTls);

    let mut problems = Problems::default();
    let host = problems.check("host", mail_server::read_host(typed.host));
    let port = problems.check("port", mail_server::read_port(typed.port, encryption));
    let user = problems.check("user", one_line(typed.user, MAX_LOGIN_CHARS));
    let password = problems.check("password", one_line(typed.password, MAX_LOGIN_CHARS));
    let ((host, port), (user, password)) =
        problems.finish(host.zip(port).zip(user.zip(password)))?;
    let mut server = MailServer { host, port, encryption, user, password, greeting: String::new() };

    if let Some(stored) = app.settings.smtp_url.as_ref().map(MailServer::of) {
        if server.password.is_empty() && stored.shares_password_with(&server) {
            server.password = stored.password;
        }
        if server.host == stored.host {
            server.greeting = stored.greeting;
        }
    }
    match (server.user.is_empty(), server.password.is_empty()) {
        (false, true) => {
            Err(Problems::one("password", message!("Enter the password for this server.")).into())
        }
        (true, false) => {
            Err(Problems::one("user", message!("Enter the user name that goes with the password."))
                .into())
        }
        _ => Ok(server),
    }
}
