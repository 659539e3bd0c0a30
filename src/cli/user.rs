//! `lanyard user`: what the console does to one user, from the command line.

use anyhow::Context;
use clap::{Args, Subcommand};

use super::{Paging, bulk, pair, print};
use crate::model::switch::Switch;
use crate::model::users::Profile;
use crate::model::users::invitation::Greeting;
use crate::service::App;
use crate::service::admin::roles;
use crate::service::admin::users::filter::Filter;
use crate::service::admin::users::new_user::NewUser;
use crate::service::admin::users::{self, invitations, ways_in};
use crate::service::base::admin::{Admin, Operator};

/// USER is an id, a username or an address.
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
    /// Mail an invitation to someone new, or to a user who has never signed in, and print the id
    Invite {
        #[command(flatten)]
        user: Details,
        #[command(flatten)]
        words: GreetingFlags,
    },
    /// Count the users who have never signed in; with --yes, invite them all
    InviteAll {
        /// Send the invitations
        #[arg(long)]
        yes: bool,
        #[command(flatten)]
        words: GreetingFlags,
    },
    /// List the users who fit all the filters, newest first
    List {
        #[command(flatten)]
        filter: Filter,
        #[command(flatten)]
        paging: Paging,
    },
    /// Grant, revoke, invite or disable many users at once
    #[command(subcommand)]
    Bulk(bulk::Command),
    /// Find users by a few words, newest first
    Search {
        /// The starts of words in a name, username, address or attribute
        #[arg(default_value = "")]
        words: String,
        #[command(flatten)]
        paging: Paging,
    },
    /// Print one user
    Show { user: String },
    /// Say why each role does or does not apply to a user
    Explain { user: String },
    /// Set attributes and keep the others; NAME= removes one
    Attr {
        user: String,
        #[arg(required = true, value_name = "NAME=VALUE", value_parser = pair)]
        attributes: Vec<(String, String)>,
    },
    /// Change a username; a reserved one is allowed
    Rename { user: String, username: String },
    /// Change a user's addresses
    #[command(subcommand)]
    Email(Address),
    /// Unlink an outside account, and sign the user out
    Unlink {
        user: String,
        /// The provider's name, or PROVIDER:ID if the user has several accounts there
        account: String,
    },
    /// Remove a user's password, and sign them out
    RemovePassword { user: String },
    /// Remove a user's picture
    RemovePicture { user: String },
    /// Grant a role
    Grant {
        user: String,
        role: String,
        /// The first day, as YYYY-MM-DD; until then the user does not hold the role
        #[arg(long, default_value = "", hide_default_value = true)]
        from: String,
        /// The last day, as YYYY-MM-DD
        #[arg(long, default_value = "")]
        until: String,
    },
    /// Take back a grant
    Revoke { user: String, role: String },
    /// Sign a user out, and refuse them from now on
    Disable { user: String },
    /// Let a disabled user sign in again
    Enable { user: String },
    /// End all of a user's login sessions
    SignOut { user: String },
    /// Remove a user's passkeys, authenticator app and recovery codes
    ResetSecondStep { user: String },
    /// Delete a user for good, or by their address an imported one who has yet to verify it
    Delete { user: String },
    /// Print a link that sets a new password, for when mail does not work
    ResetLink { user: String },
}

