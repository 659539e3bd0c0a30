use proptest::prelude::*;
use rust_xlsxwriter::{Chart, ChartType, Format};

use super::*;
use crate::model::admin::import::workbook::shown::Formats;
use crate::model::property_config;

const FILES: [&str; 3] = ["cells.xlsx", "cells.xls", "cells.ods"];

fn shown(value: f64, code: &str) -> String {
    Formats::new(false).show(value, 164, Some(code)).unwrap().text
}

#[test]
fn each_kind_of_cell_arrives_as_it_is_shown() {
    let expected = [
        "1: zeros|0071234",
        "2: whole|2023001",
        "3: phone|447700900123",
        "4: fifteen digits|123456789012345",
        "5: scientific phone|447700900123",
        "6: grouped phone|07700 900123",
        "7: postcode|02134-1234",
        "8: decimal|-12.5",
        "9: money|£1,234.50",
        "10: percent|12.5%",
        "11: day|01/02/2099",
        "12: month first|2/1/2099",
        "13: named month|1 Feb 2099",
        "14: moment|2099-02-01 18:30",
        "15: time|18:30",
        "16: yes|TRUE",
        "17: no|FALSE",
        "18: sum|0071235",
        "19: joined|zoe@example.org",
        "20: nothing",
        "21: compared|TRUE",
        "22: error|#DIV/0!",
        "23: text|007",
        "24: spaces|a   b & <c>",
        "25: lines|one\ntwo",
        "26: scripts|Žofie 王 😀",
        "27: commented|text",
        "28: linked|Write to Zoé",
    ];
    for name in FILES {
        let sheet = &read(&fixture(name)).unwrap()[0];
        assert_eq!(lines(sheet), expected, "{name}");
        for row in &sheet.rows {
            let day = (11..=14).contains(&row.line).then(|| (1, "2099-02-01".to_string()));
            assert_eq!(row.dates, day.as_slice(), "{name}, row {}", row.line);
        }
    }
}

#[test]
fn cells_keep_their_place_and_hidden_ones_are_read() {
    for name in FILES {
        let sheets = read(&fixture(name)).unwrap();
        let tabs: Vec<_> = sheets.iter().map(|sheet| (&*sheet.name, sheet.is_hidden)).collect();
        assert_eq!(tabs, [("Cells", false), ("Layout", false), ("Hidden", true), ("Empty", false)]);
        let layout =
            ["3: ||merged||after", "4: 7|7|7||8", "5: 7|7|7||8", "6: 7|7|7||8", "60000: |far"];
        assert_eq!(lines(&sheets[1]), layout, "{name}");
        let long = format!("1: {}|{}|end", "é".repeat(9000), "ž".repeat(9000));
        assert_eq!(lines(&sheets[2]), [long], "{name}");
        assert!(sheets[3].rows.is_empty());
    }
}

#[test]
fn the_short_date_is_iso_also_when_counted_from_1904() {
    for name in ["1904.xlsx", "1904.xls"] {
        let sheet = &read(&fixture(name)).unwrap()[0];
        assert_eq!(lines(sheet), ["1: 2099-02-01"], "{name}");
        assert_eq!(sheet.rows[0].dates, [(0, "2099-02-01".into())], "{name}");
    }
}

#[test]
fn rich_text_is_joined_and_a_chart_is_no_sheet() {
    let mut book = rust_xlsxwriter::Workbook::new();
    let (bold, plain) = (Format::new().set_bold(), Format::new());
    book.add_worksheet().write_rich_string(0, 0, &[(&bold, "Zoé "), (&plain, "Müller")]).unwrap();
    let mut chart = Chart::new(ChartType::Bar);
    chart.add_series().set_values("Sheet1!$A$1:$A$2");
    book.add_chartsheet().insert_chart(0, 0, &chart).unwrap();

    let sheets = read(&book.save_to_buffer().unwrap()).unwrap();
    assert_eq!(sheets.iter().map(lines).collect::<Vec<_>>(), [["1: Zoé Müller"]]);
}

#[test]
fn an_exported_xlsx_may_have_inline_strings_iso_dates_and_no_positions() {
    let row =
        r#"<row><c t="inlineStr"><is><t>Ida</t></is></c><c/><c t="d"><v>2099-02-01</v></c></row>"#;
    let sheet = &read(&xlsx_with(&row.repeat(2), &[])).unwrap()[0];
    assert_eq!(lines(sheet), ["1: Ida||2099-02-01", "2: Ida||2099-02-01"]);
    assert_eq!(sheet.rows[1].dates, [(2, "2099-02-01".into())]);
}

