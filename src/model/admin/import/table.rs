//! A member list, as a spreadsheet saves it.

use std::collections::HashMap;

use super::columns::{self, Column};
use super::sheet::{MAX_COLUMNS, tidy};
use super::{Candidate, MAX_FILE_BYTES, MAX_ROWS, Report, text};
use crate::model::email::Email;
use crate::model::message::{Message, message};
use crate::model::problems::Problems;
use crate::model::users::{Attribute, Profile, User, full_name};

const SEPARATORS: [u8; 4] = *b",;\t|";

const MAX_TITLE_LINES: usize = 50;

/// An error is about the whole file. Rows that cannot be used are in the report.
pub fn read(bytes: &[u8], encoding: &str, report: &mut Report) -> Result<Vec<Candidate>, Message> {
    if bytes.len() > MAX_FILE_BYTES {
        return Err(message!("The file is larger than 64 MiB. Split it."));
    }
    let text = text::decode(bytes, encoding, report)?;
    let Some((start, separator)) = find_header(&text) else {
        return Err(message!(
            "No header with a column “Email” is in the first {max} lines. Columns are separated by commas, semicolons, tabs or bars.",
            max = MAX_TITLE_LINES
        ));
    };
    let (title, table) = text.split_at(start);
    let title_lines = title.matches('\n').count();
    let mut rows = rows(table, separator).map(|(line, cells)| (title_lines + line, cells));

    let (_, headings) = rows.next().unwrap_or_default();
    if headings.len() > MAX_COLUMNS {
        return Err(message!("The header has more than {max} columns.", max = MAX_COLUMNS));
    }
    let columns = columns::read(&headings)?;

    let mut candidates = Vec::new();
    let mut line_by_email = HashMap::new();
    let filled_rows = rows.filter(|(_, cells)| cells.iter().any(|cell| !cell.is_empty()));
    for (count, (line, cells)) in filled_rows.enumerate() {
        if count == MAX_ROWS {
            return Err(message!("The file has more than {max} rows. Split it.", max = MAX_ROWS));
        }
        if cells.iter().any(|cell| has_swallowed_a_row(cell, separator)) {
            return Err(message!(
                "Line {line} opens a quotation mark that is not closed. Remove or close it.",
                line
            ));
        }

        let record = format!("line {line}");
        let user = match user(&columns, cells) {
            Ok(user) => user,
            Err(cause) => {
                report.skip(record, cause);
                continue;
            }
        };
        let email = &user.emails[0];
        let first = *line_by_email.entry(email.to_string()).or_insert(line);
        if first == line {
            candidates.push(Candidate { record, user });
        } else {
            report.skip(record, message!("{email} is on line {first} already.", email, first));
        }
    }
    Ok(candidates)
}

/// After a quotation mark that is not closed, the following rows end up inside one cell.
fn has_swallowed_a_row(cell: &str, separator: u8) -> bool {
    let looks_like_row = |line: &str| line.contains('@') && line.contains(char::from(separator));
    cell.lines().skip(1).any(looks_like_row)
}

/// Returns the cells of each row, with its line number.
fn rows(text: &str, separator: u8) -> impl Iterator<Item = (usize, Vec<String>)> {
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes());
    // The text is valid and in memory, and rows may differ in length, so no error is left.
    reader.into_records().flatten().map(|record| {
        let byte = record.position().map_or(0, |position| position.byte() as usize);
        let line = record.position().map_or(0, |position| position.line() as usize);
        // The position is that of any blank lines before the row.
        let blank_lines = text.as_bytes()[byte..].iter().take_while(|&&byte| byte == b'\n').count();
        (line + blank_lines, record.iter().map(tidy).collect())
    })
}

/// Returns where the header starts, and the separator.
fn find_header(text: &str) -> Option<(usize, u8)> {
    let mut best = None;
    let mut best_rank = None;
    let mut offset = 0;
    for line in text.split_inclusive('\n').take(MAX_TITLE_LINES) {
        let start = offset;
        offset += line.len();
        if line.trim().is_empty() {
            continue;
        }
        for separator in SEPARATORS {
            let (_, cells) = rows(&text[start..], separator).next().unwrap_or_default();
            let rank = header_rank(&cells);
            if rank > best_rank {
                best = Some((start, separator));
                best_rank = rank;
            }
        }
    }
    best
}

/// How likely a row is to be the header. A title may mention e-mail too, so a plain "Email" wins,
/// and then the widest row. The fields are compared in this order.
#[derive(PartialEq, PartialOrd)]
struct HeaderRank {
    has_plain_email: bool,
    filled_cells: usize,
    cells: usize,
}

/// Returns `None`, which is below every rank, for a row that cannot be the header.
fn header_rank(cells: &[String]) -> Option<HeaderRank> {
    let has_plain_email = cells.iter().any(|cell| columns::is_email(cell));
    let mentions_email = cells.iter().any(|cell| columns::mentions_email(cell));
    let has_address = cells.iter().any(|cell| cell.contains('@'));
    if has_address || !(has_plain_email || mentions_email) {
        return None;
    }
    let filled_cells = cells.iter().filter(|cell| !cell.is_empty()).count();
    Some(HeaderRank { has_plain_email, filled_cells, cells: cells.len() })
}

