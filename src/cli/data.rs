//! Import, backup and restore.

use std::io::Write;
use std::path::Path;

use clap::Subcommand;
use indicatif::ProgressBar;

use super::member_list;
use crate::model::admin::import::Report;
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
    /// A member list: CSV, a spreadsheet, or pasted addresses
    Csv(member_list::List),
    /// Take back what the last list did to a role
    Undo(member_list::Undo),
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
        Import::Csv(list) => {
            return member_list::import(app, &operator.as_admin(), list, dry_run, &progress_bar())
                .await;
        }
        Import::Undo(undo) => {
            return member_list::undo(app, &operator.as_admin(), undo, dry_run).await;
        }
    };
    Ok(print_report(&report, dry_run)?)
}

/// A file's own text must not steer the terminal.
pub fn print_line(line: &str) -> std::io::Result<()> {
    writeln!(std::io::stdout(), "{}", line.replace(char::is_control, " "))
}

pub fn print_report(report: &Report, dry_run: Switch) -> std::io::Result<()> {
    let Report { created, updated, unchanged, skipped, notes, .. } = report;
    let mut out = std::io::stdout().lock();
    for (kind, remarks) in [("note", notes), ("skipped", skipped)] {
        for remark in remarks {
            print_line(&format!("{kind}: {}: {}", remark.record, remark.reason))?;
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
