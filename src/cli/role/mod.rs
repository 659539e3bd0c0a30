//! `lanyard role`: club roles, their managers and their handovers.

mod conditions;
mod handover;
mod managers;

use clap::{Args, Subcommand};

use self::conditions::SimpleConditions;
use super::output::{self, confirm, people, show};
use super::{Paging, pair};
use crate::model::club::role_details::Wording;
use crate::model::sites::role::{Power, RoleDraft};
use crate::service::App;
use crate::service::admin::roles::{self, details, gone_roles, terms};
use crate::service::base::admin::Admin;

#[derive(Subcommand)]
pub enum Command {
    /// List every role
    List,
    /// List who holds a role
    Holders {
        role: String,
        #[command(flatten)]
        paging: Paging,
    },
    /// List who was granted a role, with past and coming terms
    Grants {
        role: String,
        #[command(flatten)]
        paging: Paging,
    },
    /// Give several of those users a new last day
    Renew {
        role: String,
        #[arg(required = true)]
        users: Vec<String>,
        /// The new last day, as YYYY-MM-DD
        #[arg(long)]
        until: String,
    },
    /// Create a club role, or replace its filter
    Save {
        name: String,
        #[command(flatten)]
        simple: SimpleConditions,
        /// A pattern; may be repeated. With no condition at all, the role is only ever granted
        #[arg(long, value_name = "FIELD=REGEX", value_parser = pair)]
        filter: Vec<(String, String)>,
        /// none, member or admin
        #[arg(long, value_parser = Power::named)]
        power: Option<Power>,
        #[command(flatten)]
        words: RoleWords,
    },
    /// Set a club role's title or description, and change nothing else
    Describe {
        role: String,
        #[command(flatten)]
        words: RoleWords,
    },
    /// Choose who manages a club role
    #[command(subcommand)]
    Manager(managers::Command),
    /// Delete a club role and its grants
    Delete { role: String },
    /// Pass a club role to its next holders
    #[command(subcommand)]
    Handover(handover::Command),
    /// List the roles that have left the settings, and whose grants are kept
    Gone,
    /// Hand the grants and rules of a role that is gone to a present one
    Restore {
        role: String,
        /// The present role, if it has another name
        #[arg(long, default_value = "", hide_default_value = true)]
        to: String,
    },
    /// Delete the grants of a role that is gone
    Discard { role: String },
}

#[derive(Args)]
pub struct RoleWords {
    /// What people see in place of its name; empty removes it
    #[arg(long)]
    title: Option<String>,
    /// What the role is for; empty removes it
    #[arg(long)]
    description: Option<String>,
}

pub async fn run(app: &App, admin: &Admin, command: Command) -> anyhow::Result<()> {
    match command {
        Command::List => show(app, &*roles::all(app, admin).await?, output::roles::list),
        Command::Holders { role, paging } => {
            let holders = roles::holders(app, admin, &role, &paging.cursor()?).await?;
            show(app, &holders, output::users::holders)
        }
        Command::Grants { role, paging } => {
            let grantees = terms::grantees(app, admin, &role, &paging.cursor()?).await?;
            show(app, &grantees, output::roles::grantees)
        }
        Command::Renew { role, users, until } => {
            terms::renew(app, admin, &role, &users, &until).await?;
            confirm(format!("Renewed {role} for {}.", people(users.len())))
        }
        Command::Save { name, simple, filter, power, words } => {
            let wording = Wording::checked(words.title, words.description)?;
            let draft = RoleDraft::new(name, filter).and(simple.into_conditions());
            let role = roles::save(app, admin, &draft, power).await?;
            show(
                app,
                &details::describe(app, admin, &role.name, &wording).await?,
                output::roles::saved,
            )
        }
        Command::Describe { role, words } => {
            let wording = Wording::checked(words.title, words.description)?;
            show(app, &details::describe(app, admin, &role, &wording).await?, output::roles::saved)
        }
        Command::Manager(command) => managers::run(app, admin, command).await,
        Command::Delete { role } => {
            roles::delete(app, admin, &role).await?;
            confirm(format!("Deleted the role {role} and its grants."))
        }
        Command::Handover(command) => handover::run(app, admin, command).await,
        Command::Gone => show(app, &*gone_roles::all(app, admin).await?, output::roles::gone),
        Command::Restore { role, to } => {
            gone_roles::restore(app, admin, &role, &to).await?;
            let heir = if to.is_empty() { &role } else { &to };
            confirm(format!("The grants and rules of the old {role} now belong to {heir}."))
        }
        Command::Discard { role } => {
            gone_roles::discard(app, admin, &role).await?;
            confirm(format!("Deleted the grants of the old {role}."))
        }
    }
}
