//! Looks through an .xlsx file before calamine does, which has no limits of its own.
//!
//! Every entry is looked at, since the file itself says which one plays which part.

use std::io::Read;

use quick_xml::events::{BytesStart, Event};

use super::container::Archive;
use super::fault::Fault;
use super::xml::{Xml, attribute};
use super::{MAX_SHEETS, MAX_UNPACKED_BYTES};

/// Roughly what calamine may keep of one entry.
const MAX_KEPT_BYTES: usize = 96 * 1024 * 1024;

/// Each sheet gets a copy of its relationship's target.
const MAX_RELATIONSHIP_BYTES: usize = 64 * 1024;

/// Many sheets can name the same entry, which is then unpacked for each.
const MAX_REREAD_BYTES: u64 = 8 * MAX_UNPACKED_BYTES;

pub fn check(archive: &mut Archive) -> Result<(), Fault> {
    let mut left = MAX_UNPACKED_BYTES;
    let mut largest = 0;
    let mut sheets = 0;
    for index in 0..archive.len() {
        let mut xml = Xml::new(archive.by_index(index)?, left);
        sheets = sheets.max(Tally::of(&mut xml)?.sheets);
        let size = xml.finish()?;
        left -= size;
        largest = largest.max(size);
    }
    if sheets as u64 * largest > MAX_REREAD_BYTES {
        return Err(Fault::TooLarge);
    }
    Ok(())
}

#[derive(Default)]
struct Tally {
    sheets: usize,
    styles: usize,
    kept_bytes: usize,
    longest_event: usize,
    /// Whether the present cell is marked as a formula's text, which may rightly be empty.
    is_text_result: bool,
    awaits_result: bool,
    is_in_value: bool,
}

impl Tally {
    fn of(xml: &mut Xml<impl Read>) -> Result<Self, Fault> {
        let mut tally = Self::default();
        loop {
            match xml.next() {
                // Pictures are not XML. Where it matters, calamine stops at the same place.
                Ok(Event::Eof) | Err(Fault::Damaged) => return Ok(tally),
                Ok(event) => tally.add(&event)?,
                Err(fault) => return Err(fault),
            }
        }
    }

    fn add(&mut self, event: &Event) -> Result<(), Fault> {
        self.longest_event = self.longest_event.max(event.len());
        match event {
            Event::Start(tag) => self.begin(tag)?,
            // calamine would give an empty cell, and an end date that is missing means "for good".
            Event::End(tag) if self.awaits_result && tag.local_name().as_ref() == "c" => {
                return Err(Fault::Uncalculated);
            }
            Event::End(_) => self.is_in_value = false,
            _ => {
                self.kept_bytes += event.len();
                self.awaits_result &= !self.is_in_value;
            }
        }
        // Each style gets a copy of its number format and of its font's name.
        let copies = self.styles.saturating_mul(self.longest_event);
        if self.kept_bytes.saturating_add(copies) > MAX_KEPT_BYTES {
            return Err(Fault::TooLarge);
        }
        Ok(())
    }

    fn begin(&mut self, tag: &BytesStart) -> Result<(), Fault> {
        match tag.local_name().as_ref() {
            "c" => {
                self.is_text_result = attribute(tag, "t").is_some_and(|kind| kind == "str");
                self.awaits_result = false;
            }
            "f" => self.awaits_result = !self.is_text_result,
            "v" => self.is_in_value = true,
            "is" => self.awaits_result = false,
            "si" => self.kept_bytes += 48,
            "xf" => {
                self.styles += 1;
                self.kept_bytes += 400;
            }
            "Relationship" if tag.len() > MAX_RELATIONSHIP_BYTES => return Err(Fault::TooLarge),
            "Relationship" | "definedName" | "numFmt" | "font" | "name" | "fill" | "border" => {
                self.kept_bytes += 200 + tag.len();
            }
            "sheet" if self.sheets == MAX_SHEETS => return Err(Fault::TooManySheets),
            "sheet" => {
                self.sheets += 1;
                self.kept_bytes += 2 * tag.len();
            }
            _ => {}
        }
        Ok(())
    }
}
