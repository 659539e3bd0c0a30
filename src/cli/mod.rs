//! The command line.
//!
//! Start at `run`. `serve` runs the server; the other commands open the database themselves and call
//! the same services as the console. The `///` comments on clap's types are the text of `--help`.

mod access_requests;
mod admin;
mod bulk;
mod conditions;
mod data;
mod handover;
mod joining;
mod keys;
mod mail;
mod managers;
mod member_list;
pub mod serve;
mod user;

use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, Parser, Subcommand};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::config;
use crate::model::settings::{Database, LogFormat, Settings};
use crate::model::switch::Switch;
use crate::model::time::Clock;
use crate::service::admin::doctor::{self, Finding};
use crate::service::base::admin::Operator;
use crate::service::base::paging::Cursor;
use crate::service::{App, startup};

/// Single sign-on for clubs and small organisations.
///
/// Settings come from lanyard.toml, or the file in LANYARD_CONFIG, and from LANYARD_* variables.
#[derive(Parser)]
#[command(version)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Run the server (the default)
    Serve,
    /// Print a commented settings file to start from
    ExampleConfig,
    /// Exit with 0 if the server at the listen address is ready
    Health,
    /// Check the settings, database, mail server, keys and cookie domain
    Doctor,
    #[command(flatten)]
    Admin(admin::Command),
    /// Bring users in from elsewhere. Running it again changes nothing
    Import {
        #[command(subcommand)]
        source: data::Import,
        /// Report what would happen, and write nothing
        #[arg(long, global = true)]
        dry_run: bool,
    },
    /// Write all data to a new file; works while the server runs
    Backup { file: PathBuf },
    /// Read a backup into an empty database, of either kind
    Restore { file: PathBuf },
    /// Rotate the signing key
    #[command(subcommand)]
    Keys(keys::Command),
}

#[derive(Args)]
pub struct Paging {
    /// The `next` of the page before
    #[arg(long, default_value = "", hide_default_value = true)]
    after: String,
    #[arg(long, default_value = "50")]
    limit: String,
}

impl Paging {
    fn cursor(&self) -> anyhow::Result<Cursor> {
        Ok(Cursor::parse(&self.after, &self.limit)?)
    }
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.into(), value.into()))
}

/// Prints a value as JSON, just as the API would answer it.
fn print(value: &impl serde::Serialize) -> anyhow::Result<()> {
    let json = serde_json::to_string_pretty(value)?;
    writeln!(std::io::stdout(), "{json}")?;
    Ok(())
}

/// Runs the `lanyard` command with this process's arguments.
pub fn run() -> ExitCode {
    let command = Cli::parse().command.unwrap_or(Command::Serve);
    match execute_in_runtime(command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("lanyard: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn execute_in_runtime(command: Command) -> anyhow::Result<()> {
    // Requests run on actix's own threads; this runtime has only the background work.
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
    runtime.block_on(execute(command))
}

async fn execute(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Serve => serve::run(settings()?).await,
        Command::ExampleConfig => {
            print!("{}", include_str!("../../lanyard.example.toml"));
            Ok(())
        }
        Command::Health => serve::probe(&settings()?),
        Command::Doctor => examine(settings()?).await,
        Command::Admin(command) => {
            let app = open(settings()?).await?;
            admin::run(&app, command).await
        }
        Command::Import { source, dry_run } => {
            import(settings()?, source, Switch::on_if(dry_run)).await
        }
        Command::Backup { file } => data::back_up(&settings()?, &file).await,
        Command::Restore { file } => data::restore(&settings()?, &file).await,
        Command::Keys(command) => keys::run(settings()?, command).await,
    }
}

async fn import(
    mut settings: Settings,
    source: data::Import,
    dry_run: Switch,
) -> anyhow::Result<()> {
    let scratch = tempfile::tempdir()?;
    let is_new = notice_if_new(&settings);
    if is_new && dry_run.is_on() {
        // A dry run must leave no database and no keys behind.
        settings.database = Database::Sqlite(scratch.path().join("db"));
        settings.keys_dir = scratch.path().join("keys");
    }

    let app = startup::open(settings, Clock::default()).await?;
    data::import(&app, source, dry_run).await
}

async fn examine(settings: Settings) -> anyhow::Result<()> {
    let mut broken = 0;
    let mut tell = |subject: &str, finding| match finding {
        Finding::Good(text) => println!("ok       {subject}: {text}"),
        Finding::Doubtful(text) => println!("warning  {subject}: {text}"),
        Finding::Broken(text) => {
            println!("FAILED   {subject}: {text}");
            broken += 1;
        }
    };

    tell("settings", Finding::Good(format!("valid, for {}", settings.home.origin())));
    let app = startup::open_for_doctor(settings.clone()).await;
    doctor::examine(&Operator::at_command_line(), settings, app, tell).await;
    anyhow::ensure!(broken == 0, "{broken} of the checks failed");
    Ok(())
}

/// Loads the settings, and starts the log as they say.
fn settings() -> anyhow::Result<Settings> {
    let settings = config::load()?;
    start_log(&settings);
    Ok(settings)
}

fn start_log(settings: &Settings) {
    // Libraries stay quiet: their debug lines can hold secrets.
    let levels =
        Targets::new().with_target("lanyard", settings.log_level).with_default(Level::WARN);
    let lines = tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false);
    let lines = match settings.log_format {
        LogFormat::Text => lines.with_ansi(std::io::stderr().is_terminal()).boxed(),
        LogFormat::Json => lines.json().flatten_event(true).with_span_list(false).boxed(),
    };
    tracing_subscriber::registry().with(lines).with(levels).init();
}

/// Returns whether the SQLite database has yet to be made. If so it tells the operator, since that
/// often means that the command runs in the wrong folder.
fn notice_if_new(settings: &Settings) -> bool {
    let Database::Sqlite(path) = &settings.database else { return false };
    let is_new = !path.exists();
    if is_new {
        eprintln!(
            "lanyard: there is no database at {} yet, so this starts from an empty one",
            path.display()
        );
    }
    is_new
}

async fn open(settings: Settings) -> anyhow::Result<App> {
    notice_if_new(&settings);
    startup::open(settings, Clock::default()).await
}
