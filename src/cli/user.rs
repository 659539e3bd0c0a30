use anyhow::Context;
use clap::{Args, Subcommand};

use crate::model::user::Profile;
use crate::service::App;
use crate::service::users::{self, NewUser};

#[derive(Subcommand)]
pub enum Command {
    /// Create a verified user, and print its id
    Add {
        #[command(flatten)]
        user: Details,
        /// Read the password from the first line of standard input
        #[arg(long, required = true)]
        password_stdin: bool,
    },
    /// Create a user with no password, mail them an invitation, and print the id
    Invite(Details),
}

#[derive(Args)]
pub struct Details {
    email: String,
    /// Grant a role; may be repeated
    #[arg(long = "role", value_name = "ROLE")]
    roles: Vec<String>,
    /// Set an attribute; may be repeated
    #[arg(long = "attr", value_name = "NAME=VALUE", value_parser = pair)]
    attributes: Vec<(String, String)>,
    #[arg(long)]
    firstname: Option<String>,
    #[arg(long)]
    lastname: Option<String>,
    #[arg(long)]
    username: Option<String>,
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(name, value)| (name.into(), value.into()))
        .ok_or("expected NAME=VALUE")
}

pub async fn run(app: &App, command: Command) -> anyhow::Result<()> {
    let (add, password) = match command {
        Command::Add { user, .. } => (
            user,
            Some(std::io::stdin().lines().next().context("standard input holds no password")??),
        ),
        Command::Invite(user) => (user, None),
    };
    let profile = Profile {
        firstname: add.firstname.unwrap_or_default(),
        lastname: add.lastname.unwrap_or_default(),
        username: add.username.unwrap_or_default(),
    };
    let new = NewUser {
        email: add.email,
        profile,
        password,
        roles: add.roles,
        attributes: add.attributes,
    };
    println!("{}", users::add(app, crate::model::audit::Agent::command_line(), new).await?.id);
    Ok(())
}
