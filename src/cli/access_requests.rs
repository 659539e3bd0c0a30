//! Requests for access, from the command line.

use clap::Subcommand;

use super::Paging;
use super::output::{self, confirm, show};
use crate::service::App;
use crate::service::base::admin::Admin;
use crate::service::club::access::answering::Answerable;
use crate::service::club::access::lists::{self, Summary};

#[derive(Subcommand)]
pub enum Command {
    /// List the requests that wait for an answer, oldest first
    List(Paging),
    /// Grant the role, and tell the user
    Approve {
        /// From `lanyard request list`
        id: String,
        /// The last day, as YYYY-MM-DD
        #[arg(long, default_value = "", hide_default_value = true)]
        until: String,
    },
    /// Say no, and tell the user
    Decline {
        /// From `lanyard request list`
        id: String,
        /// The user is told it
        #[arg(long, default_value = "", hide_default_value = true)]
        reason: String,
    },
}

pub async fn run(app: &App, admin: &Admin, command: Command) -> anyhow::Result<()> {
    match command {
        Command::List(paging) => show(
            app,
            &lists::all_waiting(app, admin, &paging.cursor()?).await?,
            output::roles::requests,
        ),
        Command::Approve { id, until } => {
            let request = Answerable::as_admin(app, admin, &id).await?;
            request.approve(app, &until).await?;
            let Summary { asker, role, .. } = &request.summary;
            confirm(format!("Granted {} to {}.", role.name, asker.username))
        }
        Command::Decline { id, reason } => {
            let request = Answerable::as_admin(app, admin, &id).await?;
            request.decline(app, &reason).await?;
            let Summary { asker, role, .. } = &request.summary;
            confirm(format!("Declined the request of {} for {}.", asker.username, role.name))
        }
    }
}
