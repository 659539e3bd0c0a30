//! Tests with files from real programs, and helpers that build the files that no program would write.

mod cells;
mod limits;
mod refusals;

use std::io::{Cursor, Read, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::*;
use crate::model::admin::import::sheet::Row;

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/fixtures/workbooks/{name}", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}

/// Each row as its number and its cells, such as "2: a|b".
fn lines(sheet: &Sheet) -> Vec<String> {
    let cells = |row: &Row| row.cells().collect::<Vec<_>>().join("|");
    sheet.rows.iter().map(|row| format!("{}: {}", row.line, cells(row))).collect()
}

fn zipped(entries: &[(impl AsRef<str>, impl AsRef<[u8]>)]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (name, content) in entries {
        zip.start_file(name.as_ref(), options).unwrap();
        zip.write_all(content.as_ref()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn unzipped(bytes: &[u8]) -> Vec<(String, Vec<u8>)> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).unwrap();
    let names: Vec<String> = archive.file_names().map(|name| name.unwrap().into()).collect();
    let with_content = |name: String| {
        let mut content = Vec::new();
        archive.by_name(&name).unwrap().read_to_end(&mut content).unwrap();
        (name, content)
    };
    names.into_iter().map(with_content).collect()
}

fn ole(name: &str, stream: &[u8]) -> Vec<u8> {
    let mut file = cfb::CompoundFile::create(Cursor::new(Vec::new())).unwrap();
    let mut entry = file.create_stream(name).unwrap();
    entry.write_all(stream).unwrap();
    entry.flush().unwrap();
    drop(entry);
    file.into_inner().into_inner()
}

/// members.xlsx with other rows on its first sheet, and with other entries replaced.
fn xlsx_with(rows: &str, others: &[(&str, &str)]) -> Vec<u8> {
    let sheet = format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
    let mut entries = unzipped(&fixture("members.xlsx"));
    for (name, content) in others.iter().chain(&[("xl/worksheets/sheet1.xml", sheet.as_str())]) {
        entries.iter_mut().find(|entry| entry.0 == *name).unwrap().1 = content.as_bytes().into();
    }
    zipped(&entries)
}

fn ods_with(rows: &str) -> Vec<u8> {
    let table = format!(r#"<table:table table:name="List">{rows}</table:table>"#);
    zipped(&[(
        "content.xml",
        format!("<office:document-content>{table}</office:document-content>"),
    )])
}

fn record(kind: u16, data: &[u8]) -> Vec<u8> {
    [&kind.to_le_bytes(), &(data.len() as u16).to_le_bytes(), data].concat()
}

/// An Excel 95 file with these shared records, and one sheet of these cells.
fn old_xls_with(shared: &[u8], cells: &[u8]) -> Vec<u8> {
    let (begin, end) = (record(0x0809, &[0, 5]), record(0x000a, &[]));
    let tab = |offset: usize| {
        record(0x0085, &[&(offset as u32).to_le_bytes()[..], b"\0\0\x04List"].concat())
    };
    let book = |offset| [&begin, shared, &tab(offset), &end].concat();
    ole("Book", &[&book(book(0).len()), &begin, cells, &end].concat())
}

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
