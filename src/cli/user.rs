//! `lanyard user`: what the console does to one user, from the command line.

use anyhow::Context;
use clap::{Args, Subcommand};

use super::output::{self, confirm, people, report, show};
use super::{Paging, bulk, pair};
use crate::model::switch::Switch;
use crate::model::users::Profile;
use crate::model::users::invitation::Greeting;
use crate::service::App;
use crate::service::admin::roles;
use crate::service::admin::users::filter::Filter;
use crate::service::admin::users::new_user::NewUser;
use crate::service::admin::users::{self, invitations, ways_in};
use crate::service::admin::views::UserView;
use crate::service::base::admin::{Admin, Operator};

/// USER is an id, a username or an address.
#[derive(Subcommand)]
pub enum Command {
    /// Create a verified user; a pipe gets its id
    Add {
        #[command(flatten)]
        user: Details,
        /// Read the password from the first line of standard input
        #[arg(long, required = true)]
        password_stdin: bool,
    },
    /// Mail an invitation to someone new, or to a user who has never signed in; a pipe gets the id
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
            let user = users::add(app, admin, new).await?;
            output::made(&user.id, format!("Added {} ({}).", user.username, user.emails.join(", ")))
        }
        Command::Invite { user, words } => {
            let invited = format!("Invited {}.", user.email);
            let new = NewUser { greeting: words.greeting(), ..new_user(user) };
            output::made(&invitations::new_or_again(app, admin, new).await?.id, invited)
        }
        Command::InviteAll { yes, words } => {
            invite_all(app, admin, Switch::on_if(yes), words).await
        }
        Command::Search { words, paging } => {
            list(app, admin, &Filter { words, ..Filter::default() }, &paging).await
        }
        Command::List { filter, paging } => list(app, admin, &filter, &paging).await,
        Command::Bulk(command) => bulk::run(app, admin, command).await,
        Command::Show { user } => {
            show(app, &users::get(app, admin, &user).await?, output::users::one)
        }
        Command::Explain { user } => {
            show(app, &*roles::explain(app, admin, &user).await?, output::roles::explanations)
        }
        Command::Attr { user, attributes } => set_attributes(app, admin, &user, attributes).await,
        Command::Rename { user, username } => {
            let renamed = users::rename(app, admin, &user, &username).await?;
            report(&renamed, format!("The username of {user} is now {}.", renamed.username))
        }
        Command::Email(command) => {
            let user = change_address(app, admin, command).await?;
            let addresses = user.emails.join(", ");
            report(
                &user,
                format!(
                    "{} now has these addresses, the primary one first: {addresses}",
                    user.username
                ),
            )
        }
        Command::Unlink { user, account } => {
            let user = ways_in::unlink(app, admin, &user, &account).await?;
            report(
                &user,
                format!("Unlinked {account} from {}, and signed them out.", user.username),
            )
        }
        Command::RemovePicture { user } => {
            users::remove_picture(app, admin, &user).await?;
            confirm(format!("{user} has no picture now."))
        }
        Command::RemovePassword { user } => {
            let user = ways_in::remove_password(app, admin, &user).await?;
            report(
                &user,
                format!("Removed the password of {}, and signed them out.", user.username),
            )
        }
        Command::Grant { user, role, from, until } => {
            roles::grant(app, admin, &user, &role, &from, &until).await?;
            confirm(format!(
                "Granted {role} to {user}{}{}.",
                clause("from", &from),
                clause("until", &until)
            ))
        }
        Command::Revoke { user, role } => {
            roles::revoke(app, admin, &user, &role).await?;
            confirm(format!("Took the grant of {role} back from {user}."))
        }
        Command::Disable { user } => {
            let user = users::set_disabled(app, admin, &user, Switch::On).await?;
            confirm(format!("Disabled {}, and signed them out.", user.username))
        }
        Command::Enable { user } => {
            let user = users::set_disabled(app, admin, &user, Switch::Off).await?;
            confirm(format!("{} can sign in again.", user.username))
        }
        Command::SignOut { user } => {
            users::sign_out(app, admin, &user).await?;
            confirm(format!("Signed {user} out everywhere."))
        }
        Command::ResetSecondStep { user } => {
            users::reset_second_step(app, admin, &user).await?;
            confirm(format!("{user} has no second step now, and can set up a new one."))
        }
        Command::Delete { user } => {
            users::delete(app, admin, &user).await?;
            confirm(format!("Deleted {user}."))
        }
        Command::ResetLink { user } => {
            let link = users::reset_link(app, operator, &user).await?;
            output::plain(
                &link,
                format!("This link sets a new password for {user}. Give it to nobody else:"),
            )
        }
    }
}

/// Returns ", until 2027-06-30", or nothing if no day was given.
fn clause(word: &str, day: &str) -> String {
    if day.is_empty() { String::new() } else { format!(", {word} {day}") }
}

async fn list(app: &App, admin: &Admin, filter: &Filter, paging: &Paging) -> anyhow::Result<()> {
    show(app, &users::search(app, admin, filter, &paging.cursor()?).await?, output::users::list)
}

async fn invite_all(
    app: &App,
    admin: &Admin,
    send: Switch,
    words: GreetingFlags,
) -> anyhow::Result<()> {
    let counts = invitations::count(app, admin).await?;
    if send.is_on() {
        let counts = invitations::all(app, admin, counts.to_invite, &words.greeting()).await?;
        return report(&counts, format!("The server is inviting {}.", people(counts.to_invite)));
    }
    let never = people(counts.never_signed_in);
    report(
        &counts,
        format!("{never} never signed in, and {} would be invited now.", counts.to_invite),
    )?;
    eprintln!("Nothing was sent. Add --yes to send the invitations.");
    Ok(())
}

async fn change_address(app: &App, admin: &Admin, command: Address) -> anyhow::Result<UserView> {
    let user = match command {
        Address::Add { user, address } => ways_in::add_email(app, admin, &user, &address).await?,
        Address::Remove { user, address } => {
            ways_in::remove_email(app, admin, &user, &address).await?
        }
        Address::Primary { user, address } => {
            ways_in::make_primary(app, admin, &user, &address).await?
        }
    };
    Ok(user)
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

    let user = users::set_attributes(app, admin, user, attributes).await?;
    if user.attributes.is_empty() {
        return confirm(format!("{} has no attributes now.", user.username));
    }
    let attributes = output::users::pairs(&user.attributes);
    confirm(format!("{} now has these attributes: {attributes}", user.username))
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
