//! A role, the power that it can carry, and a draft of one as it is typed into a form.

use serde::{Deserialize, Serialize};

use super::condition::Condition;
use super::filter::{self, FilterSource, MAX_CONDITIONS};
use crate::model::id::RoleId;
use crate::model::message::{Message, message};
use crate::model::problems::{Problems, is_plain_name};

/// What a role lets its holders do in Lanyard itself. Each level includes those before it.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    utoipa::ToSchema,
)]
#[serde(rename_all = "lowercase")]
pub enum Power {
    #[default]
    None,
    /// May register clients.
    Member,
    Admin,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Role {
    /// Grants point here. A site role's id is random, so a reused name inherits no grant.
    pub id: RoleId,
    pub name: String,
    /// Empty for a role that is only ever granted.
    pub filter: FilterSource,
    /// This field and those below are for club roles. A site's owner can set none of them.
    pub everyone: bool,
    pub power: Power,
    /// A linked account at one of these providers gives the role.
    pub providers: Vec<String>,
}

impl Power {
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Member => "member",
            Self::Admin => "admin",
        }
    }

    pub fn named(name: &str) -> Result<Self, Message> {
        let all = [Self::None, Self::Member, Self::Admin];
        let power = all.into_iter().find(|power| power.name() == name);
        power.ok_or(message!("The power is none, member or admin."))
    }
}

/// Why a club role cannot be as it is defined.
pub enum PowerFault<'a> {
    EveryoneWithFilter,
    EveryoneAsAdmin,
    /// It has power, and a filter on this field, which users edit themselves.
    EditableField(&'a str),
}

impl Role {
    /// A club role must have no such fault, wherever it is defined.
    pub fn power_fault(&self) -> Option<PowerFault<'_>> {
        if self.everyone && !self.filter.is_empty() {
            return Some(PowerFault::EveryoneWithFilter);
        }
        if self.everyone && self.power == Power::Admin {
            return Some(PowerFault::EveryoneAsAdmin);
        }
        if self.power != Power::None
            && let Some(field) = filter::editable_fields(&self.filter).first()
        {
            return Some(PowerFault::EditableField(field));
        }
        None
    }

    /// Like `power_fault`, worded as an error in the settings file.
    pub fn check_power(&self) -> Result<(), String> {
        match self.power_fault() {
            None => Ok(()),
            Some(PowerFault::EveryoneWithFilter) => {
                Err("a role for everyone cannot have a filter".into())
            }
            Some(PowerFault::EveryoneAsAdmin) => Err("everyone cannot be an admin".into()),
            Some(PowerFault::EditableField(field)) => Err(format!(
                "a role with power cannot have a filter on {field}, which users edit themselves"
            )),
        }
    }

    pub fn is_granted_only(&self) -> bool {
        !self.everyone && self.filter.is_empty() && self.providers.is_empty()
    }

    pub fn users_can_claim_it(&self) -> bool {
        !filter::editable_fields(&self.filter).is_empty()
    }

    /// A role that anyone has, or can get by editing their profile, manages nothing.
    pub fn can_manage_others(&self) -> bool {
        !self.everyone && !self.users_can_claim_it()
    }
}

/// The default club roles, each with its name, whether everyone holds it, and its power. Sites
/// check these names even where the settings have replaced the roles.
pub const DEFAULTS: [(&str, bool, Power); 3] = [
    ("regular_user", true, Power::None),
    ("member", false, Power::Member),
    ("admin", false, Power::Admin),
];

/// Whether some programs make an administrator of anyone in a group of this name.
pub fn sounds_like_power(name: &str) -> bool {
    const NAMES: [&str; 16] = [
        "admin",
        "admins",
        "administrator",
        "administrators",
        "domainadmins",
        "root",
        "sudo",
        "sudoers",
        "superadmin",
        "superadmins",
        "superuser",
        "superusers",
        "sysadmin",
        "sysadmins",
        "sysop",
        "wheel",
    ];
    let letters = || name.bytes().filter(u8::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase());
    NAMES.iter().any(|known| known.bytes().eq(letters()))
}

