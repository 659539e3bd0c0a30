//! The console's mail page, from the command line.

use clap::{Args, Subcommand};

use super::Paging;
use super::output::{self, confirm, show};
use crate::service::App;
use crate::service::admin::mail;
use crate::service::base::admin::Admin;

#[derive(Subcommand)]
pub enum Command {
    /// List the mail that waits, oldest first
    Waiting(Paging),
    /// List the mail that failed, newest first
    Failed(Paging),
    /// Put failed mail back in the outbox
    SendAgain(Choice),
    /// Delete a waiting or failed mail, or all failed mail
    Discard(Choice),
    /// Have the server try waiting mail now, without sitting out a pause
    TryNow,
}

#[derive(Args)]
#[group(required = true, multiple = false)]
pub struct Choice {
    /// From `lanyard mail failed` or `waiting`
    id: Option<String>,
    /// Every failed mail
    #[arg(long)]
    all: bool,
}

pub async fn run(app: &App, admin: &Admin, command: Command) -> anyhow::Result<()> {
    match command {
        Command::Waiting(paging) => show(
            app,
            &mail::waiting(app, admin, &paging.cursor()?).await?,
            output::server::waiting_mail,
        ),
        Command::Failed(paging) => show(
            app,
            &mail::failed(app, admin, &paging.cursor()?).await?,
            output::server::failed_mail,
        ),
        Command::SendAgain(Choice { id: Some(id), .. }) => {
            mail::send_again(app, admin, &id).await?;
            confirm("The mail is back in the outbox.")
        }
        Command::SendAgain(_) => {
            output::line(format!("Back in the outbox: {}", mail::send_all_again(app, admin).await?))
        }
        Command::Discard(Choice { id: Some(id), .. }) => {
            mail::discard(app, admin, &id).await?;
            confirm("The mail is discarded.")
        }
        Command::Discard(_) => {
            output::line(format!("Discarded: {}", mail::discard_all(app, admin).await?))
        }
        Command::TryNow => {
            mail::try_now(app, admin).await?;
            output::line(
                "The server tries the waiting mail now. `lanyard mail waiting` shows what is left.",
            )
        }
    }
}

pub async fn send_test(app: &App, admin: &Admin, to: &str) -> anyhow::Result<()> {
    let reply = mail::send_test(app, admin, to).await?;
    output::line(format!("The mail server took it: {reply}"))
}
