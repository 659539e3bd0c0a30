//! Remembers what someone said that columns mean, for the next file with the same headings.

use super::importer::Importer;
use super::plan::Plan;
use crate::crypto::secret;
use crate::model::admin::import::list::columns::{self, Choice};
use crate::model::admin::import::list::table::Table;
use crate::model::admin::import::stored::{Choices, ColumnChoices};
use crate::service::{App, Result};

/// What is to be remembered once the list is imported: the earlier choices, with today's over them.
pub(super) struct Memory {
    record: ColumnChoices,
    is_changed: bool,
}

impl Memory {
    /// Returns whether that added anything.
    pub fn add_to(&self, choices: &mut Choices) -> bool {
        let has_last_day = choices.role.as_ref().is_some_and(|role| role.until.is_some());
        // A day that is given today counts for more than a column that was chosen last year.
        let is_overruled = |choice: &&Choice| {
            has_last_day && choice.meaning.is_some_and(|meaning| meaning.is_until())
        };
        let earlier: Vec<Choice> =
            self.record.columns.iter().filter(|choice| !is_overruled(choice)).cloned().collect();

        let today = choices.columns.len();
        choices.columns = columns::overlaid(&earlier, &choices.columns);
        choices.columns.len() > today
    }
}

/// Returns `None` for a table without headings, since the next such file may be quite another.
pub(super) async fn recall(
    app: &App,
    importer: &Importer,
    table: &Table,
    today: &[Choice],
) -> Result<Option<Memory>> {
    if table.sections.iter().any(|section| section.headings.is_empty()) {
        return Ok(None);
    }
    let mut labels: Vec<String> =
        table.sections.iter().flat_map(|section| section.labels()).collect();
    labels.iter_mut().for_each(|label| *label = label.to_lowercase());
    labels.sort();
    labels.dedup();
    let id = secret::hash(&format!("{}\n{}", importer.circle(), labels.join("\n")));

    let earlier =
        app.store.get::<ColumnChoices>(&id).await?.map(|found| found.columns).unwrap_or_default();
    let mut columns = columns::overlaid(&earlier, today);
    columns.retain(|choice| choice.meaning.is_some());
    Ok(Some(Memory { is_changed: columns != earlier, record: ColumnChoices { id, columns } }))
}

pub(super) async fn keep(app: &App, plan: &Plan) -> Result<()> {
    let Some(Memory { record, is_changed: true }) = &plan.memory else { return Ok(()) };
    if !app.store.ensure(record).await? {
        let replace = |stored: &mut ColumnChoices| stored.columns.clone_from(&record.columns);
        app.store.update(&record.id, replace).await?;
    }
    Ok(())
}
