//! From the bytes of a file to its text.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::Report;

/// `label` names the encoding. Without it, a guess at a legacy one is noted in the report.
pub fn decode(bytes: &[u8], label: &str, report: &mut Report) -> Result<String, String> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err("This is a spreadsheet or an archive. Save it as CSV first.".into());
    }
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return Err("This file is in UTF-32. Save it as UTF-8.".into());
    }
    let encoding = match Encoding::for_bom(bytes) {
        Some((marked, _)) => marked,
        None if label.is_empty() => guess(bytes, report)?,
        None => Encoding::for_label(label.as_bytes())
            .ok_or(format!("“{label}” is no known encoding. Try windows-1252."))?,
    };
    let (text, _, is_broken) = encoding.decode(bytes);
    // DOS programs end a file with Ctrl-Z, and some others pad it.
    let text = text
        .trim_end_matches(['\x1a', '\0'])
        .replace("\r\n", "\n")
        .replace('\r', "\n")
        .replace('\u{feff}', "");
    match text.find(|c| c == '\0' || (is_broken && c == char::REPLACEMENT_CHARACTER)) {
        Some(at) => Err(format!(
            "Line {} is not {} text. Save the file as CSV in UTF-8.",
            line_at(text.as_bytes(), at),
            encoding.name()
        )),
        None => Ok(text),
    }
}

fn line_at(bytes: &[u8], offset: usize) -> usize {
    bytes[..offset].split(|&byte| byte == b'\n').count()
}

fn guess(bytes: &[u8], report: &mut Report) -> Result<&'static Encoding, String> {
    let head = &bytes[..bytes.len().min(1024)];
    for (encoding, first) in [(UTF_16BE, 0), (UTF_16LE, 1)] {
        if head.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count() > head.len() / 4 {
            return Ok(encoding);
        }
    }
    let Err(error) = std::str::from_utf8(bytes) else { return Ok(UTF_8) };
    let beyond_ascii = || bytes.split(|&byte| byte == b'\n').filter(|line| !line.is_ascii());
    if 2 * beyond_ascii().filter(|line| std::str::from_utf8(line).is_ok()).count()
        >= beyond_ascii().count()
    {
        let line = line_at(bytes, error.valid_up_to());
        return Err(format!(
            "Line {line} is not UTF-8, though others are. Retype it, or name the file's encoding."
        ));
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    let encoding = detector.guess(None, Utf8Detection::Deny);
    let sample: String = encoding
        .decode(beyond_ascii().next().unwrap_or_default())
        .0
        .trim()
        .chars()
        .take(80)
        .collect();
    report.note(
        "the file",
        format!(
            "It was read as {}, which gives “{sample}”. If that looks wrong, name its encoding.",
            encoding.name()
        ),
    );
    Ok(encoding)
}
