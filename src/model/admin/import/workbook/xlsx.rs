//! Reads an .xlsx file with calamine, cell by cell: one far cell would make a whole range huge.

use std::collections::HashSet;

use calamine::{DataRef, NumberFormat, Reader, SheetType, SheetVisible, Xlsx};

use super::container::Archive;
use super::fault::Fault;
use super::grid::Grid;
use super::shown::{Formats, Shown, iso_day};
use super::survey;
use crate::model::admin::import::sheet::Sheet;

pub fn read(mut archive: Archive) -> Result<Vec<Sheet>, Fault> {
    survey::check(&mut archive)?;
    let mut workbook = Xlsx::new(archive.into_inner())?;
    let mut formats = Formats::new(workbook.has_1904_epoch());
    let mut grid = Grid::default();
    let mut names = HashSet::new();

    let sheets = workbook.sheets_metadata().to_vec();
    for sheet in sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet) {
        // calamine finds a sheet by its name, and would give the first one twice.
        if !names.insert(&sheet.name) {
            return Err(Fault::Damaged);
        }
        grid.begin_sheet(&sheet.name, sheet.visible != SheetVisible::Visible)?;
        let mut cells = workbook.worksheet_cells_reader(&sheet.name)?;
        while let Some((cell, style)) = cells.next_cell_with_style_id()? {
            let format = cells.styles().get(style).and_then(|style| style.number_format.as_ref());
            let (row, column) = cell.get_position();
            let shown = show(cell.get_value(), format, &mut formats)?;
            grid.put(row as usize + 1, column as usize, shown)?;
        }
    }
    grid.finish()
}

fn show(
    value: &DataRef,
    format: Option<&NumberFormat>,
    formats: &mut Formats,
) -> Result<Shown, Fault> {
    let id = format.and_then(|format| format.format_id).unwrap_or(0);
    let code = format.map(|format| format.format_code.as_str());
    Ok(match value {
        DataRef::Empty => Shown::default(),
        DataRef::SharedString(text) => Shown::text(*text),
        DataRef::String(text) | DataRef::DurationIso(text) => Shown::text(text),
        DataRef::Bool(value) => Shown::boolean(*value),
        DataRef::Error(error) => Shown::text(error.to_string()),
        DataRef::Int(number) => formats.show(*number as f64, id, code)?,
        DataRef::Float(number) => formats.show(*number, id, code)?,
        DataRef::DateTime(moment) => formats.show(moment.as_f64(), id, code)?,
        DataRef::DateTimeIso(iso) => {
            let shown = formats.serial(iso).map(|serial| formats.show(serial, id, code));
            match shown.transpose()? {
                Some(shown) if shown.day.is_some() => shown,
                _ => Shown { text: iso.clone(), day: iso_day(iso) },
            }
        }
    })
}
