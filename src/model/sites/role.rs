use serde::{Deserialize, Serialize};

use super::filter::{self, Field, FilterSource, MAX_CONDITIONS};
use crate::model::id::RoleId;
use crate::model::message::message;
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
    /// Grants point here. A client role's id is random, so a reused name inherits no grant.
    pub id: RoleId,
    pub name: String,
    /// Empty for a role that is only ever granted.
    pub filter: FilterSource,
    /// This and the rest are for universal roles; a client's owner can set none of them.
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

    pub fn named(name: &str) -> Result<Self, String> {
        let power =
            [Self::None, Self::Member, Self::Admin].into_iter().find(|power| power.name() == name);
        power.ok_or_else(|| "The power is none, member or admin.".into())
    }
}

impl Role {
    /// What a universal role must meet, wherever it is defined.
    pub fn check_power(&self) -> Result<(), String> {
        match filter::editable_fields(&self.filter).first() {
            _ if self.everyone && !self.filter.is_empty() => {
                Err("a role for everyone cannot have a filter".into())
            }
            _ if self.everyone && self.power == Power::Admin => {
                Err("everyone cannot be an admin".into())
            }
            Some(field) if self.power != Power::None => Err(format!(
                "a role with power cannot have a filter on {field}, which users edit themselves"
            )),
            _ => Ok(()),
        }
    }

    pub fn is_granted_only(&self) -> bool {
        !self.everyone && self.filter.is_empty() && self.providers.is_empty()
    }

    pub fn users_can_claim_it(&self) -> bool {
        !filter::editable_fields(&self.filter).is_empty()
    }
}

/// Name, whether everyone holds it, and power. Sites check these names even where the settings have
/// replaced the roles.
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

pub fn check_name(name: &str) -> Result<(), String> {
    if is_plain_name(name, 64) {
        return Ok(());
    }
    Err("A role name has 1 to 64 letters, digits, dots, hyphens and underscores, and starts with a letter or digit.".into())
}

/// A role as it was typed, faults and all.
#[derive(Clone, Debug, Default)]
pub struct RoleDraft {
    pub name: String,
    pub conditions: Vec<Condition>,
    /// Said outright, so that a forgotten filter is never taken for a choice.
    pub granted_only: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Condition {
    pub field: String,
    pub pattern: String,
    /// A value to try the pattern on. Never stored.
    pub sample: String,
}

impl Condition {
    pub fn is_blank(&self) -> bool {
        self.field.trim().is_empty() && self.pattern.is_empty()
    }
}

impl RoleDraft {
    /// With no conditions, it is granted only.
    pub fn new(name: String, filter: impl IntoIterator<Item = (String, String)>) -> Self {
        let condition = |(field, pattern)| Condition { field, pattern, sample: String::new() };
        let conditions: Vec<Condition> = filter.into_iter().map(condition).collect();
        Self { name, granted_only: conditions.is_empty(), conditions }
    }

    pub fn of(role: &Role) -> Self {
        Self::new(role.name.clone(), role.filter.clone())
    }

    pub fn is_blank(&self) -> bool {
        self.name.trim().is_empty() && self.conditions.iter().all(Condition::is_blank)
    }

    /// Faults are filed under `roles.{index}.…`, which are also the names of the form's inputs.
    pub fn checked(&self, index: usize, attributes: &[String], problems: &mut Problems) -> Role {
        let name = self.name.trim().to_owned();
        problems.check(format!("roles.{index}.name"), check_name(&name));
        Role { name, filter: self.checked_filter(index, attributes, problems), ..Role::default() }
    }

    pub fn checked_filter(
        &self,
        index: usize,
        attributes: &[String],
        problems: &mut Problems,
    ) -> FilterSource {
        let at = format!("roles.{index}.filter");
        let typed: Vec<_> =
            self.conditions.iter().enumerate().filter(|(_, c)| !c.is_blank()).collect();
        let mut source = FilterSource::new();
        if typed.len() > MAX_CONDITIONS {
            problems.add(
                at,
                message!(
                    "A filter has at most {max_conditions} conditions.",
                    max_conditions = MAX_CONDITIONS
                ),
            );
            return source;
        }
        match (typed.is_empty(), self.granted_only) {
            (true, false) => problems.add(
                &at,
                message!("The filter is empty. Add a condition, or mark the role as granted only."),
            ),
            (false, true) => problems.add(
                &at,
                message!("A role that is granted only has no filter. Remove one or the other."),
            ),
            _ => {}
        }
        for (row, condition) in typed {
            problems
                .check(format!("{at}.{row}.pattern"), filter::compile_pattern(&condition.pattern));
            let at_field = format!("{at}.{row}.field");
            if let Some(field) =
                problems.check(&at_field, Field::known(condition.field.trim(), attributes))
                && source.insert(field.name().to_owned(), condition.pattern.clone()).is_some()
            {
                problems.add(
                    at_field,
                    message!("“{name}” is in this filter twice.", name = field.name()),
                );
            }
        }
        source
    }
}