#[derive(Subcommand)]
pub enum Address {
    /// Add an address on your word; whoever reads its mail can then sign in
    Add { user: String, address: String },
    /// Remove an address, and sign the user out
    Remove { user: String, address: String },
    /// Make an address the one that sites see
    Primary { user: String, address: String },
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

#[derive(Args)]
pub struct GreetingFlags {
    /// Your name, for the mail; without it, "An administrator"
    #[arg(long, value_name = "NAME")]
    sender: Option<String>,
    /// A sentence or two on why they get the mail
    #[arg(long, value_name = "TEXT")]
    message: Option<String>,
}

impl GreetingFlags {
    pub fn greeting(self) -> Greeting {
        Greeting {
            sender: self.sender.unwrap_or_default(),
            message: self.message.unwrap_or_default(),
        }
    }
}

pub async fn run(app: &App, operator: &Operator, command: Command) -> anyhow::Result<()> {
    let admin = &operator.as_admin();
    match command {
        Command::Add { user, .. } => {
            let first_line = std::io::stdin().lines().next();
            let password = first_line.context("standard input holds no password")??;
            let new = NewUser { password: Some(password), ..new_user(user) };
            println!("{}", users::add(app, admin, new).await?.id);
        }
        Command::Invite { user, words } => {
            let new = NewUser { greeting: words.greeting(), ..new_user(user) };
            println!("{}", invitations::new_or_again(app, admin, new).await?.id);
        }
        Command::InviteAll { yes: false, .. } => {
            print(&invitations::count(app, admin).await?)?;
            eprintln!("Nothing was sent. Add --yes to send the invitations.");
        }
        Command::InviteAll { yes: true, words } => {
            let agreed = invitations::count(app, admin).await?.to_invite;
            print(&invitations::all(app, admin, agreed, &words.greeting()).await?)?;
        }
        Command::Search { words, paging } => {
            let filter = Filter { words, ..Filter::default() };
            print(&users::search(app, admin, &filter, &paging.cursor()?).await?)?
        }
        Command::List { filter, paging } => {
            print(&users::search(app, admin, &filter, &paging.cursor()?).await?)?
        }
        Command::Bulk(command) => bulk::run(app, admin, command).await?,
        Command::Show { user } => print(&users::get(app, admin, &user).await?)?,
        Command::Explain { user } => print(&roles::explain(app, admin, &user).await?)?,
        Command::Attr { user, attributes } => set_attributes(app, admin, &user, attributes).await?,
        Command::Rename { user, username } => {
            print(&users::rename(app, admin, &user, &username).await?)?
        }
        Command::Email(Address::Add { user, address }) => {
            print(&ways_in::add_email(app, admin, &user, &address).await?)?
        }
        Command::Email(Address::Remove { user, address }) => {
            print(&ways_in::remove_email(app, admin, &user, &address).await?)?
        }
        Command::Email(Address::Primary { user, address }) => {
            print(&ways_in::make_primary(app, admin, &user, &address).await?)?
        }
        Command::Unlink { user, account } => {
            print(&ways_in::unlink(app, admin, &user, &account).await?)?
        }
        Command::RemovePicture { user } => users::remove_picture(app, admin, &user).await?,
        Command::RemovePassword { user } => {
            print(&ways_in::remove_password(app, admin, &user).await?)?
        }
        Command::Grant { user, role, from, until } => {
            roles::grant(app, admin, &user, &role, &from, &until).await?
        }
        Command::Revoke { user, role } => roles::revoke(app, admin, &user, &role).await?,
        Command::Disable { user } => {
            users::set_disabled(app, admin, &user, Switch::On).await?;
        }
        Command::Enable { user } => {
            users::set_disabled(app, admin, &user, Switch::Off).await?;
        }
        Command::SignOut { user } => users::sign_out(app, admin, &user).await?,
        Command::ResetSecondStep { user } => users::reset_second_step(app, admin, &user).await?,
        Command::Delete { user } => users::delete(app, admin, &user).await?,
        Command::ResetLink { user } => {
            println!("{}", users::reset_link(app, operator, &user).await?)
        }
    }
    Ok(())
}

/// Sets these attributes, and keeps those of the user's that have other names.
async fn set_attributes(
    app: &App,
    admin: &Admin,
    user: &str,
    changed: Vec<(String, String)>,
) -> anyhow::Result<()> {
    let mut attributes = Vec::new();
    for present in users::get(app, admin, user).await?.attributes {
        if changed.iter().all(|(name, _)| *name != present.name) {
            attributes.push((present.name, present.value));
        }
    }
    attributes.extend(changed);

    users::set_attributes(app, admin, user, attributes).await?;
    Ok(())
}

fn new_user(details: Details) -> NewUser {
    let profile = Profile {
        firstname: details.firstname.unwrap_or_default(),
        lastname: details.lastname.unwrap_or_default(),
        username: details.username.unwrap_or_default(),
    };
    NewUser {
        email: details.email,
        profile,
        password: None,
        greeting: Greeting::default(),
        roles: details.roles,
        attributes: details.attributes,
    }
}