/// Reads an address, also in the forms `Name <address>` and `mailto:address`.
fn address(cell: &str) -> Result<Email, Message> {
    let name_and_address = cell.strip_suffix('>').and_then(|rest| rest.rsplit_once('<'));
    let bare = name_and_address.map_or(cell, |(_, address)| address);
    match Email::parse(bare.trim_start_matches("mailto:")) {
        Ok(email) => Ok(email),
        Err(_) if cell.is_empty() => Err(message!("It has no email address.")),
        Err(_) => Err(message!("“{cell}” is not an email address.", cell = format!("{cell:.80}"))),
    }
}

fn user(columns: &[Column], cells: Vec<String>) -> Result<User, Message> {
    if cells.iter().skip(columns.len()).any(|cell| !cell.is_empty()) {
        return Err(message!(
            "It has more cells than the header. A value with the separator in it needs quotation marks."
        ));
    }
    let row = || columns.iter().zip(&cells);
    let cell = |wanted: Column| {
        let found = row().find(|(column, _)| **column == wanted);
        found.map_or("", |(_, cell)| cell.as_str())
    };

    let email = address(cell(Column::Email))?;
    if cell(Column::Status) == "disabled" {
        return Err(message!("{email} was disabled where this list comes from.", email));
    }

    let (firstname, lastname) = match cell(Column::Name) {
        "" => (cell(Column::Firstname).to_owned(), cell(Column::Lastname).to_owned()),
        whole => full_name::split(whole),
    };
    let profile = checked_name(firstname, lastname, &email)?;

    let attributes = row().filter_map(|(column, cell)| match column {
        Column::Attribute(name) => Some((name.clone(), cell.clone())),
        _ => None,
    });
    let password_hash = cell(Column::Password);
    Ok(User {
        firstname: profile.firstname,
        lastname: profile.lastname,
        username: cell(Column::Username).to_owned(),
        password_hash: (!password_hash.is_empty()).then(|| password_hash.to_owned()),
        attributes: Attribute::checked(attributes)?,
        emails: vec![email],
        invited: true,
        ..User::default()
    })
}

/// Someone with no name is named after their address.
fn checked_name(
    mut firstname: String,
    lastname: String,
    email: &Email,
) -> Result<Profile, Message> {
    if firstname.is_empty() && lastname.is_empty() {
        firstname = email.local_part().into();
    }
    let typed = Profile { firstname, lastname, username: String::new() };

    let mut problems = Problems::default();
    let profile = typed.checked(&mut problems);
    problems.finish(Some(profile)).map_err(|cause| message!("The name is too long. {cause}", cause))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn summary(bytes: &[u8]) -> Result<Vec<String>, Message> {
        let describe = |Candidate { user, .. }| {
            let attributes: Vec<String> =
                user.attributes.iter().map(|a| format!("{}={}", a.name, a.value)).collect();
            format!(
                "{}|{}|{}|{}",
                user.emails[0],
                user.firstname,
                user.lastname,
                attributes.join(",")
            )
        };
        Ok(read(bytes, "", &mut Report::default())?.into_iter().map(describe).collect())
    }

    #[test]
    fn a_list_reads_the_same_however_it_was_saved() {
        let clean = "E-mail,First Name,Last Name,Entry No.\nzoe@example.org,Zoé,Müller,007\n";
        let utf16: Vec<u8> =
            clean.replace(',', "\t").encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [
            clean.as_bytes(),
            &utf16,
            &[&[0xff, 0xfe], &utf16[..]].concat(),
            &encoding_rs::WINDOWS_1252.encode(&clean.replace(',', ";").replace('\n', "\r\n")).0,
            format!("\u{feff}sep=,\nMembers' e-mail list, 2026\n,,,\n{}", clean.replace('\n', "\r\r")).as_bytes(),
            "Name|Student email|Entry No\n\"Müller, Zoe\u{301}\"| Zoé <Zoe@Example.org>\u{a0}|=\"007\"|\n".as_bytes(),
        ] {
            assert_eq!(summary(bytes).unwrap(), ["zoe@example.org|Zoé|Müller|entry_no=007"]);
        }
    }

    #[test]
    fn what_cannot_be_read_is_named() {
        for (bytes, cause) in [
            (&b"PK\x03\x04"[..], "Save it as CSV"),
            (b"a@example.org,A\n", "No header"),
            (b"Email,Mail\n", "mean the same"),
            (b"Home email,Work email\n", "Several columns"),
            (
                b"email,name\n\na@example.org,\"A\nb@example.org,B\n",
                "Line 3 opens a quotation mark",
            ),
            (b"email,name\na@example.org,\xc3\xa9\nb@example.org,\xe9\n", "Line 3 is not UTF-8"),
        ] {
            assert!(summary(bytes).unwrap_err().to_string().contains(cause), "{cause}");
        }
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn each_row_is_taken_or_reported(rows in prop::collection::vec("(a|b|c)@example\\.org(,[a-zé =']{0,5}){0,3}|[a-z]{1,5}", 0..10)) {
            let mut report = Report::default();
            let taken = read(format!("email,name,year\n{}", rows.join("\n")).as_bytes(), "", &mut report).unwrap();
            prop_assert_eq!(taken.len() + report.skipped.len(), rows.len());
        }
    }
}