#[test]
fn an_exported_ods_may_have_values_without_text() {
    let rows = r#"<table:table-row-group><table:table-row table:number-rows-repeated="2">
        <table:table-cell office:value-type="float" office:value="2023001.0"/>
        <table:table-cell office:value-type="date" office:date-value="2099-02-01"><text:p>###</text:p></table:table-cell>
        <table:table-cell office:value-type="boolean" office:boolean-value="true"><text:p>WAHR</text:p></table:table-cell>
        <table:table-cell><text:p>a<text:line-break/><text:span>b&#233;</text:span></text:p></table:table-cell>
        <table:table-cell table:number-columns-repeated="4000000000"/>
    </table:table-row></table:table-row-group>"#;
    let sheet = &read(&ods_with(rows)).unwrap()[0];
    assert_eq!(
        lines(sheet),
        ["1: 2023001|2099-02-01|TRUE|a\nbé", "2: 2023001|2099-02-01|TRUE|a\nbé"]
    );
    assert_eq!(sheet.rows[1].dates, [(1, "2099-02-01".into())]);
}

#[test]
fn an_excel_95_file_has_a_code_page_and_its_rows_may_be_out_of_order() {
    let central_european = record(0x0042, &1250_u16.to_le_bytes());
    let second_row = record(0x0204, b"\x01\0\0\0\0\0\x04\0Ji\xf8\xed");
    let first_row = record(0x0204, b"\0\0\0\0\0\0\x04\0Name");
    let file = old_xls_with(&central_european, &[second_row, first_row].concat());
    assert_eq!(lines(&read(&file).unwrap()[0]), ["1: Name", "2: Jiří"]);
}

#[test]
fn awkward_numbers_and_formats() {
    for (value, code, expected) in [
        (0.1 + 0.2, "General", "0.3"),
        (-0.0, "General", "0"),
        (0.5, "ss.0000000000", "0.5"),
        (7.0, "é[Red]General", "7"),
        (1.234_567_890_123_45e17, "General", "1.23457E+17"),
        (447_700_900_123.0, "@", "447700900123"),
        (447_700_900_123.0, "[$-409]General", "447700900123"),
        (447_700_900_123.0, "\\+0", "+447700900123"),
        (447_700_900_123.0, "dd/mm/yyyy", "447700900123"),
        (5_551_234_567.0, "[<=9999999]###\\-####;\\(###\\)\\ ###\\-####", "(555) 123-4567"),
        (612_345_678.0, "0#\" \"##\" \"##\" \"##\" \"##", "06 12 34 56 78"),
        (71_234.0, "\"S\"0000000", "S0071234"),
        (46_022.999_999_999_99, "DD.MM.YYYY", "01.01.2026"),
        (46_023.0, "dd/mm/yyyy;@", "01/01/2026"),
        (46_023.0, "[$-F800]dddd\\,\\ mmmm\\ dd\\,\\ yyyy", "2026-01-01"),
        (46_023.0, "[$-409]d\\-mmm\\-yy;@", "1-Jan-26"),
        (46_023.0, "yyyy\"年\"m\"月\"d\"日\"", "2026年1月1日"),
        (2_958_465.0, "yyyy-mm-dd", "9999-12-31"),
        (1.5, "[h]:mm", "36:00"),
        (12.5, "#,##0.00\\ [$€-407]", "12.50 €"),
    ] {
        assert_eq!(shown(value, code), expected, "{code}");
    }
}

proptest! {
    #![proptest_config(property_config())]

    #[test]
    fn a_whole_number_loses_no_digit(number in 1_000_000..1_000_000_000_000_000_u64) {
        for code in ["General", "0", "#", "@", "0.00E+00", "0000000", "#,##0", "000\\ 0000"] {
            prop_assert_eq!(shown(number as f64, code).replace([',', ' '], ""), number.to_string());
        }
        prop_assert_eq!(shown(number as f64, &"0".repeat(16)), format!("{number:016}"));
    }

    #[test]
    fn a_date_is_the_day_that_was_stored(days in 61..2_958_465_i32, from_1904: bool) {
        let day = jiff::civil::date(1899, 12, 30) + jiff::Span::new().days(days);
        let serial = f64::from(if from_1904 { days - 1462 } else { days });
        prop_assume!(serial >= 1.0);
        let cell = Formats::new(from_1904).show(serial + 0.75, 14, None).unwrap();
        prop_assert_eq!((cell.text, cell.day), (day.to_string(), Some(day.to_string())));
    }
}
