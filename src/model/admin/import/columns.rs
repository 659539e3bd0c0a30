//! What each column of a member list means.

use crate::model::message::{Message, message};
use crate::model::sites::filter::check_attribute_name;
use crate::model::users::search::fold;

#[derive(Clone, Debug, PartialEq)]
pub enum Column {
    Email,
    Firstname,
    Lastname,
    Name,
    Username,
    Password,
    /// Only our own export has this column.
    Status,
    Attribute(String),
    Ignored,
}

/// The headings that we know for each column, separated by spaces and spelled as `squeezed` returns
/// them.
const HEADINGS: [(Column, &str); 7] = [
    (Column::Status, "lanyardstatus"),
    (
        Column::Email,
        "email mail emails emailaddress mailaddress emailid mailid emailadresse mailadresse adresseemail courriel correo correoelectronico",
    ),
    (
        Column::Firstname,
        "firstname firstnames first fname givenname forename vorname prenom nombre",
    ),
    (
        Column::Lastname,
        "lastname last lname surname familyname nachname nomdefamille apellido apellidos",
    ),
    (Column::Name, "name fullname membername displayname nom"),
    (Column::Username, "username login benutzername"),
    (Column::Password, "password passwordhash passwort passwd motdepasse"),
];

/// Returns only the heading's letters and digits, in lower case.
fn squeezed(heading: &str) -> String {
    fold(heading).chars().filter(|c| c.is_alphanumeric()).collect()
}

fn known(heading: &str) -> Option<Column> {
    let heading = squeezed(heading);
    HEADINGS
        .into_iter()
        .find(|(_, spellings)| spellings.split(' ').any(|spelling| spelling == heading))
        .map(|(column, _)| column)
}

pub fn is_email(heading: &str) -> bool {
    !heading.contains('@') && known(heading) == Some(Column::Email)
}

/// Whether the heading is one such as "Student e-mail".
pub fn mentions_email(heading: &str) -> bool {
    !heading.contains('@') && heading.len() <= 60 && squeezed(heading).contains("email")
}

/// Returns the meaning of each heading.
pub fn read(headings: &[String]) -> Result<Vec<Column>, Message> {
    let mut columns = Vec::new();
    for (index, heading) in headings.iter().enumerate() {
        columns.push(known(heading).unwrap_or_else(|| attribute(heading, index)));
    }
    if !columns.contains(&Column::Email) {
        columns[guess_email_column(headings)?] = Column::Email;
    }
    settle_name_column(&mut columns);
    check_no_repeats(headings, &columns)?;
    Ok(columns)
}

/// Returns the index of the only heading that mentions email.
fn guess_email_column(headings: &[String]) -> Result<usize, Message> {
    let found: Vec<usize> =
        (0..headings.len()).filter(|&index| mentions_email(&headings[index])).collect();
    match found[..] {
        [index] => Ok(index),
        _ => Err(message!(
            "Several columns could hold the member's address. Head the right one “Email”."
        )),
    }
}

/// Beside one half of a name, "Name" is the other half. Beside both, it is ignored.
fn settle_name_column(columns: &mut [Column]) {
    let has_firstname = columns.contains(&Column::Firstname);
    let has_lastname = columns.contains(&Column::Lastname);
    let meaning = match (has_firstname, has_lastname) {
        (true, true) => Column::Ignored,
        (true, false) => Column::Lastname,
        (false, true) => Column::Firstname,
        (false, false) => Column::Name,
    };
    for column in columns {
        if *column == Column::Name {
            *column = meaning.clone();
        }
    }
}

fn check_no_repeats(headings: &[String], columns: &[Column]) -> Result<(), Message> {
    for (index, column) in columns.iter().enumerate() {
        if *column == Column::Ignored {
            continue;
        }
        if let Some(earlier) = columns[..index].iter().position(|other| other == column) {
            return Err(message!(
                "The columns “{first}” and “{second}” mean the same. Rename or delete one.",
                first = headings[earlier],
                second = headings[index]
            ));
        }
    }
    Ok(())
}

/// Names an attribute after a heading that we do not know, or else after the column's number.
fn attribute(heading: &str, index: usize) -> Column {
    let folded = fold(heading);
    let is_separator = |c: char| !c.is_ascii_alphanumeric() && c != '.';
    let words: Vec<&str> = folded.split(is_separator).filter(|word| !word.is_empty()).collect();
    let name: String = words.join("_").trim_matches('.').chars().take(64).collect();

    // The `lanyard_` columns are from our own export, and an import cannot set them.
    if heading.is_empty() || name.starts_with("lanyard_") {
        return Column::Ignored;
    }
    match check_attribute_name(&name) {
        Ok(()) => Column::Attribute(name),
        Err(_) => Column::Attribute(format!("column_{}", index + 1)),
    }
}
