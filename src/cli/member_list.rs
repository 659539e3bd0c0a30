//! `lanyard import csv` and `lanyard import undo`.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail};
use clap::Args;

use super::data::{print_line, print_report};
use super::installation::sudo;
use super::output::people;
use crate::model::admin::import::list::Source;
use crate::model::admin::import::list::columns::{Choice, Meaning};
use crate::model::admin::import::{Lines, MAX_FILE_BYTES, Member, Report, RoleReport};
use crate::model::switch::Switch;
use crate::service::App;
use crate::service::admin::import::Progress;
use crate::service::admin::import::list::importer::{Importer, Wishes};
use crate::service::admin::import::list::plan::Consent;
use crate::service::admin::import::list::undo::LastList;
use crate::service::admin::import::list::{self, Question};
use crate::service::base::admin::Admin;

#[derive(Args)]
pub struct List {
    /// CSV, .xlsx, .xls, .ods, or addresses as in a mail's To line. Use - to paste them
    pub file: PathBuf,
    /// The sheet to read, if several have addresses
    #[arg(long, default_value = "", hide_default_value = true)]
    sheet: String,
    /// What a column is, such as Kontakt=email or Notes=ignore. It is remembered for these headings
    #[arg(long, value_name = "HEADING=FIELD", value_parser = Choice::parse_pair)]
    map: Vec<Choice>,
    /// Such as windows-1250, if the guess is wrong
    #[arg(long, default_value = "", hide_default_value = true)]
    encoding: String,
    /// Also set the list's attributes on accounts that exist. A blank cell removes one
    #[arg(long)]
    update: bool,
    /// Mail an invitation to each new user
    #[arg(long)]
    send_invitations: bool,
    /// Give this role to everyone on the list
    #[arg(long)]
    role: Option<String>,
    /// The role's last day, as YYYY-MM-DD. Without it, a column such as "Expires" gives one
    #[arg(long, value_name = "DATE", requires = "role")]
    until: Option<String>,
    /// Take the role from those who have it from an earlier list, and are missing from this one
    #[arg(long, requires = "role")]
    sync: bool,
    /// Confirm that they lose it
    #[arg(long, requires = "sync")]
    yes: bool,
    /// Confirm that too if some rows cannot be read
    #[arg(long, requires = "yes")]
    despite_unreadable: bool,
}

#[derive(Args)]
pub struct Undo {
    #[arg(long)]
    role: String,
    /// Confirm that those who got the role from that list lose it
    #[arg(long)]
    yes: bool,
}

pub async fn import(
    app: &App,
    admin: &Admin,
    args: List,
    dry_run: Switch,
    progress: Progress<'_>,
) -> anyhow::Result<()> {
    let importer = Importer::admin(admin)?;
    let wishes = Wishes {
        sheet: args.sheet,
        columns: args.map,
        role: args.role.unwrap_or_default(),
        until: args.until.unwrap_or_default(),
        sync: args.sync,
        update: args.update,
        send_invitations: args.send_invitations,
    };
    let choices = importer.check(app, wishes).await?;
    let source = read(&args.file, args.encoding)
        .with_context(|| format!("cannot read {}", args.file.display()))?;
    let preview = list::preview(app, &importer, list::open(source).await?, &choices).await?;
    let mut plan = preview.plan.map_err(ask)?;

    let leavers = plan.report.role.as_ref().map_or(0, |role| role.leaves.len());
    if dry_run.is_on() || (leavers > 0 && !args.yes) {
        print(&plan.report, Switch::On)?;
        if !dry_run.is_on() {
            return Err(needs_yes(leavers));
        }
        return Ok(());
    }

    let consent = Consent::given(Switch::on_if(args.yes), Switch::on_if(args.despite_unreadable));
    list::import_now(app, admin, &mut plan, consent, progress).await?;
    print(&plan.report, Switch::Off)?;
    if plan.spared() > 0 {
        bail!(
            "the list was imported, but nobody lost the role, since some rows cannot be read. Mend those and run this again, or add --despite-unreadable to remove the {} missing from it",
            people(plan.spared())
        );
    }
    Ok(())
}

pub async fn undo(app: &App, admin: &Admin, args: Undo, dry_run: Switch) -> anyhow::Result<()> {
    let importer = Importer::admin(admin)?;
    let last = LastList::of(app, &importer, &args.role).await?;
    let report = last.preview(app, &importer).await?;
    print_role(&report)?;
    if dry_run.is_on() {
        println!("Dry run, nothing was written.");
        return Ok(());
    }
    if !report.leaves.is_empty() && !args.yes {
        return Err(needs_yes(report.leaves.len()));
    }

    let refused = last.undo_now(app, &importer).await?;
    for (username, why) in &refused {
        print_line(&format!("skipped: {username}: {why}"))?;
    }
    if !refused.is_empty() {
        bail!("the list was undone, except for {}", people(refused.len()));
    }
    println!("The last list for {} is undone. Its accounts and attributes stay.", report.name);
    Ok(())
}

fn needs_yes(leavers: usize) -> anyhow::Error {
    anyhow!(
        "nothing was changed, since {} would lose the role. If that is right, add --yes",
        people(leavers)
    )
}

/// Reads at most one byte more than is allowed, which is enough for the import to refuse the file.
fn read(path: &Path, encoding: String) -> std::io::Result<Source> {
    let _reach = sudo::reach_callers_files()?;
    let input: Box<dyn Read> =
        if path == "-" { Box::new(std::io::stdin()) } else { Box::new(std::fs::File::open(path)?) };
    let mut bytes = Vec::new();
    input.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(Source::File { bytes, encoding })
}

fn ask(question: Question) -> anyhow::Error {
    let (text, how) = match question {
        Question::Sheet(text) => (text, "Say so with --sheet NAME.".to_owned()),
        Question::Columns(text) => {
            let fields = Meaning::ALL.map(Meaning::key).join(", ");
            (text, format!("Say so with --map \"HEADING=FIELD\", where FIELD is one of {fields}."))
        }
    };
    anyhow!("{}\n{how}", text.to_string().replace(char::is_control, " "))
}

fn print(report: &Report, dry_run: Switch) -> std::io::Result<()> {
    for column in &report.columns {
        print_line(&format!("column: {} = {}", column.heading, column.field))?;
    }
    if let Some(role) = &report.role {
        print_role(role)?;
    }
    if let Some(Lines { total, taken, skipped, headings, continued, empty }) = report.lines {
        print_line(&format!(
            "Lines: {total} in all; {taken} taken, {skipped} skipped, {headings} of titles and headings, {continued} inside a cell, {empty} empty."
        ))?;
    }
    print_report(report, dry_run)
}

fn print_role(role: &RoleReport) -> std::io::Result<()> {
    let RoleReport { name, joins, stays, leaves, kept_by_hand, .. } = role;
    for (verb, members) in [("stays", stays), ("joins", joins), ("leaves", leaves)] {
        for Member { name, handle, term } in members {
            let term = term.as_ref().map(|term| format!(" ({term})")).unwrap_or_default();
            print_line(&format!("{verb}: {name} <{handle}>{term}"))?;
        }
    }

    let mut out = std::io::stdout().lock();
    write!(
        out,
        "Role {name}: {} join, {} stay, {} leave.",
        joins.len(),
        stays.len(),
        leaves.len()
    )?;
    if *kept_by_hand > 0 {
        write!(out, " Not on the list, but given it by hand: {kept_by_hand}.")?;
    }
    writeln!(out)
}
