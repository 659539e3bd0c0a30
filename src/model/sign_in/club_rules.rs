//! The rules that a club may ask its users to accept.

use serde::{Deserialize, Serialize};

use crate::model::message::{Message, message};
use crate::model::time::Timestamp;
use crate::model::users::User;

pub const MAX_CHARS: usize = 20_000;

/// One version. None is ever changed, so that what a user accepted can be read later.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ClubRules {
    /// See [`ClubRules::id_of`].
    pub id: String,
    pub version: u32,
    /// Empty if this version withdrew the rules.
    pub text: String,
    pub published_at: Timestamp,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Acceptance {
    pub version: u32,
    pub at: Timestamp,
}

impl ClubRules {
    /// Ids sort as versions do. They are unique, so two admins cannot both publish the same number.
    pub fn id_of(version: u32) -> String {
        format!("{version:010}")
    }

    pub fn is_accepted_by(&self, user: &User) -> bool {
        user.rules_accepted.is_some_and(|accepted| accepted.version >= self.version)
    }
}

/// Returns the text with plain line breaks, so that saving it from another program is no new version.
pub fn checked_text(typed: &str) -> Result<String, Message> {
    let is_kept = |c: &char| !c.is_control() || matches!(c, '\n' | '\t');
    let text: String = typed.chars().filter(is_kept).collect();
    let text = text.trim();
    if text.is_empty() {
        return Err(message!("Write the rules first."));
    }
    if text.chars().count() > MAX_CHARS {
        return Err(message!("Use at most {max} characters.", max = MAX_CHARS));
    }
    Ok(text.to_owned())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::property_config;

    proptest! {
        #![proptest_config(property_config())]

        #[test]
        fn a_text_that_comes_back_from_a_browser_is_the_same(typed in "x[a-z \t\r\n\u{7}é]{0,30}") {
            let text = checked_text(&typed).unwrap();
            prop_assert_eq!(checked_text(&text.replace('\n', "\r\n")).unwrap(), text);
        }
    }
}
