//! Finds out what a zip or OLE file holds.

use std::io::{Cursor, Read};

use memchr::memmem;
use zip::ZipArchive;

use super::fault::Fault;

const MAX_ENTRIES: usize = 10_000;

pub type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

pub enum Workbook<'a> {
    Xlsx(Archive<'a>),
    Ods(Archive<'a>),
    /// The stream of records.
    Xls(Vec<u8>),
}

pub fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06")
}

pub fn is_ole(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")
}

pub fn open(bytes: &[u8]) -> Result<Workbook<'_>, Fault> {
    if is_zip(bytes) {
        open_zip(bytes)
    } else if is_ole(bytes) {
        open_ole(bytes)
    } else {
        Err(Fault::NotASpreadsheet)
    }
}

fn open_zip(bytes: &[u8]) -> Result<Workbook<'_>, Fault> {
    // Counted by their signature, because opening the archive already takes memory for each.
    if memmem::find_iter(bytes, b"PK\x01\x02").count() > MAX_ENTRIES {
        return Err(Fault::TooLarge);
    }
    let archive = ZipArchive::new(Cursor::new(bytes))?;
    let names: Vec<String> =
        archive.file_names().flatten().map(|name| name.to_lowercase().replace('\\', "/")).collect();
    let has = |wanted: &str| names.iter().any(|name| name.trim_start_matches('/') == wanted);
    let has_ending = |ending: &str| names.iter().any(|name| name.ends_with(ending));

    if has("meta-inf/manifest.xml") || has("content.xml") {
        open_document(archive)
    } else if has("word/document.xml") {
        Err(Fault::Document)
    } else if has("xl/workbook.bin") {
        Err(Fault::Xlsb)
    } else if has("ppt/presentation.xml") {
        Err(Fault::NotASpreadsheet)
    } else if has("_rels/.rels") || has("xl/workbook.xml") {
        Ok(Workbook::Xlsx(archive))
    } else if has_ending(".iwa") || has_ending(".numbers/index.zip") || has("index.zip") {
        Err(Fault::AppleNumbers)
    } else {
        Err(Fault::Archive)
    }
}

/// Any of the OpenDocument formats.
fn open_document(mut archive: Archive) -> Result<Workbook, Fault> {
    let manifest = beginning(&mut archive, "META-INF/manifest.xml");
    let media_type = beginning(&mut archive, "mimetype");
    if manifest.contains("encryption-data") {
        Err(Fault::Password)
    } else if media_type.contains("opendocument.text") {
        Err(Fault::Document)
    } else if media_type.is_empty() || media_type.contains("opendocument.spreadsheet") {
        Ok(Workbook::Ods(archive))
    } else {
        Err(Fault::NotASpreadsheet)
    }
}

/// Returns nothing for an entry that is missing or unreadable. The cells do not depend on these.
fn beginning(archive: &mut Archive, name: &str) -> String {
    let mut bytes = Vec::new();
    if let Ok(entry) = archive.by_name(name) {
        entry.take(64 * 1024).read_to_end(&mut bytes).ok();
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

fn open_ole(bytes: &[u8]) -> Result<Workbook<'_>, Fault> {
    let mut file = cfb::CompoundFile::open(Cursor::new(bytes))?;
    // Excel 95 calls it "Book".
    if let Some(name) = ["Workbook", "Book"].into_iter().find(|name| file.is_stream(name)) {
        let mut stream = Vec::with_capacity(bytes.len());
        file.open_stream(name)?.take(bytes.len() as u64).read_to_end(&mut stream)?;
        Ok(Workbook::Xls(stream))
    } else if file.is_stream("EncryptedPackage") {
        // This is how an .xlsx file with a password is wrapped.
        Err(Fault::Password)
    } else if file.is_stream("WordDocument") {
        Err(Fault::Document)
    } else {
        Err(Fault::NotASpreadsheet)
    }
}
