//! The console's mail page, from the command line.

use clap::{Args, Subcommand};

use super::{Paging, print};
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
        Command::Waiting(paging) => print(&mail::waiting(app, admin, &paging.cursor()?).await?)?,
        Command::Failed(paging) => print(&mail::failed(app, admin, &paging.cursor()?).await?)?,
        Command::SendAgain(Choice { id: Some(id), .. }) => {
            mail::send_again(app, admin, &id).await?
        }
        Command::SendAgain(_) => {
            println!("Back in the outbox: {}", mail::send_all_again(app, admin).await?);
        }
        Command::Discard(Choice { id: Some(id), .. }) => mail::discard(app, admin, &id).await?,
        Command::Discard(_) => println!("Discarded: {}", mail::discard_all(app, admin).await?),
        Command::TryNow => mail::try_now(app, admin).await?,
    }
    Ok(())
}

pub async fn send_test(app: &App, admin: &Admin, to: &str) -> anyhow::Result<()> {
    let reply = mail::send_test(app, admin, to).await?;
    println!("The mail server took it: {reply}");
    Ok(())
}