/// Role names are unique whatever their letter case.
pub fn name_key(name: &str) -> String {
    name.to_ascii_lowercase()
}

pub fn check_name(name: &str) -> Result<(), Message> {
    if is_plain_name(name, 64) {
        return Ok(());
    }
    Err(message!(
        "A role name has 1 to 64 letters, digits, dots, hyphens and underscores, and starts with a letter or digit."
    ))
}

/// A role as it was typed, faults and all.
#[derive(Clone, Debug, Default)]
pub struct RoleDraft {
    pub name: String,
    pub conditions: Vec<Condition>,
    /// The form must say this outright, so that a forgotten filter is never taken for a choice.
    pub granted_only: bool,
}

impl RoleDraft {
    /// A draft with no conditions is for a role that is only granted.
    pub fn new(name: String, filter: impl IntoIterator<Item = (String, String)>) -> Self {
        let condition = |(field, pattern)| Condition::with_pattern(field, pattern);
        let conditions: Vec<Condition> = filter.into_iter().map(condition).collect();
        Self { name, granted_only: conditions.is_empty(), conditions }
    }

    /// Adds conditions to a draft that `new` made.
    pub fn and(mut self, conditions: Vec<Condition>) -> Self {
        self.conditions.extend(conditions);
        self.granted_only = self.conditions.is_empty();
        self
    }

    /// Returns a stored role as the editor opens it.
    pub fn reopened(name: &str, filter: &FilterSource) -> Self {
        let conditions = filter.iter().map(|(field, pattern)| Condition::reopened(field, pattern));
        Self::new(name.to_owned(), []).and(conditions.collect())
    }

    pub fn is_blank(&self) -> bool {
        self.name.trim().is_empty() && self.conditions.iter().all(Condition::is_blank)
    }

    /// Faults are filed under `roles.{index}.…`, which are also the names of the form's inputs.
    pub fn checked(&self, index: usize, attributes: &[String], problems: &mut Problems) -> Role {
        let name = self.name.trim().to_owned();
        problems.check(format!("roles.{index}.name"), check_name(&name));
        let filter = self.checked_filter(index, attributes, problems);
        Role { name, filter, ..Role::default() }
    }

    pub fn checked_filter(
        &self,
        index: usize,
        attributes: &[String],
        problems: &mut Problems,
    ) -> FilterSource {
        let at_filter = format!("roles.{index}.filter");
        let rows = self.conditions.iter().enumerate();
        let filled: Vec<_> = rows.filter(|(_, condition)| !condition.is_blank()).collect();
        if filled.len() > MAX_CONDITIONS {
            let problem = message!("A filter has at most {max} conditions.", max = MAX_CONDITIONS);
            problems.add(at_filter, problem);
            return FilterSource::new();
        }
        if filled.is_empty() && !self.granted_only {
            let problem = message!(
                "The filter is empty. Choose who holds the role: people you pick (granted only), or those who meet a condition."
            );
            problems.add(&at_filter, problem);
        }
        if !filled.is_empty() && self.granted_only {
            let problem = message!(
                "A role for people you pick (granted only) has no conditions. Remove one or the other."
            );
            problems.add(&at_filter, problem);
        }

        let mut source = FilterSource::new();
        for (row, condition) in filled {
            let at_pattern = format!("{at_filter}.{row}.{}", condition.value_input());
            let pattern = problems.check(at_pattern, condition.checked_pattern());

            let at_field = format!("{at_filter}.{row}.{}", condition.field_input());
            let field = condition.checked_field(attributes);
            let Some(field) = problems.check(&at_field, field) else { continue };
            let name = field.name();
            let earlier = source.insert(name.to_owned(), pattern.unwrap_or_default());
            if earlier.is_some() {
                let problem = message!(
                    "“{name}” is in this filter twice. To allow several values, list them in one condition.",
                    name
                );
                problems.add(at_field, problem);
            }
        }
        source
    }
}
