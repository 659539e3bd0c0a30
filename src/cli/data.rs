//! Import, backup and restore.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::Subcommand;
use indicatif::ProgressBar;

use crate::model::admin::import::{MAX_FILE_BYTES, Options, Report};
use crate::model::settings::Settings;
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

/// Drawn only on a terminal.
fn progress_bar() -> impl Fn(u64) + Sync {
    let bar = ProgressBar::new(0);
    move |total| {
        bar.set_length(total);
        bar.inc(1);
    }
}

pub async fn import(app: &App, source: Import, dry_run: bool) -> anyhow::Result<()> {
    let report = match source {
        Import::Casi { source } => {
            casi::run(app, &Operator::at_command_line(), &source, dry_run, &progress_bar()).await?
        }
        Import::Csv { file, encoding, update, send_invitations } => {
            let mut bytes = Vec::new();
            let read = std::fs::File::open(&file)
                .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes));
            read.with_context(|| format!("cannot read {}", file.display()))?;
            let (file, options) = (
                import::File { bytes: &bytes, encoding: &encoding },
                Options { dry_run, update, send_invitations, private_columns: false },
            );
            import::csv(
                app,
                &Operator::at_command_line().as_admin(),
                file,
                options,
                &progress_bar(),
            )
            .await?
        }
    };
    let Report { created, updated, unchanged, skipped, notes } = &report;
    let mut out = std::io::stdout().lock();
    for (kind, remark) in
        notes.iter().map(|note| ("note", note)).chain(skipped.iter().map(|skip| ("skipped", skip)))
    {
        // The file's own text must not steer the terminal.
        writeln!(
            out,
            "{}",
            format!("{kind}: {}: {}", remark.record, remark.reason).replace(char::is_control, " ")
        )?;
    }
    let tense = if dry_run { "Dry run, nothing was written. Users" } else { "Users" };
    Ok(writeln!(
        out,
        "{tense}: {created} created, {updated} updated, {unchanged} unchanged. Records skipped: {}.",
        skipped.len()
    )?)
}

pub async fn back_up(settings: &Settings, file: &Path) -> anyhow::Result<()> {
    let records = backup::save(settings, file).await?;
    println!(
        "Wrote {records} records to {}. Keep a copy of {} too: a restore needs it.",
        file.display(),
        settings.keys_dir.display()
    );
    Ok(())
}

pub async fn restore(settings: &Settings, file: &Path) -> anyhow::Result<()> {
    let records = backup::restore(settings, file, progress_bar()).await?;
    println!(
        "Restored {records} records. {} must hold the same keys as before.",
        settings.keys_dir.display()
    );
    Ok(())
}
