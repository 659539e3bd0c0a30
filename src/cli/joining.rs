//! The console's tab "Joining", from the command line.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use clap::Subcommand;

use super::Paging;
use super::installation::sudo;
use super::output::{self, confirm, report, show};
use crate::model::sign_in::club_rules::MAX_CHARS;
use crate::service::App;
use crate::service::base::admin::Admin;
use crate::service::club::joining::new_link::{self, NewLink};
use crate::service::club::joining::rules::{self, RulesView};
use crate::service::club::joining::{links, newcomers};
use crate::service::sign_in::joining::rules::read;

#[derive(Subcommand)]
pub enum JoinLink {
    /// Make a link and print it
    Create {
        /// What it is for; whoever opens the link sees this
        #[arg(long, default_value = "", hide_default_value = true)]
        name: String,
        /// A role that it gives; may be repeated
        #[arg(long = "role", value_name = "ROLE")]
        roles: Vec<String>,
        /// The roles' last day, as YYYY-MM-DD
        #[arg(long, value_name = "DATE", default_value = "", hide_default_value = true)]
        roles_until: String,
        /// How many people may use it
        #[arg(long, value_name = "N", default_value = "", hide_default_value = true)]
        uses: String,
        /// The link's last day, as YYYY-MM-DD
        #[arg(long, value_name = "DATE", default_value = "", hide_default_value = true)]
        until: String,
    },
    /// List the links, newest first
    List(Paging),
    /// List who used a link
    Users {
        /// From `lanyard join-link list`
        id: String,
        #[command(flatten)]
        paging: Paging,
    },
    /// End a link at once; those who used it keep their roles
    Revoke {
        /// From `lanyard join-link list`
        id: String,
    },
}

#[derive(Subcommand)]
pub enum Newcomer {
    /// List who waits for approval, oldest first
    List(Paging),
    /// Make a newcomer's account, and tell them; a pipe gets its id
    Approve {
        /// Their address or id
        newcomer: String,
    },
    /// Turn a newcomer away, and tell them
    Decline {
        /// Their address or id
        newcomer: String,
    },
}

#[derive(Subcommand)]
pub enum Rules {
    /// Print the rules that are in force, or an earlier version
    Show { number: Option<u32> },
    /// Publish a text file as a new version, which everyone accepts at their next sign-in
    Publish { file: PathBuf },
    /// Stop asking users to accept any rules
    Withdraw,
}

pub async fn run_link(app: &App, admin: &Admin, command: JoinLink) -> anyhow::Result<()> {
    match command {
        JoinLink::Create { name, roles, roles_until, uses, until } => {
            let new = NewLink { name, roles, roles_until, until, uses };
            let link = new_link::create(app, admin, &new).await?;
            let url = link.url.context("the link has ended already")?;
            output::plain(&url, "Whoever opens this link can join:")
        }
        JoinLink::List(paging) => {
            show(app, &links::all(app, admin, &paging.cursor()?).await?, output::users::join_links)
        }
        JoinLink::Users { id, paging } => show(
            app,
            &links::uses(app, admin, &id, &paging.cursor()?).await?,
            output::users::link_uses,
        ),
        JoinLink::Revoke { id } => {
            links::revoke(app, admin, &id).await?;
            confirm("The link no longer works. Those who used it keep their roles.")
        }
    }
}

pub async fn run_newcomer(app: &App, admin: &Admin, command: Newcomer) -> anyhow::Result<()> {
    match command {
        Newcomer::List(paging) => show(
            app,
            &newcomers::all(app, admin, &paging.cursor()?).await?,
            output::users::newcomers,
        ),
        Newcomer::Approve { newcomer } => {
            let id = newcomers::approve(app, admin, &newcomer).await?;
            output::made(&id, format!("Approved {newcomer}, who is told by mail."))
        }
        Newcomer::Decline { newcomer } => {
            newcomers::decline(app, admin, &newcomer).await?;
            confirm(format!("Declined {newcomer}, who is told by mail."))
        }
    }
}

pub async fn run_rules(app: &App, admin: &Admin, command: Rules) -> anyhow::Result<()> {
    match command {
        Rules::Show { number } => {
            let version = number.map(|number| number.to_string()).unwrap_or_default();
            show(app, &RulesView::of(read(app, &version).await?), output::users::rules)
        }
        Rules::Publish { file } => {
            let rules = rules::publish(app, admin, &text_of(&file)?).await?;
            report(
                &rules,
                format!(
                    "Published version {}. Everyone accepts it at their next sign-in.",
                    rules.version
                ),
            )
        }
        Rules::Withdraw => {
            rules::withdraw(app, admin).await?;
            confirm("Nobody is asked to accept any rules now.")
        }
    }
}

fn text_of(path: &Path) -> anyhow::Result<String> {
    // No character takes more than four bytes.
    const MAX_BYTES: usize = 4 * MAX_CHARS;
    let name = path.display();
    let mut bytes = Vec::new();
    let _reach = sudo::reach_callers_files()?;
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read {name}"))?;
    ensure!(bytes.len() <= MAX_BYTES, "{name} has more than {MAX_CHARS} characters");
    let text =
        String::from_utf8(bytes).with_context(|| format!("{name} is not plain UTF-8 text"))?;
    // Notepad may put this mark first.
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}
