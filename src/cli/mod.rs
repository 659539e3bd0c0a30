//! The command line.
//!
//! Start at `run`. `serve` runs the server; the other commands open the database themselves and call
//! the same services as the console. The `///` comments on clap's types are the text of `--help`.

mod access_requests;
mod admin;
mod bulk;
mod data;
mod installation;
mod joining;
mod keys;
mod mail;
mod member_list;
mod output;
mod role;
pub mod serve;
mod settings;
mod setup;
mod user;

use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, CommandFactory, Parser, Subcommand};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use self::installation::{Installation, NamedFile, Needs};
use crate::model::settings::{Database, LogFormat, Settings};
use crate::model::switch::Switch;
use crate::model::time::Clock;
use crate::service::admin::doctor::{self, Finding};
use crate::service::base::admin::Operator;
use crate::service::base::paging::Cursor;
use crate::service::startup;

/// Single sign-on for clubs and small organisations.
///
/// To set it up, run "lanyard init". With the package, run every command with sudo, from any folder.
///
/// Settings come from lanyard.toml in this folder, the file in LANYARD_CONFIG, or else
/// /etc/lanyard/lanyard.toml. LANYARD_* variables override them.
#[derive(Parser)]
#[command(version)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    /// Print what a pipe would get, such as JSON, and no tables
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Run the server (the default)
    Serve,
    /// Write the first settings, and say what to do next
    Init(setup::init::Flags),
    /// Print a link that creates the first admin
    FirstAdmin,
    /// Print every setting, with its default and what it means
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
    /// Show or change the settings that the console has too
    #[command(subcommand)]
    Settings(settings::Command),
    /// Rotate the signing key
    #[command(subcommand)]
    Keys(keys::Command),
    /// Print a script that completes commands in your shell
    Completions { shell: clap_complete::Shell },
    /// Print the man page
    Man,
}

impl Command {
    fn named_file(&mut self) -> Option<NamedFile<'_>> {
        match self {
            Self::Backup { file } => Some(NamedFile::Writes(file)),
            Self::Settings(command) => command.file().map(NamedFile::Reads),
            Self::Import { source, .. } => source.file().map(NamedFile::Reads),
            Self::Restore { file }
            | Self::Keys(keys::Command::Rotate { from: Some(file), .. })
            | Self::Admin(admin::Command::Rules(joining::Rules::Publish { file })) => {
                Some(NamedFile::Reads(file))
            }
            _ => None,
        }
    }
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

/// Runs the `lanyard` command with this process's arguments.
pub fn run() -> ExitCode {
    let Cli { command, json } = Cli::parse();
    if json {
        output::as_for_programs();
    }
    match execute(command.unwrap_or(Command::Serve)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("lanyard: {}", output::harmless_lines(&installation::explain(&error)));
            ExitCode::FAILURE
        }
    }
}

fn execute(mut command: Command) -> anyhow::Result<()> {
    let installation = match command {
        Command::Init(flags) => return setup::init::run(flags),
        Command::ExampleConfig => return setup::print_example(),
        Command::Completions { shell } => return setup::print_completions(shell, Cli::command()),
        Command::Man => return setup::manual::print(Cli::command()),
        Command::Serve => Installation::enter_to_serve()?,
        _ => Installation::enter(command.named_file())?,
    };
    start_log(&installation.settings);

    // Requests run on actix's own threads; this runtime has only the background work.
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
    runtime.block_on(execute_on(installation, command))
}

async fn execute_on(installation: Installation, command: Command) -> anyhow::Result<()> {
    match command {
        Command::Serve => serve::run(installation.settings).await,
        Command::FirstAdmin => {
            setup::print_first_admin_link(&installation.open(Needs::Settings).await?).await
        }
        Command::Health => {
            serve::probe(&installation.settings)?;
            output::confirm("The server is ready.")
        }
        Command::Doctor => examine(installation.settings).await,
        Command::Admin(command) => {
            admin::run(&installation.open(command.needs()).await?, command).await
        }
        Command::Import { source, dry_run } => {
            import(installation, source, Switch::on_if(dry_run)).await
        }
        Command::Backup { file } => data::back_up(&installation, &file).await,
        Command::Restore { file } => data::restore(&installation, &file).await,
        Command::Settings(command) => settings::run(installation, command).await,
        Command::Keys(command) => keys::run(installation, command).await,
        // `execute` has run these, since they need no installation.
        Command::Init(_) | Command::ExampleConfig | Command::Completions { .. } | Command::Man => {
            Ok(())
        }
    }
}

async fn import(
    installation: Installation,
    source: data::Import,
    dry_run: Switch,
) -> anyhow::Result<()> {
    let needs = if matches!(source, data::Import::Undo(_)) { Needs::Data } else { Needs::Nothing };
    let is_new = installation.require(needs).await?;

    // A dry run must leave no database and no keys behind.
    let scratch = (is_new && dry_run.is_on()).then(tempfile::tempdir).transpose()?;
    let mut settings = installation.settings;
    if let Some(scratch) = &scratch {
        settings.database = Database::Sqlite(scratch.path().join("db"));
        settings.keys_dir = scratch.path().join("keys");
    }

    let app = startup::open(settings, Clock::default()).await?;
    data::import(&app, source, dry_run).await
}

async fn examine(settings: Settings) -> anyhow::Result<()> {
    let mut broken = 0;
    let mut tell = |subject: &str, finding| {
        let (verdict, text) = match finding {
            Finding::Good(text) => ("ok", text),
            Finding::Doubtful(text) => ("warning", text),
            Finding::Broken(text) => {
                broken += 1;
                ("FAILED", text)
            }
        };
        // The exit status must tell of all the checks, even if the reader of a pipe has gone.
        let text = output::harmless_lines(&text);
        let _ = writeln!(std::io::stdout(), "{verdict:<8} {subject}: {text}");
    };

    tell("settings", Finding::Good(format!("valid, for {}", settings.home.origin())));
    let app = startup::open_for_doctor(settings.clone()).await;
    doctor::examine(&Operator::at_command_line(), settings, app, tell).await;
    anyhow::ensure!(broken == 0, "{broken} of the checks failed");
    Ok(())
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
