//! What a column of a member list can mean, and how someone chooses that.

use serde::{Deserialize, Serialize};

use crate::model::message::{Message, message};
use crate::model::sites::filter::check_attribute_name;
use crate::model::users::attribute_name::names_a_secret;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Meaning {
    Email,
    /// Stands in where the address is missing.
    SpareEmail,
    Name,
    Firstname,
    /// The "van der" that Dutch lists keep apart.
    NamePrefix,
    Lastname,
    Username,
    Password,
    Status,
    /// The last day of the role.
    Until,
    UntilDayFirst,
    UntilMonthFirst,
    Attribute,
    Ignored,
    /// Only our own export has these two.
    Id,
    Provided,
}

impl Meaning {
    /// Those that someone can choose.
    pub const ALL: [Self; 14] = [
        Self::Email,
        Self::SpareEmail,
        Self::Name,
        Self::Firstname,
        Self::NamePrefix,
        Self::Lastname,
        Self::Username,
        Self::Password,
        Self::Status,
        Self::Until,
        Self::UntilDayFirst,
        Self::UntilMonthFirst,
        Self::Attribute,
        Self::Ignored,
    ];

    /// Its name in `--map`, and in the report.
    pub fn key(self) -> &'static str {
        match self {
            Self::Email => "email",
            Self::SpareEmail => "spare-email",
            Self::Name => "name",
            Self::Firstname => "firstname",
            Self::NamePrefix => "name-prefix",
            Self::Lastname => "lastname",
            Self::Username => "username",
            Self::Password => "password",
            Self::Status => "status",
            Self::Until => "until",
            Self::UntilDayFirst => "until-dmy",
            Self::UntilMonthFirst => "until-mdy",
            Self::Attribute => "attribute",
            Self::Ignored | Self::Provided => "ignore",
            Self::Id => "id",
        }
    }

    pub fn label(self) -> Message {
        match self {
            Self::Email => message!("Email address"),
            Self::SpareEmail => message!("Address, where the other is empty"),
            Self::Name => message!("Whole name"),
            Self::Firstname => message!("First name"),
            Self::NamePrefix => message!("Start of the last name (van der)"),
            Self::Lastname => message!("Last name"),
            Self::Username => message!("Username"),
            Self::Password => message!("Password hash"),
            Self::Status => message!("Status (active or not)"),
            Self::Until => message!("Last day of the role"),
            Self::UntilDayFirst => message!("Last day, as day/month/year"),
            Self::UntilMonthFirst => message!("Last day, as month/day/year"),
            Self::Attribute => message!("Attribute"),
            Self::Ignored | Self::Provided => message!("Ignore"),
            Self::Id => message!("The account it was exported from"),
        }
    }

    pub fn is_until(self) -> bool {
        matches!(self, Self::Until | Self::UntilDayFirst | Self::UntilMonthFirst)
    }

    /// Whether a role's manager may use such a column.
    pub fn is_for_managers(self) -> bool {
        !matches!(
            self,
            Self::Username | Self::Password | Self::Attribute | Self::Id | Self::Provided
        )
    }

    /// Whether its cells are stored as an attribute. Roles can have filters on any of these.
    pub(super) fn is_stored(self) -> bool {
        self.is_until() || matches!(self, Self::Attribute | Self::Status | Self::SpareEmail)
    }
}

#[derive(Clone, Debug)]
pub struct Column {
    /// No other column of its section has the same.
    pub heading: String,
    pub meaning: Meaning,
    /// The attribute that its cells are stored as.
    pub attribute: Option<String>,
    /// Whether it holds passwords or the like. Those are never shown, and never become attributes.
    pub is_secret: bool,
    /// Whether someone must say what it means.
    pub is_asked: bool,
    /// Its first value.
    pub example: String,
}

impl Column {
    /// Returns what it became, as `Choice::parse` reads it.
    pub fn field(&self) -> String {
        match (&self.attribute, self.meaning) {
            (Some(name), Meaning::Attribute) => format!("attribute:{name}"),
            _ => self.meaning.key().to_owned(),
        }
    }
}

/// What someone said that a column means.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Choice {
    pub heading: String,
    /// `None` takes back a choice that was remembered.
    pub meaning: Option<Meaning>,
    /// The name for an attribute, if not that of the heading.
    pub attribute: Option<String>,
}

impl Choice {
    /// Reads `HEADING=FIELD`. A heading may have an equals sign of its own.
    pub fn parse_pair(typed: &str) -> Result<Self, Message> {
        let Some((heading, field)) = typed.rsplit_once('=') else {
            return Err(message!(
                "Write “{typed}” as HEADING=FIELD, such as Kontakt=email.",
                typed
            ));
        };
        Self::parse(heading, field)
    }

    pub fn parse(heading: &str, field: &str) -> Result<Self, Message> {
        let heading = heading.split_whitespace().collect::<Vec<_>>().join(" ");
        let field = field.trim();
        if let Some(name) = field.strip_prefix("attribute:") {
            check_attribute_name(name)?;
            if names_a_secret(name) {
                return Err(message!(
                    "“{name}” is a name for secrets, which are never stored.",
                    name
                ));
            }
            return Ok(Self {
                heading,
                meaning: Some(Meaning::Attribute),
                attribute: Some(name.into()),
            });
        }

        let meaning =
            Meaning::ALL.into_iter().find(|known| known.key().eq_ignore_ascii_case(field));
        if meaning.is_none() && field != "auto" {
            return Err(message!(
                "“{field}” is not a field. Use one of these: {fields}, attribute:NAME, auto.",
                field,
                fields = Meaning::ALL.map(Meaning::key).join(", ")
            ));
        }
        Ok(Self { heading, meaning, attribute: None })
    }

    pub fn is_for(&self, heading: &str) -> bool {
        self.heading.to_lowercase() == heading.to_lowercase()
    }
}

/// Returns the earlier choices with the later ones over them. Giving one column a meaning that only
/// one can have takes that meaning from any earlier choice.
pub fn overlaid(earlier: &[Choice], later: &[Choice]) -> Vec<Choice> {
    let is_replaced = |old: &Choice| {
        later.iter().any(|new| {
            let pair = old.meaning.zip(new.meaning);
            new.is_for(&old.heading) || pair.is_some_and(|(old, new)| compete(old, new))
        })
    };
    earlier.iter().filter(|old| !is_replaced(old)).chain(later).cloned().collect()
}

/// Whether two columns of one section cannot have these two meanings.
pub(super) fn compete(one: Meaning, other: Meaning) -> bool {
    let may_repeat = matches!(one, Meaning::Attribute | Meaning::Ignored | Meaning::Status);
    (one == other && !may_repeat) || (one.is_until() && other.is_until())
}
