use super::*;

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/fixtures/workbooks/{name}", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}

/// Each row as its number and its cells, such as "2: a|b".
fn lines(sheet: &Sheet) -> Vec<String> {
    let cells = |row: &Row| row.cells().collect::<Vec<_>>().join("|");
    sheet.rows.iter().map(|row| format!("{}: {}", row.line, cells(row))).collect()
}
use crate::model::admin::import::sheet::Row;

#[test]
fn a_member_list_is_the_same_in_each_format() {
    for name in ["members.xlsx", "members.xls", "members.ods"] {
        assert!(is_workbook(&fixture(name)));
        let sheets = read(&fixture(name)).unwrap();
        let names: Vec<&str> = sheets.iter().map(|sheet| sheet.name.as_str()).collect();
        assert_eq!(names, ["Notes", "2026", "2025"], "{name}");
        let expected = [
            "1: Name|Email|Student number|Expires",
            "2: Zoé Müller|zoe@example.org|0071234|01/02/2099",
            "3: Seán O'Neil|sean@example.org|2023001|04/03/2099",
        ];
        assert_eq!(lines(&sheets[1]), expected, "{name}");
        assert_eq!(sheets[1].rows[1].dates, [(3, "2099-02-01".into())], "{name}");
        assert_eq!(lines(&sheets[2]), ["1: Name|Email", "2: Ida Lind|ida@example.org"], "{name}");
    }
}
