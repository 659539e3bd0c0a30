//! From the bytes of a file to its text.

use crate::model::message::{Message, message};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::{Report, WHOLE_FILE};

/// `label` names the encoding. Without it, a guess at a legacy one is noted in the report.
pub fn decode(bytes: &[u8], label: &str, report: &mut Report) -> Result<String, Message> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(message!("This is a spreadsheet or an archive, and not text."));
    }
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return Err(message!("This file is in UTF-32. Save it as UTF-8."));
    }

    let encoding = match Encoding::for_bom(bytes) {
        Some((marked, _)) => marked,
        None if label.is_empty() => guess(bytes, report)?,
        None => Encoding::for_label(label.as_bytes())
            .ok_or_else(|| message!("“{label}” is no known encoding. Try windows-1252.", label))?,
    };
    let (text, _, is_broken) = encoding.decode(bytes);
    // DOS programs end a file with Ctrl-Z, and some others pad it.
    let text = text
        .trim_end_matches(['\x1a', '\0'])
        .replace("\r\n", "\n")
        .replace('\r', "\n")
        .replace('\u{feff}', "");

    let is_not_text = |c| c == '\0' || (is_broken && c == char::REPLACEMENT_CHARACTER);
    if let Some(offset) = text.find(is_not_text) {
        return Err(message!(
            "Line {line} is not {encoding} text. Save the file as CSV in UTF-8.",
            line = line_at(text.as_bytes(), offset),
            encoding = encoding.name()
        ));
    }
    Ok(text)
}

fn line_at(bytes: &[u8], offset: usize) -> usize {
    bytes[..offset].split(|&byte| byte == b'\n').count()
}

fn guess(bytes: &[u8], report: &mut Report) -> Result<&'static Encoding, Message> {
    if let Some(encoding) = guess_utf_16(bytes) {
        return Ok(encoding);
    }
    let Err(error) = std::str::from_utf8(bytes) else { return Ok(UTF_8) };

    let beyond_ascii = || bytes.split(|&byte| byte == b'\n').filter(|line| !line.is_ascii());
    let utf_8_lines = beyond_ascii().filter(|line| std::str::from_utf8(line).is_ok()).count();
    let is_mostly_utf_8 = 2 * utf_8_lines >= beyond_ascii().count();
    if is_mostly_utf_8 {
        return Err(message!(
            "Line {line} is not UTF-8, though others are. Retype it, or name the file's encoding.",
            line = line_at(bytes, error.valid_up_to())
        ));
    }

    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    let encoding = detector.guess(None, Utf8Detection::Deny);

    let (first_line, ..) = encoding.decode(beyond_ascii().next().unwrap_or_default());
    // One cell and not the line, which may hold a password.
    let cell = first_line.split([',', ';', '\t', '|']).find(|cell| !cell.is_ascii());
    let sample: String = cell.unwrap_or_default().trim().chars().take(80).collect();
    let note = message!(
        "It was read as {encoding}, which gives “{sample}”. If that looks wrong, name its encoding.",
        encoding = encoding.name(),
        sample
    );
    report.note(WHOLE_FILE, note);
    Ok(encoding)
}

/// In UTF-16, every other byte of ASCII text is zero.
pub fn guess_utf_16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(1024)];
    for (encoding, first_zero) in [(UTF_16BE, 0), (UTF_16LE, 1)] {
        let every_other = head.iter().skip(first_zero).step_by(2);
        let zeros = every_other.filter(|&&byte| byte == 0).count();
        if zeros > head.len() / 4 {
            return Some(encoding);
        }
    }
    None
}
