//! Reads an .ods file. Each cell holds its value, and also the text that was shown for it.

use std::collections::HashSet;
use std::io::Read;

use quick_xml::events::{BytesStart, Event};

use super::container::Archive;
use super::fault::Fault;
use super::grid::Grid;
use super::shown::{Shown, general, iso_day, with_all_digits};
use super::xml::{Xml, attribute, characters};
use super::{MAX_CELL_BYTES, MAX_SHEETS, MAX_UNPACKED_BYTES};
use crate::model::admin::import::sheet::Sheet;

const MAX_STYLE_NAME_BYTES: usize = 1000;

pub fn read(mut archive: Archive) -> Result<Vec<Sheet>, Fault> {
    let mut xml = Xml::new(archive.by_name("content.xml")?, MAX_UNPACKED_BYTES);
    let mut grid = Grid::default();
    let mut style = String::new();
    let mut hiding_styles = HashSet::new();
    loop {
        let tag = match xml.next()? {
            Event::Start(tag) => tag,
            Event::End(tag) if tag.local_name().as_ref() == "document-content" => break,
            Event::Eof => return Err(Fault::Damaged),
            _ => continue,
        };
        match tag.local_name().as_ref() {
            "style" => style = attribute(&tag, "name").unwrap_or_default().into(),
            "table-properties" if attribute(&tag, "display").is_some_and(|it| it == "false") => {
                if hiding_styles.len() > MAX_SHEETS || style.len() > MAX_STYLE_NAME_BYTES {
                    return Err(Fault::TooLarge);
                }
                hiding_styles.insert(style.clone());
            }
            "table" => {
                let style = attribute(&tag, "style-name").unwrap_or_default();
                let name = attribute(&tag, "name").unwrap_or_default();
                grid.begin_sheet(&name, hiding_styles.contains(&*style))?;
                read_table(&mut xml, &mut grid)?;
            }
            // These hold tables that are not sheets.
            "dde-links" | "tracked-changes" => xml.skip()?,
            _ => {}
        }
    }
    xml.finish()?;
    grid.finish()
}

fn read_table(xml: &mut Xml<impl Read>, grid: &mut Grid) -> Result<(), Fault> {
    let mut line: usize = 1;
    loop {
        match xml.next()? {
            Event::Start(tag) => match tag.local_name().as_ref() {
                "table-row" => {
                    let count = count(&tag, "number-rows-repeated")?;
                    read_row(xml, grid, line)?;
                    grid.end_row(count)?;
                    line = line.saturating_add(count);
                }
                "table-rows" | "table-header-rows" | "table-row-group" => {}
                _ => xml.skip()?,
            },
            Event::End(tag) if tag.local_name().as_ref() == "table" => return Ok(()),
            Event::Eof => return Err(Fault::Damaged),
            _ => {}
        }
    }
}

fn read_row(xml: &mut Xml<impl Read>, grid: &mut Grid, line: usize) -> Result<(), Fault> {
    let mut column: usize = 0;
    loop {
        let tag = match xml.next()? {
            Event::Start(tag) => tag.into_owned(),
            Event::End(_) => return Ok(()),
            Event::Eof => return Err(Fault::Damaged),
            _ => continue,
        };
        if !matches!(tag.local_name().as_ref(), "table-cell" | "covered-table-cell") {
            xml.skip()?;
            continue;
        }
        let cell = show(&tag, read_paragraphs(xml)?)?;
        let end = column.saturating_add(count(&tag, "number-columns-repeated")?);
        // Empty cells are repeated up to the sheet's edge.
        let filled = if cell.is_blank() { column..column.saturating_add(1) } else { column..end };
        for column in filled {
            grid.put(line, column, cell.clone())?;
        }
        column = end;
    }
}

/// Reads to the end of a cell. Comments and drawings have paragraphs too, which are left out.
fn read_paragraphs(xml: &mut Xml<impl Read>) -> Result<Option<String>, Fault> {
    let mut text: Option<String> = None;
    loop {
        match xml.next()? {
            Event::Start(tag) if matches!(tag.local_name().as_ref(), "p" | "h") => {
                if let Some(text) = &mut text {
                    text.push('\n');
                }
                read_paragraph(xml, text.get_or_insert_default())?;
            }
            Event::Start(_) => xml.skip()?,
            Event::End(_) => return Ok(text),
            Event::Eof => return Err(Fault::Damaged),
            _ => {}
        }
    }
}

fn read_paragraph(xml: &mut Xml<impl Read>, text: &mut String) -> Result<(), Fault> {
    let mut depth = 1;
    while depth > 0 {
        match xml.next()? {
            Event::Start(tag) => {
                match tag.local_name().as_ref() {
                    "s" => text.push_str(&" ".repeat(count(&tag, "c")?.min(MAX_CELL_BYTES))),
                    "tab" => text.push('\t'),
                    "line-break" => text.push('\n'),
                    "annotation" | "note" | "ruby-text" | "frame" => {
                        xml.skip()?;
                        continue;
                    }
                    _ => {}
                }
                depth += 1;
            }
            Event::End(_) => depth -= 1,
            Event::Eof => return Err(Fault::Damaged),
            other => text.push_str(&characters(&other)?),
        }
        // Only to bound the memory. `Grid` refuses a shorter cell, and can say where it is.
        if text.len() > 8 * MAX_CELL_BYTES {
            return Err(Fault::TooLarge);
        }
    }
    Ok(())
}

fn show(cell: &BytesStart, paragraphs: Option<String>) -> Result<Shown, Fault> {
    let value = |name| attribute(cell, name).unwrap_or_default();
    let kind = value("value-type");
    if kind.is_empty() && paragraphs.is_none() && !value("formula").is_empty() {
        return Err(Fault::Uncalculated);
    }
    // Programs that only export may leave the text out, and a narrow column shows ###.
    let is_overflow = |text: &str| kind != "string" && text.starts_with("###");
    let text = paragraphs.filter(|text| !is_overflow(text));

    Ok(match &*kind {
        "boolean" => Shown::boolean(matches!(&*value("boolean-value"), "true" | "1")),
        "date" => {
            let iso = value("date-value");
            Shown { day: iso_day(&iso), text: text.unwrap_or_else(|| iso.into()) }
        }
        "float" | "percentage" | "currency" => Shown::text(match (text, value("value").parse()) {
            (Some(text), Ok(number)) => with_all_digits(text, number),
            (None, Ok(number)) => general(number),
            (text, _) => text.unwrap_or_default(),
        }),
        "time" => Shown::text(text.unwrap_or_else(|| value("time-value").into())),
        _ => Shown::text(text.unwrap_or_else(|| value("string-value").into())),
    })
}

fn count(tag: &BytesStart, name: &str) -> Result<usize, Fault> {
    let Some(text) = attribute(tag, name) else { return Ok(1) };
    let count: u32 = text.trim().parse().map_err(|_| Fault::Damaged)?;
    Ok(count.max(1) as usize)
}
