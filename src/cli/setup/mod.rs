//! The commands that come before a running server, or go into a package.
//!
//! `init` writes the first settings, with `address` and `questions`. `manual` prints the man page.

mod address;
pub mod init;
pub mod manual;
mod questions;

use std::io::Write;

use anyhow::Context;
use clap_complete::Shell;

use super::output;
use crate::service::App;
use crate::service::base::admin::Operator;
use crate::service::sign_in::first_admin;

pub fn print_example() -> anyhow::Result<()> {
    Ok(std::io::stdout().write_all(include_bytes!("../../../lanyard.example.toml"))?)
}

pub fn print_completions(shell: Shell, mut program: clap::Command) -> anyhow::Result<()> {
    // The generator panics if it cannot write, as when the reader of a pipe has gone.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut program, "lanyard", &mut script);
    Ok(std::io::stdout().write_all(&script)?)
}

pub async fn print_first_admin_link(app: &App) -> anyhow::Result<()> {
    let link = first_admin::offer(app, &Operator::at_command_line()).await?.context(
        "there is an admin already. To make another, run `lanyard user grant USER admin`. \
         If you cannot sign in, run `lanyard user reset-link USER`",
    )?;
    output::plain(&link, "Create the first admin with this link. It works once, for 24 hours:")
}
