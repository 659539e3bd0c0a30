//! The part of a form where roles are typed. Its buttons work without JavaScript: each one
//! submits the form, which comes back changed.

use super::condition_inputs::{ConditionInputs, PICKED};
use super::role_fields::{NumberedField, RoleFields};
use crate::model::message::{Message, message};
use crate::model::sites::condition::Condition;
use crate::model::sites::filter::{self, MAX_CONDITIONS, PROFILE_FIELDS};
use crate::model::sites::role::{Power, RoleDraft};
use crate::service::Result;
use crate::service::sites::filter_trial::{self, Trial};
use crate::service::users::attributes;
use crate::web::base::form::Form;
use crate::web::base::request::SignedIn;
use crate::web::base::typed_form::typed_form;

typed_form! {
    /// A browser sends only the button that was pressed.
    pub struct EditorButtons {
        try_filters as "try": Option<String>,
        add_role: Option<String>,
        /// The index of the role that is to get another condition.
        add_condition: String,
        /// The index of a role and the row of its condition, as in `0.2`.
        remove_condition: String,
    }
}

/// The kind of button that sent the form.
#[derive(PartialEq)]
pub enum Pressed {
    /// One of the editor's own. The form is shown again, and nothing is saved.
    EditorButton,
    Save,
}

pub struct Editor {
    /// There is always at least one.
    pub drafts: Vec<RoleDraft>,
    /// What the form held, for each role and condition.
    typed: Vec<Vec<ConditionInputs>>,
    trials: Vec<Option<Trial>>,
    /// The attributes that this user is told of.
    attributes: Vec<String>,
    /// The input that was just added.
    focus: Option<NumberedField>,
    pub is_name_fixed: bool,
}

impl Editor {
    /// Adds a blank role or condition wherever there would be nothing to type into.
    pub async fn new(visit: &SignedIn, mut drafts: Vec<RoleDraft>) -> Result<Self> {
        if drafts.is_empty() {
            drafts.push(RoleDraft::default());
        }
        for draft in &mut drafts {
            if draft.conditions.is_empty() {
                draft.conditions.push(Condition::default());
            }
        }

        let attributes = attribute_names(visit).await?;
        Ok(Self {
            drafts,
            typed: Vec::new(),
            trials: Vec::new(),
            attributes,
            focus: None,
            is_name_fixed: false,
        })
    }

    /// Returns the editor with the roles that were typed into this form.
    pub async fn read(visit: &SignedIn, form: &Form) -> Result<Self> {
        let mut drafts = Vec::new();
        let mut typed = Vec::new();
        while let Some((draft, rows)) = read_role(form, &RoleFields::at(drafts.len())) {
            drafts.push(draft);
            typed.push(rows);
        }
        Ok(Self { typed, ..Self::new(visit, drafts).await? })
    }

    /// Returns the editor with the roles that were typed before the user had to sign in, if any.
    pub async fn kept(visit: &SignedIn, form: &Form) -> Result<Option<Self>> {
        if form.is_kept && form.has(RoleFields::at(0).name) {
            return Ok(Some(Self::read(visit, form).await?));
        }
        Ok(None)
    }

    /// Carries out the button that was pressed, unless that was Save, which is left to the caller.
    pub async fn act(&mut self, visit: &SignedIn, form: &Form) -> Result<Pressed> {
        let EditorButtons { try_filters, add_role, add_condition, remove_condition } = form.read();
        if try_filters.is_some() {
            self.trials =
                filter_trial::try_filters(visit.app(), &visit.actor, &self.drafts).await?;
        } else if add_role.is_some() {
            self.add_role();
        } else if let Ok(index) = add_condition.parse() {
            self.add_condition(index);
        } else if let Some((index, row)) = remove_condition.split_once('.') {
            self.remove_condition(index, row);
        } else {
            return Ok(Pressed::Save);
        }
        Ok(Pressed::EditorButton)
    }

    fn add_role(&mut self) {
        self.focus = Some(RoleFields::at(self.drafts.len()).name);
        let conditions = vec![Condition::default()];
        self.drafts.push(RoleDraft { conditions, ..RoleDraft::default() });
    }

    fn add_condition(&mut self, index: usize) {
        let Some(draft) = self.drafts.get_mut(index) else { return };
        let row = draft.conditions.len();
        if row < MAX_CONDITIONS {
            self.focus = Some(RoleFields::at(index).condition(row).choice);
            draft.conditions.push(Condition::default());
        }
    }

