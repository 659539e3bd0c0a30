//! Import, backup and restore.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::Subcommand;
use indicatif::ProgressBar;

use crate::model::admin::import::{MAX_FILE_BYTES, Options, Report};
use crate::model::settings::Settings;
use crate::model::switch::Switch;
use crate::service::App;
use crate::service::admin::backup;
use crate::service::admin::import::{self, casi};
use crate::service::base::admin::Operator;

#[derive(Subcommand)]
pub enum Import {
    /// A CASI database: users, roles, clients and social accounts
    Casi {
        /// A mongodb:// URL, or a folder of mongoexport files such as users.json
        source: String,
    },
    /// A Keycloak realm: users, passwords, groups and realm roles
    Keycloak(import::keycloak::Export),
    /// A member list
    Csv {
        file: PathBuf,
        /// Such as windows-1250, if the guess is wrong
        #[arg(long, default_value = "", hide_default_value = true)]
        encoding: String,
        /// Also set the list's attributes on accounts that exist
        #[arg(long)]
        update: bool,
        /// Mail an invitation to each new user
        #[arg(long)]
        send_invitations: bool,
    },
}

/// Returns a function that moves a progress bar on by one. The bar is drawn only on a terminal.
fn progress_bar() -> impl Fn(u64) + Sync {
    let bar = ProgressBar::new(0);
    move |total| {
        bar.set_length(total);
        bar.inc(1);
    }
}

pub async fn import(app: &App, source: Import, dry_run: Switch) -> anyhow::Result<()> {
    let operator = Operator::at_command_line();
    let report = match source {
        Import::Keycloak(export) => {
            import::keycloak::run(app, &operator, &export, dry_run, &progress_bar()).await?
        }
        Import::Casi { source } => {
            casi::run(app, &operator, &source, dry_run, &progress_bar()).await?
        }
        Import::Csv { file, encoding, update, send_invitations } => {
            let bytes =
                read_list(&file).with_context(|| format!("cannot read {}", file.display()))?;
            let file = import::File { bytes: &bytes, encoding: &encoding };
            let options = Options {
                dry_run: dry_run.is_on(),
                update,
                send_invitations,
                private_columns: false,
            };
            import::csv(app, &operator.as_admin(), file, options, &progress_bar()).await?
        }
    };
    Ok(print_report(&report, dry_run)?)
}

/// Reads at most one byte more than is allowed, which is enough for the import to refuse the file.
fn read_list(path: &Path) -> std::io::Result<Vec<u8>> {
    let file = std::fs::File::open(path)?;
    let mut bytes = Vec::new();
    file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn print_report(report: &Report, dry_run: Switch) -> std::io::Result<()> {
    let Report { created, updated, unchanged, skipped, notes } = report;
    let mut out = std::io::stdout().lock();
    for (kind, remarks) in [("note", notes), ("skipped", skipped)] {
        for remark in remarks {
            let line = format!("{kind}: {}: {}", remark.record, remark.reason);
            // The file's own text must not steer the terminal.
            writeln!(out, "{}", line.replace(char::is_control, " "))?;
        }
    }

    if dry_run.is_on() {
        write!(out, "Dry run, nothing was written. ")?;
    }
    writeln!(
        out,
        "Users: {created} created, {updated} updated, {unchanged} unchanged. Records skipped: {}.",
        skipped.len()
    )
}

pub async fn back_up(settings: &Settings, file: &Path) -> anyhow::Result<()> {
    let records = backup::save(settings, &Operator::at_command_line(), file).await?;
    println!(
        "Wrote {records} records to {}. Keep a copy of {} too: a restore needs it.",
        file.display(),
        settings.keys_dir.display()
    );
    Ok(())
}

pub async fn restore(settings: &Settings, file: &Path) -> anyhow::Result<()> {
    let records =
        backup::restore(settings, &Operator::at_command_line(), file, progress_bar()).await?;
    println!(
        "Restored {records} records. {} must hold the same keys as before.",
        settings.keys_dir.display()
    );
    Ok(())
}
