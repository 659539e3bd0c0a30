//! The part of a form where roles are typed. Its buttons work without JavaScript: each one
//! submits the form, which comes back changed.

use super::role_fields::{ConditionFields, NumberedField, RoleFields};
use crate::model::message::message;
use crate::model::sites::filter::{self, MAX_CONDITIONS, PROFILE_FIELDS};
use crate::model::sites::role::{Condition, Power, RoleDraft};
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
    trials: Vec<Option<Trial>>,
    /// What a filter can test. The page suggests these as the user types.
    pub suggested_fields: Vec<String>,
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

        let suggested_fields = suggested_fields(visit).await?;
        Ok(Self { drafts, trials: Vec::new(), suggested_fields, focus: None, is_name_fixed: false })
    }

    /// Returns the editor with the roles that were typed into this form.
    pub async fn read(visit: &SignedIn, form: &Form) -> Result<Self> {
        let mut drafts = Vec::new();
        while let Some(draft) = read_role(form, &RoleFields::at(drafts.len())) {
            drafts.push(draft);
        }
        Self::new(visit, drafts).await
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
        let EditorButtons { try_filters, add_role, add_condition } = form.read();
        if try_filters.is_some() {
            self.trials =
                filter_trial::try_filters(visit.app(), &visit.actor, &self.drafts).await?;
        } else if add_role.is_some() {
            self.add_role();
        } else if let Ok(index) = add_condition.parse() {
            self.add_condition(index);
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
            self.focus = Some(RoleFields::at(index).condition(row).field);
            draft.conditions.push(Condition::default());
        }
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
async fn suggested_fields(visit: &SignedIn) -> Result<Vec<String>> {
    let mut fields = PROFILE_FIELDS.map(String::from).to_vec();
    for attribute in attributes::all(visit.app()).await? {
        if !attribute.private || visit.actor.power == Power::Admin {
            fields.push(attribute.name);
        }
    }
    Ok(fields)
}

/// Returns `None` if the form does not have this role.
fn read_role(form: &Form, fields: &RoleFields) -> Option<RoleDraft> {
    if !form.has(&fields.name) {
        return None;
    }

    let mut conditions = Vec::new();
    while let Some(condition) = read_condition(form, &fields.condition(conditions.len())) {
        conditions.push(condition);
    }
    Some(RoleDraft {
        name: form.get(&fields.name).to_owned(),
        conditions,
        granted_only: form.is_on(&fields.granted_only),
    })
}

/// Returns `None` if the form does not have this condition.
fn read_condition(form: &Form, fields: &ConditionFields) -> Option<Condition> {
    if !form.has(&fields.pattern) {
        return None;
    }
    Some(Condition {
        field: form.get(&fields.field).to_owned(),
        pattern: form.get(&fields.pattern).to_owned(),
        sample: form.get(&fields.sample).to_owned(),
    })
}
