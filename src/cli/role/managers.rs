//! `lanyard role manager`: who gives a club role to others without being an admin.

use clap::{Args, Subcommand};

use crate::cli::output::{self, confirm, show};
use crate::service::App;
use crate::service::admin::roles::details::{self, Who};
use crate::service::base::admin::Admin;

#[derive(Subcommand)]
pub enum Command {
    /// Let a user, or the holders of a club role, add and remove this role's holders
    Add(Choice),
    /// Take that right away; those whom they added keep the role
    Remove(Choice),
    /// List a role's managers
    List { role: String },
}

#[derive(Args)]
pub struct Choice {
    role: String,
    /// An id, a username or an address
    #[arg(required_unless_present = "holders_of")]
    user: Option<String>,
    /// Whoever holds this club role, in place of one user
    #[arg(long, value_name = "ROLE", conflicts_with = "user")]
    holders_of: Option<String>,
}

impl Choice {
    fn who(&self) -> Who<'_> {
        match &self.holders_of {
            Some(role) => Who::HoldersOf(role),
            None => Who::User(self.user.as_deref().unwrap_or_default()),
        }
    }

    fn who_in_words(&self) -> String {
        match self.who() {
            Who::HoldersOf(role) => format!("Whoever holds {role}"),
            Who::User(user) => user.to_owned(),
        }
    }
}

pub async fn run(app: &App, admin: &Admin, command: Command) -> anyhow::Result<()> {
    match command {
        Command::Add(choice) => {
            details::add_manager(app, admin, &choice.role, choice.who()).await?;
            confirm(format!("{} now manages {}.", choice.who_in_words(), choice.role))
        }
        Command::Remove(choice) => {
            details::remove_manager(app, admin, &choice.role, choice.who()).await?;
            confirm(format!("{} no longer manages {}.", choice.who_in_words(), choice.role))
        }
        Command::List { role } => {
            show(app, &details::managers(app, admin, &role).await?, output::roles::managers)
        }
    }
}
