//! Which attributes sites' filters may use. A member can read any that they may filter on: a
//! hundred roles spell out a phone number.

use serde::{Deserialize, Serialize};

use super::Attribute;
use crate::model::email::Email;

/// The name of an attribute that some user has, or that an admin has decided on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AttributeName {
    pub id: String,
    /// If nobody has decided, `has_personal_name` does.
    #[serde(default)]
    pub private: Option<bool>,
}

/// Found anywhere in a name.
const STEMS: &str = "phone mobil telefon telefoon whatsapp wechat birth geburt geboorte naissance \
    nacimiento narozeni address adres direccion street strasse straat postal postcode zipcode \
    email health gesundheit medic allerg dietary disabilit emergency insurance comment remark \
    bemerkung notiz opmerking passport gender religion ethnic nationality salary password";

/// Too short to look for inside other words.
const WORDS: &str = "tel cell handy gsm portable contact dob bday born age zip plz city town \
    ville sante salud diet note notes notas sex ssn iban bank mail";

pub fn has_personal_name(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    let mut words = name.split(|c: char| !c.is_ascii_alphabetic());
    STEMS.split_whitespace().any(|stem| name.contains(stem))
        || words.any(|word| WORDS.split_whitespace().any(|known| known == word))
}

/// For a heading in a language that `has_personal_name` does not know.
pub fn looks_personal(attribute: &Attribute) -> bool {
    let value = &attribute.value;
    let digits = value.chars().filter(char::is_ascii_digit).count();
    let is_phone = value.starts_with(['+', '0', '('])
        && digits >= 9
        && value.chars().all(|c| c.is_ascii_digit() || "+-()/. ".contains(c));
    // An import names a column so if its heading has no Latin letters.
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
