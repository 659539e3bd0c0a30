//! The command line.

pub mod serve;
mod user;

use std::io::IsTerminal;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::config;
use crate::model::settings::{LogFormat, Settings};
use crate::model::time::Clock;
use crate::service::App;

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
    /// Manage users; works while the server runs
    #[command(subcommand)]
    User(user::Command),
}

/// Runs the `lanyard` command with this process's arguments.
pub fn run() -> ExitCode {
    let command = Cli::parse().command.unwrap_or(Command::Serve);
    // Requests run on actix's own threads; this runtime has only the background work.
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build();
    match runtime.map_err(Into::into).and_then(|runtime| runtime.block_on(execute(command))) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("lanyard: {error:#}");
            ExitCode::FAILURE
        }
    }
}

async fn execute(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Serve => serve::run(settings()?).await,
        Command::ExampleConfig => {
            print!("{}", include_str!("../../lanyard.example.toml"));
            Ok(())
        }
        Command::Health => serve::probe(&settings()?),
        Command::User(command) => user::run(&open().await?, command).await,
    }
}

fn settings() -> anyhow::Result<Settings> {
    let settings = config::load()?;
    // Libraries stay quiet: their debug lines can hold secrets.
    let levels =
        Targets::new().with_target("lanyard", settings.log_level).with_default(Level::WARN);
    let lines = tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false);
    let lines = match settings.log_format {
        LogFormat::Text => lines.with_ansi(std::io::stderr().is_terminal()).boxed(),
        LogFormat::Json => lines.json().flatten_event(true).with_span_list(false).boxed(),
    };
    tracing_subscriber::registry().with(lines).with(levels).init();
    Ok(settings)
}

async fn open() -> anyhow::Result<App> {
    App::open(settings()?, Clock::default()).await
}
