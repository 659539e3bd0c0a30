//! What each column of a member list means.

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
    /// In our own export.
    Status,
    Attribute(String),
    Ignored,
}

/// In lower case, with only their letters and digits.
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

/// Such as "Student e-mail".
pub fn mentions_email(heading: &str) -> bool {
    !heading.contains('@') && heading.len() <= 60 && squeezed(heading).contains("email")
}

pub fn read(headings: &[String]) -> Result<Vec<Column>, String> {
    let mut columns: Vec<Column> = headings
        .iter()
        .enumerate()
        .map(|(at, heading)| known(heading).unwrap_or_else(|| attribute(heading, at)))
        .collect();
    if !columns.contains(&Column::Email) {
        match (0..headings.len()).filter(|&at| mentions_email(&headings[at])).collect::<Vec<_>>()[..]
        {
            [at] => columns[at] = Column::Email,
            _ => {
                return Err(
                    "Several columns could hold the member's address. Head the right one “Email”."
                        .into(),
                );
            }
        }
    }
    // Beside one half of a name, "Name" is the other half.
    let other_half =
        match (columns.contains(&Column::Firstname), columns.contains(&Column::Lastname)) {
            (true, true) => Column::Ignored,
            (true, false) => Column::Lastname,
            (false, true) => Column::Firstname,
            (false, false) => Column::Name,
        };
    columns
        .iter_mut()
        .filter(|column| **column == Column::Name)
        .for_each(|column| *column = other_half.clone());
    for (at, column) in columns.iter().enumerate().filter(|(_, column)| **column != Column::Ignored)
    {
        if let Some(first) = columns[..at].iter().position(|other| other == column) {
            return Err(format!(
                "The columns “{}” and “{}” mean the same. Rename or delete one.",
                headings[first], headings[at]
            ));
        }
    }
    Ok(columns)
}

fn attribute(heading: &str, at: usize) -> Column {
    let folded = fold(heading);
    let words: Vec<&str> = folded
        .split(|c: char| !c.is_ascii_alphanumeric() && c != '.')
        .filter(|word| !word.is_empty())
        .collect();
    let name: String = words.join("_").trim_matches('.').chars().take(64).collect();
    match check_attribute_name(&name) {
        // Our own export's columns, which an import cannot set.
        _ if heading.is_empty() || name.starts_with("lanyard_") => Column::Ignored,
        Ok(()) => Column::Attribute(name),
        Err(_) => Column::Attribute(format!("column_{}", at + 1)),
    }
}
