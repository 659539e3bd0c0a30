//! `lanyard user bulk`: grants, revokes, invites or disables many users at once.

use anyhow::bail;
use clap::{Args, Subcommand};

use super::output::{self, show};
use super::user::GreetingFlags;
use crate::service::App;
use crate::service::admin::users::bulk::{self, Request, Wait, Whom};
use crate::service::admin::users::filter::Filter;
use crate::service::base::admin::Admin;

#[derive(Subcommand)]
pub enum Command {
    /// Grant a role; nobody loses a day that they have
    Grant {
        #[arg(value_name = "ROLE")]
        name: String,
        /// The first day, as YYYY-MM-DD
        #[arg(long, default_value = "", hide_default_value = true)]
        from: String,
        /// The last day
        #[arg(long, default_value = "", hide_default_value = true)]
        until: String,
        /// Tell them by mail
        #[arg(long)]
        mail: bool,
        #[command(flatten)]
        people: People,
    },
    /// Take back their grants of a role
    Revoke {
        #[arg(value_name = "ROLE")]
        name: String,
        #[command(flatten)]
        people: People,
    },
    /// Mail an invitation to those who have never signed in
    Invite {
        #[command(flatten)]
        greeting: GreetingFlags,
        #[command(flatten)]
        people: People,
    },
    /// Sign them out, and refuse them from now on
    Disable(People),
}

#[derive(Args)]
pub struct People {
    #[command(flatten)]
    filter: Filter,
    /// An id, a username or an address, in place of a filter; may be repeated
    #[arg(long = "user", value_name = "USER")]
    users: Vec<String>,
    /// Every user
    #[arg(long)]
    everyone: bool,
    /// The very people of an earlier preview, in place of a filter
    #[arg(long, value_name = "ID")]
    selection: Option<String>,
    /// Do it; without this, only a preview is printed
    #[arg(long)]
    yes: bool,
}

pub async fn run(app: &App, admin: &Admin, command: Command) -> anyhow::Result<()> {
    let to = |action: &str| Request { action: action.into(), ..Request::default() };
    let (request, people) = match command {
        Command::Grant { name, from, until, mail, people } => {
            (Request { role: name, from, until, mail, ..to("grant") }, people)
        }
        Command::Revoke { name, people } => (Request { role: name, ..to("revoke") }, people),
        Command::Invite { greeting, people } => {
            let typed = greeting.greeting();
            (Request { sender: typed.sender, message: typed.message, ..to("invite") }, people)
        }
        Command::Disable(people) => (to("disable"), people),
    };

    let is_confirmed = people.yes;
    let id = selection_id(app, admin, people).await?;
    if is_confirmed {
        return show(
            app,
            &bulk::start(app, admin, &id, &request, Wait::Always).await?,
            output::users::job,
        );
    }
    show(app, &bulk::preview(app, admin, &id, &request).await?, output::users::job)?;
    eprintln!("Nothing was changed. To go ahead, name the people with: --selection {id} --yes");
    Ok(())
}

async fn selection_id(app: &App, admin: &Admin, people: People) -> anyhow::Result<String> {
    let People { filter, users, everyone, selection, .. } = people;
    let ways = [!filter.is_empty(), !users.is_empty(), everyone, selection.is_some()];
    if ways.into_iter().filter(|is_given| *is_given).count() != 1 {
        bail!("say who is meant in one way: by filters, --user, --everyone or --selection");
    }
    if let Some(id) = selection {
        return Ok(id);
    }
    let whom = if users.is_empty() {
        Whom::Matching { filter, except: Vec::new() }
    } else {
        Whom::Named(users)
    };
    Ok(bulk::select(app, admin, whom).await?.id)
}
