//! `lanyard role handover`: passing a club role to its next holders.

use clap::Subcommand;

use crate::cli::output::{confirm, roles, show};
use crate::cli::pair;
use crate::service::App;
use crate::service::base::admin::Admin;
use crate::service::club::handover::{self, Planner, Request};

#[derive(Subcommand)]
pub enum Command {
    /// List the holders, what they own, and the handover that is planned
    Show { role: String },
    /// Give the role to these users from a day on; everyone else's term ends the day before
    Plan {
        role: String,
        /// Ids, usernames or addresses; name a present holder to keep them on
        #[arg(required = true)]
        users: Vec<String>,
        /// Their first day, as YYYY-MM-DD
        #[arg(long)]
        from: String,
        /// Their last day, as YYYY-MM-DD
        #[arg(long, default_value = "", hide_default_value = true)]
        until: String,
        /// Pass on something that `show` lists, as in site:wiki.club.example=noor; may be repeated
        #[arg(long, value_name = "KEY=USER", value_parser = pair)]
        pass: Vec<(String, String)>,
        /// Only print what would happen
        #[arg(long)]
        dry_run: bool,
    },
    /// Undo a handover whose day has not come
    CallOff { role: String },
}

pub async fn run(app: &App, admin: &Admin, command: Command) -> anyhow::Result<()> {
    match command {
        Command::Show { role } => {
            let planner = Planner::as_admin(app, admin, &role).await?;
            show(app, &handover::overview(app, &planner).await?, roles::handover_overview)
        }
        Command::Plan { role, users, from, until, pass, dry_run } => {
            let planner = Planner::as_admin(app, admin, &role).await?;
            let request = Request { next: users, from, until, pass: pass.into_iter().collect() };
            if dry_run {
                let preview = handover::preview(app, &planner, &request).await?;
                return show(app, &preview, roles::handover_preview);
            }
            let planned = handover::carry_out(app, &planner, &request, None).await?;
            show(app, &planned, roles::handover_planned)
        }
        Command::CallOff { role } => {
            let planner = Planner::as_admin(app, admin, &role).await?;
            handover::call_off(app, &planner).await?;
            confirm(format!("The handover of {role} is called off."))
        }
    }
}