    /// The last condition stays, since it is also where "People I pick" is chosen.
    fn remove_condition(&mut self, index: &str, row: &str) {
        let (Ok(index), Ok(row)) = (index.parse::<usize>(), row.parse::<usize>()) else { return };
        let Some(draft) = self.drafts.get_mut(index) else { return };
        if draft.conditions.len() > 1 && row < draft.conditions.len() {
            draft.conditions.remove(row);
            if let Some(rows) = self.typed.get_mut(index).filter(|rows| row < rows.len()) {
                rows.remove(row);
            }
            draft.granted_only &= row > 0;
            self.focus = Some(RoleFields::at(index).condition(row.saturating_sub(1)).choice);
        }
    }

    /// Returns what the inputs of one condition show.
    pub fn inputs(&self, index: &usize, row: &usize) -> ConditionInputs {
        let typed = self.typed.get(*index).and_then(|rows| rows.get(*row));
        let mut inputs = typed.cloned().unwrap_or_default();
        let Some(draft) = self.drafts.get(*index) else { return inputs };
        if draft.granted_only && *row == 0 {
            inputs.choice = PICKED;
        }
        match draft.conditions.get(*row) {
            Some(condition) => inputs.showing(condition),
            None => inputs,
        }
    }

    /// Returns the attributes to choose from. A role keeps one that has been made private since.
    pub fn attributes_for(&self, inputs: &ConditionInputs) -> Vec<String> {
        let mut names = self.attributes.clone();
        if !inputs.attribute.is_empty() && !names.contains(&inputs.attribute) {
            names.push(inputs.attribute.clone());
        }
        names
    }

    /// Returns what a pattern can test. The page suggests these as the user types.
    pub fn suggested_fields(&self) -> Vec<&str> {
        PROFILE_FIELDS.into_iter().chain(self.attributes.iter().map(String::as_str)).collect()
    }

    /// Conditions are numbered from 1 here, as people count them.
    pub fn sample_label(&self, draft: &RoleDraft, number: usize) -> Message {
        if draft.conditions.len() == 1 {
            return message!("Sample value to try");
        }
        message!("Sample value for condition {number}", number)
    }

    /// Whether the part for trying a role's filter is unfolded.
    pub fn is_trying(&self, draft: &RoleDraft, index: &usize) -> bool {
        let has_sample = draft.conditions.iter().any(|condition| !condition.sample.is_empty());
        has_sample || self.trial(index).is_some()
    }

    pub fn has_focus(&self, field: &NumberedField) -> bool {
        self.focus.as_ref() == Some(field)
    }

    /// Returns what "Try the filter" found for the role at this index.
    pub fn trial(&self, index: &usize) -> Option<&Trial> {
        self.trials.get(*index)?.as_ref()
    }

    /// Lists the fields of a draft through which users could give themselves the role, if any.
    pub fn editable_fields(&self, draft: &RoleDraft) -> Option<String> {
        let without_pattern =
            |condition: &Condition| (condition.field.trim().to_owned(), String::new());
        let source = draft.conditions.iter().map(without_pattern).collect();

        let fields = filter::editable_fields(&source).into_iter().map(str::to_owned);
        fields.reduce(|fields, field| message!("{fields} and {field}", fields, field).to_string())
    }
}

/// Only an admin is told the names of private attributes.
async fn attribute_names(visit: &SignedIn) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for attribute in attributes::all(visit.app()).await? {
        if !attribute.private || visit.actor.power == Power::Admin {
            names.push(attribute.name);
        }
    }
    Ok(names)
}

/// Returns `None` if the form does not have this role.
fn read_role(form: &Form, fields: &RoleFields) -> Option<(RoleDraft, Vec<ConditionInputs>)> {
    if !form.has(&fields.name) {
        return None;
    }

    let mut rows = Vec::new();
    while let Some(inputs) = ConditionInputs::read(form, &fields.condition(rows.len())) {
        rows.push(inputs);
    }
    let is_picked = rows.first().is_some_and(|first| first.choice == PICKED);
    let draft = RoleDraft {
        name: form.get(&fields.name).to_owned(),
        conditions: rows.iter().map(ConditionInputs::condition).collect(),
        granted_only: is_picked || form.is_on(&fields.granted_only),
    };
    Some((draft, rows))
}
