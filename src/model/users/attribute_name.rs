//! Which attributes sites' filters may use. A member can in effect read any attribute that they may
//! filter on: a hundred roles, one for each digit and place, spell out a phone number.

use serde::{Deserialize, Serialize};

use super::Attribute;
use crate::model::email::Email;

/// The name of an attribute that some user has, or that an admin has decided on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AttributeName {
    pub id: String,
    /// Whether it is closed to sites' filters. If nobody has decided, `has_personal_name` does.
    #[serde(default)]
    pub private: Option<bool>,
}

/// These mark a name as personal wherever in it they appear.
const STEMS: &str = "phone mobil telefon telefoon whatsapp wechat birth geburt geboorte naissance \
    nacimiento narozeni address adres direccion street strasse straat postal postcode zipcode \
    email health gesundheit medic allerg dietary disabilit emergency insurance comment remark \
    bemerkung notiz opmerking passport gender religion ethnic nationality salary password";

/// These count only as whole words, since they are too short to look for inside others.
const WORDS: &str = "tel cell handy gsm portable contact dob bday born age zip plz city town \
    ville sante salud diet note notes notas sex ssn iban bank mail";

/// Returns whether the name suggests personal data, such as a phone number or a birthday.
pub fn has_personal_name(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    if STEMS.split_whitespace().any(|stem| name.contains(stem)) {
        return true;
    }

    let is_personal = |word: &str| WORDS.split_whitespace().any(|known| known == word);
    name.split(|c: char| !c.is_ascii_alphabetic()).any(is_personal)
}

/// Returns whether an attribute seems personal by its value. This catches a heading in a language
/// that `has_personal_name` does not know.
pub fn looks_personal(attribute: &Attribute) -> bool {
    let value = &attribute.value;
    let digits = value.chars().filter(char::is_ascii_digit).count();
    let is_phone = value.starts_with(['+', '0', '('])
        && digits >= 9
        && value.chars().all(|c| c.is_ascii_digit() || "+-()/. ".contains(c));

    // An import gives a column such a name if its heading has no Latin letters.
    let is_unread = attribute.name.starts_with("column_");
    is_phone || is_unread || Email::parse(value).is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn personal_headings_are_told_from_a_clubs_own() {
        for name in ["Phone", "tel_2", "date_of_birth", "dob", "home_address", "allergies", "notes"]
        {
            assert!(has_personal_name(name), "{name}");
        }
        for name in ["entry_num", "hostel", "stage", "year", "groups", "mailing_list", "faculty"] {
            assert!(!has_personal_name(name), "{name}");
        }
    }
}
