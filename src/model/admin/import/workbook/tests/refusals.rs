use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::*;
use crate::model::admin::import::workbook::shown::Formats;
use crate::model::property_config;

const FILES: [&str; 3] = ["members.xlsx", "members.xls", "members.ods"];

fn advice(bytes: &[u8]) -> String {
    assert!(is_workbook(bytes));
    read(bytes).unwrap_err().to_string()
}

#[test]
fn text_is_no_workbook() {
    for text in ["", "PK", "PK,Name,Email\n", "\u{feff}Email\n"] {
        assert!(!is_workbook(text.as_bytes()));
    }
}

#[test]
fn another_kind_of_file_is_named() {
    let package = |main: &str| zipped(&[("_rels/.rels", ""), (main, "")]);
    let document = |kind: &str| {
        let media_type = format!("application/vnd.oasis.opendocument.{kind}");
        zipped(&[("mimetype", media_type.as_str()), ("content.xml", "")])
    };
    for (file, expected) in [
        (package("word/document.xml"), "a text document"),
        (ole("WordDocument", b"text"), "a text document"),
        (document("text"), "a text document"),
        (package("xl/workbook.bin"), ".xlsb"),
        (zipped(&[("Index/Document.iwa", "")]), "Apple Numbers"),
        (zipped(&[("members.csv", "Email\n")]), "Unpack it"),
        (zipped(&[("members.xlsx", fixture("members.xlsx"))]), "Unpack it"),
        (package("ppt/presentation.xml"), "not a spreadsheet"),
        (document("presentation"), "not a spreadsheet"),
        (ole("Mail", b"text"), "not a spreadsheet"),
    ] {
        assert!(advice(&file).contains(expected), "{expected}: {}", advice(&file));
    }
}

#[test]
fn a_password_is_named() {
    for file in [
        ole("EncryptedPackage", b"secret"),
        old_xls_with(&record(0x002f, &[0; 6]), &[]),
        zipped(&[("META-INF/manifest.xml", "<manifest:encryption-data/>")]),
    ] {
        assert!(advice(&file).contains("without the password"));
    }
}

#[test]
fn a_formula_without_its_result_is_not_taken_for_an_empty_cell() {
    let row = r#"<table:table-row><table:table-cell table:formula="of:=1+1"/></table:table-row>"#;
    for file in [fixture("uncalculated.xlsx"), ods_with(row)] {
        assert!(advice(&file).contains("without their results"));
    }
}

/// Half a list would take the role from the other half.
#[test]
fn a_file_that_is_cut_short_gives_no_part_of_the_list() {
    for name in FILES {
        let file = fixture(name);
        assert!(advice(&file[..file.len() / 2]).contains("cut short"), "{name}");
        let whole: Vec<_> = read(&file).unwrap().iter().map(lines).collect();
        for length in (8..file.len()).step_by(37) {
            if let Ok(sheets) = sheets(&file[..length]) {
                assert_eq!(sheets.iter().map(lines).collect::<Vec<_>>(), whole, "{name}, {length}");
            }
        }
    }
}

#[test]
fn a_changed_letter_fails_the_checksum() {
    for name in ["members.xlsx", "members.ods"] {
        let mut file = zipped(&unzipped(&fixture(name)));
        let at = memchr::memmem::find(&file, b"zoe@").unwrap();
        file[at] = b'j';
        assert!(advice(&file).contains("damaged"), "{name}");
    }
}

fn changes() -> impl Strategy<Value = Vec<(Index, u8)>> {
    let byte = prop_oneof![any::<u8>(), select(&b"\0\x01\xff09<>\"/"[..])];
    prop::collection::vec((any::<Index>(), byte), 1..6)
}

fn change(bytes: &mut [u8], changes: &[(Index, u8)]) {
    for (at, byte) in changes {
        bytes[at.index(bytes.len())] = *byte;
    }
}

/// Goes past `read`, which would hide a panic.
fn is_read_or_refused(bytes: &[u8]) -> bool {
    let is_in_order =
        |sheet: &Sheet| sheet.rows.is_sorted_by(|above, below| above.line < below.line);
    sheets(bytes).ok().is_none_or(|sheets| sheets.iter().all(is_in_order))
}

proptest! {
    #![proptest_config(property_config())]

    #[test]
    fn a_damaged_file_causes_no_panic(name in select(&FILES[..]), changes in changes()) {
        let mut file = fixture(name);
        change(&mut file, &changes);
        prop_assert!(is_read_or_refused(&file));
    }

    /// With a right checksum, so that the damage reaches the parsers.
    #[test]
    fn damaged_xml_causes_no_panic(name in select(&["cells.xlsx", "members.ods"][..]), which: Index, changes in changes()) {
        let mut entries = unzipped(&fixture(name));
        entries.retain(|(name, _)| name.starts_with("xl/") || ["_rels/.rels", "content.xml"].contains(&&**name));
        change(&mut which.get_mut(&mut entries).1, &changes);
        prop_assert!(is_read_or_refused(&zipped(&entries)));
    }

    #[test]
    fn any_format_shows_any_number(
        code in r#"([0#?.,%/ ;@_*\\"ymdhsé\[\]-]|E\+|AM/PM|\[h\]|\[>1\]|\[\$é-1\]|General|0{20}|/7){0,12}"#,
        value in prop_oneof![any::<f64>(), -1e6..1e6, -1e15..1e15],
    ) {
        prop_assert!(Formats::new(false).show(value, 164, Some(&code)).is_ok());
    }
}
