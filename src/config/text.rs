//! Reads the operator's files as text, however an editor or a shell has saved them.
//!
//! Nothing is guessed: a wrong guess at a code page would change a password without a word.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{bail, ensure};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8};

use crate::model::admin::import::text::guess_utf_16;

const MAX_SETTINGS_KIB: u64 = 1024;

const MAX_SECRET_KIB: u64 = 64;

/// What stands in decoded text for bytes that made no sense.
const UNREADABLE: char = char::REPLACEMENT_CHARACTER;

pub fn settings(path: &Path) -> anyhow::Result<String> {
    let bytes = read(path, MAX_SETTINGS_KIB)?;
    let Decoded { text, is_broken } = decode(&bytes)?;
    if is_broken && let Some(line) = first_unreadable_setting(&text) {
        bail!(
            "line {line} is not UTF-8. Save the file as UTF-8 in your editor, or convert it. \
             If it is in {0}, as it seems to be, this prints it as UTF-8: iconv -f {0} -t UTF-8 {1}",
            likely_code_page(&bytes),
            path.display()
        );
    }
    if let Some(line) = line_with_lookalike(&text) {
        bail!(
            "line {line} has a curly quote or a no-break space, as text from a web page often has. \
             Type its quotes and spaces again"
        );
    }
    Ok(text)
}

/// Returns the file's one line, without its ending or the space that Windows' `echo` adds.
pub fn secret(path: &Path) -> anyhow::Result<String> {
    let Decoded { text, is_broken } = decode(&read(path, MAX_SECRET_KIB)?)?;
    ensure!(!is_broken, "it is not UTF-8 text; save it as UTF-8");
    let line = text.trim();
    ensure!(!line.is_empty(), "it is empty");
    ensure!(!line.contains('\n'), "it has several lines; it must hold the value and nothing else");
    Ok(line.to_owned())
}

fn read(path: &Path, max_kib: u64) -> anyhow::Result<Vec<u8>> {
    let max_bytes = max_kib * 1024;
    let mut bytes = Vec::new();
    File::open(path)?.take(max_bytes + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= max_bytes, "it is larger than {max_kib} KiB");
    Ok(bytes)
}

struct Decoded {
    text: String,
    is_broken: bool,
}

fn decode(bytes: &[u8]) -> anyhow::Result<Decoded> {
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
    let encoding = marked.or_else(|| guess_utf_16(bytes)).unwrap_or(UTF_8);
    let (text, _, is_broken) = encoding.decode(bytes);

    // DOS programs end a file with Ctrl-Z.
    let text = text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n");
    ensure!(
        !text.contains('\0'),
        "it is not text in UTF-8 or UTF-16; save it as plain text in UTF-8"
    );
    Ok(Decoded { text, is_broken })
}

/// Returns the number of the first line that has unreadable bytes outside a comment.
fn first_unreadable_setting(text: &str) -> Option<usize> {
    let numbered = (1..).zip(text.lines());
    let mut suspects = numbered.filter(|(_, line)| line.contains(UNREADABLE));
    // Only the parser can tell a comment from a "#" in a value. So if it cannot read the file, or
    // finds such bytes in a value, some line must be blamed.
    let is_harmless = |toml: &str| {
        toml.parse::<toml::Table>().is_ok_and(|table| !table.to_string().contains(UNREADABLE))
    };
    if is_harmless(text) {
        return None;
    }
    let first = suspects.clone().next();
    suspects.find(|(_, line)| !is_harmless(line)).or(first).map(|(number, _)| number)
}

/// Returns the number of the line that the parser stops at, if it only looks right.
fn line_with_lookalike(text: &str) -> Option<usize> {
    let position = text.parse::<toml::Table>().err()?.span()?.start;
    let lines_before = text.get(..position)?.matches('\n').count();
    let line = text.lines().nth(lines_before)?;
    line.contains(['\u{a0}', '“', '”', '‘', '’']).then_some(lines_before + 1)
}

fn likely_code_page(bytes: &[u8]) -> &'static str {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    detector.guess(None, Utf8Detection::Deny).name()
}
