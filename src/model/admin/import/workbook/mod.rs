//! Reads .xlsx, .xls and .ods files, with each cell as the spreadsheet shows it.
//!
//! `xlsx`, `xls` and `ods` find the cells, `shown` turns numbers into text, and `grid` gathers the
//! rows within the limits. `container` tells the formats apart.

mod biff;
mod container;
mod fault;
mod grid;
mod ods;
mod shown;
mod survey;
#[cfg(test)]
mod tests;
mod xls;
mod xlsx;
mod xml;

use std::panic::catch_unwind;

use super::MAX_FILE_BYTES;
use super::sheet::Sheet;
use crate::model::message::Message;
use container::Workbook;
use fault::Fault;

const MAX_SHEETS: usize = 200;

/// Of the XML in an .xlsx or .ods file, which is read as a stream.
const MAX_UNPACKED_BYTES: u64 = 256 * 1024 * 1024;

/// Of all cells together: as much as a CSV file can hold.
const MAX_TEXT_BYTES: usize = MAX_FILE_BYTES;

/// Excel's own limit is 32,767 characters.
const MAX_CELL_BYTES: usize = 128 * 1024;

/// Whether `read` is the one to read the file, or to say what else it is.
pub fn is_workbook(bytes: &[u8]) -> bool {
    container::is_zip(bytes) || container::is_ole(bytes)
}

/// Returns every worksheet, empty ones too, in the workbook's order.
pub fn read(bytes: &[u8]) -> Result<Vec<Sheet>, Message> {
    // Four other crates see the file, and none of them promises not to panic.
    catch_unwind(|| sheets(bytes)).unwrap_or(Err(Fault::Damaged)).map_err(Fault::message)
}

fn sheets(bytes: &[u8]) -> Result<Vec<Sheet>, Fault> {
    if bytes.len() > MAX_FILE_BYTES {
        return Err(Fault::TooLarge);
    }
    let sheets = match container::open(bytes)? {
        Workbook::Xlsx(archive) => xlsx::read(archive),
        Workbook::Ods(archive) => ods::read(archive),
        Workbook::Xls(stream) => xls::read(&stream),
    }?;
    if sheets.is_empty() {
        return Err(Fault::NoSheets);
    }
    Ok(sheets)
}
