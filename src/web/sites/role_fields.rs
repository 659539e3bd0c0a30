//! The names of the role editor's fields, such as `roles.0.filter.1.field`.
//!
//! A form can hold any number of roles and conditions, so `typed_form!` cannot list these. The
//! service reports what is wrong with a role under the same names.

use std::fmt;

use crate::web::base::typed_form::Named;

/// The name of one field. Only this file can make one.
#[derive(PartialEq)]
pub struct NumberedField(String);

impl Named for NumberedField {
    fn name(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for NumberedField {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// The fields of one role.
pub struct RoleFields {
    pub name: NumberedField,
    /// For programs. The page says this with the choice of the first condition.
    pub granted_only: NumberedField,
    /// No input has this name. A problem with the filter as a whole is reported under it.
    pub filter: NumberedField,
}

/// The fields of one condition in a role's filter.
pub struct ConditionFields {
    /// A `Test`, or one of the editor's other choices. Without it, `field` and `pattern` count.
    pub choice: NumberedField,
    pub domain: NumberedField,
    pub attribute: NumberedField,
    pub value: NumberedField,
    pub field: NumberedField,
    pub pattern: NumberedField,
    pub sample: NumberedField,
}

impl RoleFields {
    /// Roles are counted from 0.
    pub fn at(index: usize) -> Self {
        let named = |part: &str| NumberedField(format!("roles.{index}.{part}"));
        Self { name: named("name"), granted_only: named("granted_only"), filter: named("filter") }
    }

    /// Conditions are counted from 0.
    pub fn condition(&self, row: usize) -> ConditionFields {
        let named = |part: &str| NumberedField(format!("{}.{row}.{part}", self.filter));
        ConditionFields {
            choice: named("choice"),
            domain: named("domain"),
            attribute: named("attribute"),
            value: named("value"),
            field: named("field"),
            pattern: named("pattern"),
            sample: named("sample"),
        }
    }
}
