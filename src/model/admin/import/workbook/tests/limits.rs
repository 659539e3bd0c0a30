use super::*;
use crate::model::admin::import::workbook::xml::Xml;

fn fault(bytes: &[u8]) -> Fault {
    sheets(bytes).unwrap_err()
}

fn repeated_ods(rows: u32, columns: u32, text: &str) -> Vec<u8> {
    ods_with(&format!(
        r#"<table:table-row table:number-rows-repeated="{rows}">
        <table:table-cell table:number-columns-repeated="{columns}"><text:p>{text}</text:p></table:table-cell>
        </table:table-row>"#
    ))
}

#[test]
fn a_far_cell_takes_no_room_but_must_be_within_the_columns() {
    let cell = |at: &str| xlsx_with(&format!(r#"<row><c r="{at}"><v>1</v></c></row>"#), &[]);
    let sheet = &read(&cell("ALL1048576")).unwrap()[0];
    assert_eq!(lines(sheet), [format!("1048576: {}1", "|".repeat(999))]);
    assert_eq!(fault(&cell("ALM7")), Fault::TooWide { sheet: "Notes".into(), line: 7 });
}

#[test]
fn repeated_cells_count_as_often_as_they_are_repeated() {
    assert_eq!(fault(&repeated_ods(500_002, 1, "x")), Fault::TooManyRows);
    assert_eq!(fault(&repeated_ods(400_000, 1000, "x")), Fault::TooLarge);
    let (sheet, line) = ("List".to_string(), 1);
    assert_eq!(
        fault(&repeated_ods(1, u32::MAX, "x")),
        Fault::TooWide { sheet: sheet.clone(), line }
    );
    let spaces = r#"x<text:s text:c="4000000000"/>"#;
    assert_eq!(fault(&repeated_ods(1, 1, spaces)), Fault::LongCell { sheet, line });
    assert_eq!(fault(&repeated_ods(1, 1, &spaces.repeat(1000))), Fault::TooLarge);
    assert!(read(&repeated_ods(u32::MAX, u32::MAX, " ")).unwrap()[0].rows.is_empty());
}

#[test]
fn a_shared_string_counts_each_time_it_is_used() {
    let item = format!("<si><t>{}</t></si>", "x".repeat(100_000));
    let strings = format!("<sst>{item}</sst>");
    let row = format!("<row>{}</row>", r#"<c t="s"><v>0</v></c>"#.repeat(1000));
    assert_eq!(fault(&xlsx_with(&row, &[("xl/sharedStrings.xml", &strings)])), Fault::TooLarge);
}

#[test]
fn a_declared_number_of_strings_is_not_believed() {
    let strings =
        format!(r#"<sst uniqueCount="99999999999">{}</sst>"#, "<si><t>x</t></si>".repeat(20));
    let sheets = read(&xlsx_with("", &[("xl/sharedStrings.xml", &strings)])).unwrap();
    assert_eq!(lines(&sheets[2]), ["1: x|x", "2: x|x"]);

    let strings = record(0x00fc, b"\xff\xff\xff\xff\xff\xff\xff\xff\x01\0\0x");
    let file = old_xls_with(&strings, &record(0x00fd, &[0; 10]));
    assert_eq!(lines(&read(&file).unwrap()[0]), ["1: x"]);
}

#[test]
fn a_long_format_counts_for_each_style_that_has_it() {
    let format = format!(r#"<numFmt numFmtId="164" formatCode="{}"/>"#, "0".repeat(100_000));
    let users = r#"<xf numFmtId="164"/>"#.repeat(2000);
    let styles =
        format!("<styleSheet><numFmts>{format}</numFmts><cellXfs>{users}</cellXfs></styleSheet>");
    assert_eq!(fault(&xlsx_with("", &[("xl/styles.xml", &styles)])), Fault::TooLarge);
}

#[test]
fn sheets_entries_and_nesting_are_limited() {
    assert_eq!(fault(&ods_with(&"</table:table><table:table>".repeat(200))), Fault::TooManySheets);
    let workbook = format!("<workbook>{}</workbook>", "<sheet/>".repeat(201));
    assert_eq!(fault(&xlsx_with("", &[("xl/workbook.xml", &workbook)])), Fault::TooManySheets);
    let tabs = record(0x0085, b"\0\0\0\0\0\0\x01A").repeat(200);
    assert_eq!(fault(&old_xls_with(&tabs, &[])), Fault::TooManySheets);

    let entries: Vec<_> = (0..10_001).map(|number| (number.to_string(), "")).collect();
    assert_eq!(fault(&zipped(&entries)), Fault::TooLarge);
    assert_eq!(fault(&xlsx_with(&"<a>".repeat(300), &[])), Fault::TooLarge);
    assert_eq!(fault(&ods_with(&"<a>".repeat(300))), Fault::TooLarge);
}

#[test]
fn an_entry_is_measured_by_what_comes_out_of_it() {
    assert_eq!(Xml::new(&[b' '; 1000][..], 1000).finish(), Ok(1000));
    let endless = || std::io::repeat(b' ');
    assert_eq!(Xml::new(endless(), 1000).finish(), Err(Fault::TooLarge));
    assert_eq!(Xml::new(endless(), 1000).next(), Err(Fault::TooLarge));
    assert_eq!(Xml::new(endless(), MAX_UNPACKED_BYTES).next(), Err(Fault::TooLarge));
}
