//! Imports a member list, and keeps a role in step with it.
//!
//! `preview` reads a list and makes a `plan` of what would change. `apply` carries that out: at once
//! for a command, and in a worker for an `upload`. Each person is one write, and a plan holds only
//! what is still to do, so a list that was cut short is finished by planning it again.

mod accounts;
mod apply;
pub mod importer;
mod parts;
pub mod plan;
mod planning;
pub(in crate::service) mod released;
mod remembered;
mod role;
pub mod undo;
pub mod upload;

use tokio::sync::Semaphore;

use self::importer::Importer;
use self::plan::{Consent, Plan};
use super::{Progress, record};
use crate::model::admin::import::list::columns::Column;
use crate::model::admin::import::list::{self, List, Source, detection};
use crate::model::admin::import::stored::Choices;
use crate::model::admin::import::{ColumnUse, Options, Report, WHOLE_FILE};
use crate::model::message::{Message, message};
use crate::service::base::admin::Admin;
use crate::service::{App, Error, Result};

/// A file takes many times its size in memory while it is read, so there is one at a time.
static READING: Semaphore = Semaphore::const_new(1);

pub async fn open(source: Source) -> Result<List> {
    let field = if matches!(source, Source::Pasted(_)) { "addresses" } else { "file" };
    let turn = READING.acquire().await.map_err(anyhow::Error::from)?;
    let read = move || {
        let _turn = turn;
        list::open(source)
    };
    let opened = tokio::task::spawn_blocking(read).await.map_err(anyhow::Error::from)?;
    opened.map_err(|cause| Error::invalid(field, cause))
}

/// What a list would do.
pub struct Preview {
    /// Those of a workbook that have addresses.
    pub sheets: Vec<String>,
    /// `None` until one is chosen.
    pub sheet: Option<String>,
    pub columns: Vec<Column>,
    /// An error is what someone must decide first.
    pub plan: std::result::Result<Plan, Question>,
}

pub enum Question {
    Sheet(Message),
    Columns(Message),
}

impl Question {
    pub fn text(&self) -> &Message {
        let (Self::Sheet(text) | Self::Columns(text)) = self;
        text
    }
}

impl From<Question> for Error {
    fn from(question: Question) -> Self {
        match question {
            Question::Sheet(text) => Error::invalid("sheet", text),
            Question::Columns(text) => Error::invalid("map", text),
        }
    }
}

/// Writes nothing. Columns that nobody has chosen now are as this importer last chose them.
pub async fn preview(
    app: &App,
    importer: &Importer,
    list: List,
    choices: &Choices,
) -> Result<Preview> {
    importer.check_size(&list)?;
    let mut choices = choices.clone();
    let mut memory = None;
    let mut is_recalled = false;
    if let Ok(sheet) = list.find_sheet(&choices.sheet) {
        memory = remembered::recall(app, importer, &list.tables[sheet], &choices.columns).await?;
        is_recalled = memory.as_ref().is_some_and(|memory| memory.add_to(&mut choices));
    }

    let mut preview = preview_as_chosen(app, list, choices).await?;
    if let Ok(plan) = &mut preview.plan {
        importer.check_plan(plan)?;
        plan.memory = memory;
        if is_recalled {
            let note = message!(
                "Its columns are as they were chosen for the last file with these headings."
            );
            plan.report.note(WHOLE_FILE, note);
        }
    }
    Ok(preview)
}

async fn preview_as_chosen(app: &App, mut list: List, choices: Choices) -> Result<Preview> {
    let names = list.tables.iter().map(|table| table.sheet.clone());
    let sheets: Vec<String> = names.filter(|name| !name.is_empty()).collect();
    let table = match list.find_sheet(&choices.sheet) {
        Ok(at) => list.tables.swap_remove(at),
        Err(question) => {
            let plan = Err(Question::Sheet(question));
            return Ok(Preview { sheets, sheet: None, columns: Vec::new(), plan });
        }
    };
    let sheet = Some(table.sheet.clone());
    let detected = detection::detect(&table, &choices);
    let columns = detected.distinct();
    if let Some(question) = detected.question {
        let mut columns = columns;
        columns.sort_by_key(|column| !column.is_asked);
        return Ok(Preview { sheets, sheet, columns, plan: Err(Question::Columns(question)) });
    }

    let describe =
        |column: &Column| ColumnUse { heading: column.heading.clone(), field: column.field() };
    let mut report =
        Report { columns: columns.iter().map(describe).collect(), ..Report::default() };
    for note in list.notes {
        report.note(WHOLE_FILE, Message::verbatim(note));
    }
    for other in list.tables {
        report.note(
            WHOLE_FILE,
            message!(
                "The sheet “{sheet}” has addresses too, and is not read.",
                sheet = other.sheet
            ),
        );
    }
    let plan = planning::make(app, table, detected.columns, choices, report).await?;
    Ok(Preview { sheets, sheet, columns, plan: Ok(plan) })
}

/// Carries a plan out in this process. Its report then says what was done.
pub async fn import_now(
    app: &App,
    admin: &Admin,
    plan: &mut Plan,
    consent: Consent,
    progress: Progress<'_>,
) -> Result<()> {
    plan.confirm(consent)?;
    remembered::keep(app, plan).await?;

    let total = plan.total() as u64;
    let tell = |done: usize| {
        (0..done).for_each(|_| progress(total));
        std::future::ready(Ok(()))
    };
    apply::run(app, &admin.author(), plan, tell).await?;
    record(app, admin, "CSV", options(&plan.choices), &plan.report).await;
    Ok(())
}

fn options(choices: &Choices) -> Options {
    let Choices { update, send_invitations, private_columns, .. } = *choices;
    Options { dry_run: false, update, send_invitations, private_columns }
}
