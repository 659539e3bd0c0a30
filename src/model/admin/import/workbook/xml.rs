//! Reads the XML of a zip entry as a stream, in little memory whatever it unpacks to.

use std::borrow::Cow;
use std::io::{self, BufReader, Read, Take};

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::fault::Fault;

/// Of one tag, or one run of text.
const MAX_EVENT_BYTES: u64 = 4 * 1024 * 1024;
const MAX_DEPTH: usize = 200;

pub struct Xml<R> {
    /// The inner limit is that of the entry, and the outer that of the event.
    reader: Reader<Take<BufReader<Take<R>>>>,
    buffer: Vec<u8>,
    max_bytes: u64,
    depth: usize,
}

impl<R: Read> Xml<R> {
    /// `max_bytes` limits what really comes out of the entry, whatever size it declares.
    pub fn new(entry: R, max_bytes: u64) -> Self {
        let mut reader = Reader::from_reader(BufReader::new(entry.take(max_bytes + 1)).take(0));
        // As lenient as calamine, so that `survey` sees all that calamine will.
        let config = reader.config_mut();
        config.expand_empty_elements = true;
        config.check_end_names = false;
        config.allow_unmatched_ends = true;
        Self { reader, buffer: Vec::new(), max_bytes, depth: 0 }
    }

    pub fn next(&mut self) -> Result<Event<'_>, Fault> {
        self.buffer.clear();
        self.reader.get_mut().set_limit(MAX_EVENT_BYTES);
        let event = self.reader.read_event_into(&mut self.buffer);
        match event {
            Ok(Event::Start(_)) => self.depth += 1,
            Ok(Event::End(_)) => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        let source = self.reader.get_ref();
        if source.limit() == 0 || source.get_ref().get_ref().limit() == 0 || self.depth > MAX_DEPTH
        {
            return Err(Fault::TooLarge);
        }
        Ok(event?)
    }

    /// Passes over the rest of the element that has just begun.
    pub fn skip(&mut self) -> Result<(), Fault> {
        let depth = self.depth;
        while self.depth >= depth {
            if matches!(self.next()?, Event::Eof) {
                return Err(Fault::Damaged);
            }
        }
        Ok(())
    }

    /// Reads to the end, where the checksum is tested, and returns the unpacked size.
    pub fn finish(self) -> Result<u64, Fault> {
        let mut entry = self.reader.into_inner().into_inner().into_inner();
        io::copy(&mut entry, &mut io::sink())?;
        match entry.limit() {
            0 => Err(Fault::TooLarge),
            left => Ok(self.max_bytes + 1 - left),
        }
    }
}

/// Finds an attribute by its name without the prefix.
pub fn attribute<'a>(tag: &'a BytesStart, name: &str) -> Option<Cow<'a, str>> {
    let mut attributes = tag.attributes();
    // The check for repeated names is slow on a tag with very many.
    attributes.with_checks(false);
    let mut attributes = attributes.map_while(Result::ok);
    let found = attributes.find(|attribute| attribute.key.local_name().as_ref() == name)?;
    found.normalized_value(XmlVersion::Implicit1_0).ok()
}

/// Returns the characters that an event stands for, which for most is none.
pub fn characters<'a>(event: &Event<'a>) -> Result<Cow<'a, str>, Fault> {
    Ok(match event {
        Event::Text(text) => text.xml10_content(),
        Event::CData(text) => text.xml10_content(),
        Event::GeneralRef(name) => match name.resolve_char_ref()? {
            Some(character) => character.to_string().into(),
            None => quick_xml::escape::resolve_xml_entity(name).ok_or(Fault::Damaged)?.into(),
        },
        _ => "".into(),
    })
}
