//! Import, backup and restore.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use clap::Subcommand;
use indicatif::ProgressBar;

use super::installation::{Installation, Needs, shown, sudo};
use super::{member_list, output};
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
        source: PathBuf,
    },
    /// A Keycloak realm: users, passwords, groups and realm roles
    Keycloak(import::keycloak::Export),
    /// A member list: CSV, a spreadsheet, or pasted addresses
    Csv(member_list::List),
    /// Take back what the last list did to a role
    Undo(member_list::Undo),
}

impl Import {
    /// Returns the file or folder that is to be read, if the source is one.
    pub fn file(&mut self) -> Option<&mut PathBuf> {
        match self {
            Self::Casi { source } if !source.to_string_lossy().contains("://") => Some(source),
            Self::Keycloak(export) => Some(&mut export.source),
            Self::Csv(list) if list.file != Path::new("-") => Some(&mut list.file),
            _ => None,
        }
    }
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
            let _reach = sudo::reach_callers_files()?;
            import::keycloak::run(app, &operator, &export, dry_run, &progress_bar()).await?
        }
        Import::Casi { source } => {
            let _reach = sudo::reach_callers_files()?;
            casi::run(app, &operator, &source.to_string_lossy(), dry_run, &progress_bar()).await?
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
    let line = if output::is_for_people() {
        output::harmless(line)
    } else {
        line.replace(char::is_control, " ")
    };
    writeln!(std::io::stdout(), "{line}")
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

pub async fn back_up(installation: &Installation, file: &Path) -> anyhow::Result<()> {
    installation.require(Needs::Data).await?;
    let settings = &installation.settings;
    let whole_path = shown(file);
    let folder = whole_path.parent().context("that is no file name")?;
    let records = if sudo::is_callers_folder(folder) {
        save_for_caller(settings, folder, file).await?
    } else {
        backup::save(settings, &Operator::at_command_line(), file, || Ok(())).await?
    };
    println!(
        "Wrote {records} records to {}. Keep a copy of {} too: a restore needs it.",
        file.display(),
        installation.keys_folder().display()
    );
    Ok(())
}

/// Makes the backup as the data's owner, and only copies it with more rights than that.
async fn save_for_caller(settings: &Settings, folder: &Path, file: &Path) -> anyhow::Result<u64> {
    let scratch = tempfile::tempdir_in(&settings.data_dir).or_else(|_| tempfile::tempdir())?;
    let made = scratch.path().join("backup");
    let copy = || copy_for_caller(&made, folder, file);
    backup::save(settings, &Operator::at_command_line(), &made, copy).await
}

fn copy_for_caller(made: &Path, folder: &Path, file: &Path) -> anyhow::Result<()> {
    let mut made = std::fs::File::open(made)?;

    let _reach = sudo::reach_callers_files()?;
    ensure!(!file.exists(), "{} exists; choose another name", file.display());
    let mut copy = tempfile::NamedTempFile::new_in(folder)
        .with_context(|| format!("cannot write in {}", folder.display()))?;
    std::io::copy(&mut made, &mut copy)?;
    copy.as_file().sync_all()?;
    Ok(sudo::give_to_caller(&copy.persist_noclobber(file)?)?)
}

pub async fn restore(installation: &Installation, file: &Path) -> anyhow::Result<()> {
    let settings = &installation.settings;
    let _reach = sudo::reach_callers_files()?;
    let records =
        backup::restore(settings, &Operator::at_command_line(), file, progress_bar()).await?;
    println!(
        "Restored {records} records. {} must hold the same keys as before.",
        installation.keys_folder().display()
    );
    Ok(())
}
