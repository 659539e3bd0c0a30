//! A member list, as a spreadsheet saves it.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use super::columns::{self, Column};
use super::{Candidate, MAX_FILE_BYTES, MAX_ROWS, Report, text};
use crate::model::admin::formula;
use crate::model::email::Email;
use crate::model::problems::Problems;
use crate::model::users::{Attribute, Profile, User, full_name};

const SEPARATORS: [u8; 4] = *b",;\t|";

const MAX_TITLE_LINES: usize = 50;

const MAX_COLUMNS: usize = 1000;

/// An error is about the whole file. Rows that cannot be used are in the report.
pub fn read(bytes: &[u8], encoding: &str, report: &mut Report) -> Result<Vec<Candidate>, String> {
    if bytes.len() > MAX_FILE_BYTES {
        return Err("The file is larger than 64 MiB. Split it.".into());
    }
    let text = text::decode(bytes, encoding, report)?;
    let (start, separator) = find_header(&text).ok_or(format!(
        "No header with a column “Email” is in the first {MAX_TITLE_LINES} lines. Columns are separated by commas, semicolons, tabs or bars."
    ))?;
    let (lines_before, body) = (text[..start].matches('\n').count(), &text[start..]);
    let mut rows = rows(body, separator).map(|(line, cells)| (lines_before + line, cells));
    let (_, headings) = rows.next().unwrap_or_default();
    if headings.len() > MAX_COLUMNS {
        return Err(format!("The header has more than {MAX_COLUMNS} columns."));
    }
    let columns = columns::read(&headings)?;
    let (mut candidates, mut seen) = (Vec::new(), HashMap::new());
    for (count, (line, cells)) in
        rows.filter(|(_, cells)| cells.iter().any(|cell| !cell.is_empty())).enumerate()
    {
        if count == MAX_ROWS {
            return Err(format!("The file has more than {MAX_ROWS} rows. Split it."));
        }
        let swallows_a_row = |cell: &String| {
            cell.lines()
                .skip(1)
                .any(|part| part.contains('@') && part.contains(char::from(separator)))
        };
        if cells.iter().any(swallows_a_row) {
            return Err(format!(
                "Line {line} opens a quotation mark that is not closed. Remove or close it."
            ));
        }
        let record = format!("line {line}");
        match user(&columns, cells) {
            Err(cause) => report.skip(record, cause),
            Ok(user) => match *seen.entry(user.emails[0].to_string()).or_insert(line) {
                first if first != line => {
                    report.skip(record, format!("{} is on line {first} already.", user.emails[0]))
                }
                _ => candidates.push(Candidate { record, user }),
            },
        }
    }
    Ok(candidates)
}

/// Each with its line number.
fn rows(text: &str, separator: u8) -> impl Iterator<Item = (usize, Vec<String>)> {
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes());
    // The text is valid and in memory, and rows may differ in length, so no error is left.
    reader.into_records().flatten().map(|record| {
        let (byte, line) =
            record.position().map_or((0, 0), |at| (at.byte() as usize, at.line() as usize));
        let blank_lines = text.as_bytes()[byte..].iter().take_while(|&&byte| byte == b'\n').count();
        (line + blank_lines, record.iter().map(tidy).collect())
    })
}

/// Where the header starts, and the separator. A title may mention e-mail too, so a plain "Email"
/// wins, and then the widest row.
fn find_header(text: &str) -> Option<(usize, u8)> {
    let (mut offset, mut best) = (0, None);
    for line in text.split_inclusive('\n').take(MAX_TITLE_LINES) {
        for separator in SEPARATORS {
            let cells = rows(&text[offset..], separator)
                .next()
                .filter(|_| !line.trim().is_empty())
                .unwrap_or_default()
                .1;
            let is_header =
                cells.iter().any(|cell| columns::mentions_email(cell) || columns::is_email(cell))
                    && !cells.iter().any(|cell| cell.contains('@'));
            let rank = (
                cells.iter().any(|cell| columns::is_email(cell)),
                cells.iter().filter(|cell| !cell.is_empty()).count(),
                cells.len(),
            );
            if is_header && best.is_none_or(|(other, _)| rank > other) {
                best = Some((rank, (offset, separator)));
            }
        }
        offset += line.len();
    }
    best.map(|(_, found)| found)
}

fn tidy(cell: &str) -> String {
    let cell = cell.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}')
    });
    // Ways to keep a spreadsheet from reading text as a number or a formula, and a quoted cell after a space.
    let cell = cell
        .strip_prefix("=\"")
        .or(cell.strip_prefix('"'))
        .and_then(|rest| rest.strip_suffix('"'))
        .filter(|inner| !inner.contains('"'))
        .unwrap_or(cell);
    formula::unescape(cell).nfc().map(|c| if c == '\u{a0}' { ' ' } else { c }).collect()
}

fn address(cell: &str) -> Result<Email, String> {
    let bare = cell
        .strip_suffix('>')
        .and_then(|rest| rest.rsplit_once('<'))
        .map_or(cell, |(_, address)| address);
    Email::parse(bare.trim_start_matches("mailto:")).map_err(|_| match cell {
        "" => "It has no email address.".into(),
        _ => format!("“{cell:.80}” is not an email address."),
    })
}

fn user(columns: &[Column], cells: Vec<String>) -> Result<User, String> {
    if cells.iter().skip(columns.len()).any(|cell| !cell.is_empty()) {
        return Err("It has more cells than the header. A value with the separator in it needs quotation marks.".into());
    }
    let cell = |wanted: Column| {
        columns
            .iter()
            .zip(&cells)
            .find(|(column, _)| **column == wanted)
            .map_or("", |(_, cell)| cell.as_str())
    };
    let email = address(cell(Column::Email))?;
    if cell(Column::Status) == "disabled" {
        return Err(format!("{email} was disabled where this list comes from."));
    }
    let (first_part, last_part) = full_name::split(cell(Column::Name));
    let (firstname, lastname) = match cell(Column::Name) {
        "" => (cell(Column::Firstname), cell(Column::Lastname)),
        _ => (first_part.as_str(), last_part.as_str()),
    };
    let firstname =
        if firstname.is_empty() && lastname.is_empty() { email.local_part() } else { firstname };
    let mut problems = Problems::default();
    let profile =
        Profile { firstname: firstname.into(), lastname: lastname.into(), username: String::new() }
            .checked(&mut problems);
    let Profile { firstname, lastname, .. } =
        problems.finish(Some(profile)).map_err(|cause| format!("The name is too long. {cause}"))?;
    let pairs = columns.iter().zip(&cells).filter_map(|(column, cell)| match column {
        Column::Attribute(name) => Some((name.clone(), cell.clone())),
        _ => None,
    });
    Ok(User {
        firstname,
        lastname,
        username: cell(Column::Username).to_owned(),
        password_hash: Some(cell(Column::Password).to_owned()).filter(|hash| !hash.is_empty()),
        attributes: Attribute::checked(pairs)?,
        emails: vec![email],
        invited: true,
        ..User::default()
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn summary(bytes: &[u8]) -> Result<Vec<String>, String> {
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
            assert!(summary(bytes).unwrap_err().contains(cause), "{cause}");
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
