//! The inputs of one condition in the role editor. A page has those of every choice, and keeps what
//! was typed into each, though only those of the chosen one count.

use super::role_fields::{ConditionFields, NumberedField};
use crate::model::sites::condition::Condition;
use crate::model::sites::simple_rule::Test;
use crate::web::base::form::Form;

/// The two choices that are no `Test`.
pub const PICKED: &str = "picked";
const ADVANCED: &str = "pattern";

#[derive(Clone, Default)]
pub struct ConditionInputs {
    /// Empty until something is chosen.
    pub choice: &'static str,
    pub domain: String,
    pub attribute: String,
    pub value: String,
    pub field: String,
    pub pattern: String,
    sample: String,
}

impl ConditionInputs {
    /// Returns `None` if the form does not have this condition.
    pub fn read(form: &Form, fields: &ConditionFields) -> Option<Self> {
        if !form.has(&fields.choice) && !form.has(&fields.pattern) {
            return None;
        }
        let text = |field: &NumberedField| form.get(field).to_owned();
        let mut choices = Test::ALL.map(Test::name).into_iter().chain([PICKED, ADVANCED]);
        Some(Self {
            choice: choices.find(|choice| form.is(&fields.choice, choice)).unwrap_or_default(),
            domain: text(&fields.domain),
            attribute: text(&fields.attribute),
            value: text(&fields.value),
            field: text(&fields.field),
            pattern: text(&fields.pattern),
            sample: text(&fields.sample),
        })
    }

    pub fn condition(&self) -> Condition {
        let mut condition = match Test::named(self.choice) {
            Some(test @ Test::Domain) => {
                Condition::simple("email".into(), test, test.split(&self.domain))
            }
            Some(test) => Condition::simple(self.attribute.clone(), test, test.split(&self.value)),
            None if self.choice == PICKED => Condition::default(),
            None => Condition::with_pattern(self.field.clone(), self.pattern.clone()),
        };
        condition.sample.clone_from(&self.sample);
        condition
    }

    /// Fills in the inputs that this condition needs, and leaves the others as they were typed.
    pub fn showing(mut self, condition: &Condition) -> Self {
        if condition.is_blank() {
            return self;
        }
        self.choice = condition.test.map_or(ADVANCED, Test::name);
        match condition.test {
            None => {}
            Some(Test::Domain) => self.domain = condition.text(),
            Some(_) => {
                self.attribute.clone_from(&condition.field);
                self.value = condition.text();
            }
        }
        // For a simple choice too, so that Advanced starts from what that wrote.
        if self.field.is_empty() && self.pattern.is_empty() {
            self.field.clone_from(&condition.field);
            self.pattern = condition.pattern().unwrap_or_default();
        }
        self
    }
}
