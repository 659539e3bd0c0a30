//! Why a workbook cannot be read, and what to do about it.

use super::MAX_SHEETS;
use crate::model::admin::import::MAX_ROWS;
use crate::model::admin::import::sheet::MAX_COLUMNS;
use crate::model::message::{Message, message};

#[derive(Debug, PartialEq)]
pub enum Fault {
    Damaged,
    Password,
    Document,
    AppleNumbers,
    Xlsb,
    Archive,
    NotASpreadsheet,
    NoSheets,
    Uncalculated,
    TooLarge,
    TooManySheets,
    TooManyRows,
    TooWide { sheet: String, line: usize },
    LongCell { sheet: String, line: usize },
}

impl Fault {
    pub fn message(self) -> Message {
        match self {
            Self::Damaged => message!(
                "The file is damaged or cut short. Download it again, or open it in a spreadsheet program and save a new copy."
            ),
            Self::Password => message!(
                "The file is protected by a password. Open it and save a copy without the password."
            ),
            Self::Document => message!(
                "This is a text document, not a spreadsheet. Copy the list into a spreadsheet, and save that as .xlsx or CSV."
            ),
            Self::AppleNumbers => message!(
                "This is a file from Apple Numbers or Pages. Open the list in Numbers, and export it to Excel or CSV."
            ),
            Self::Xlsb => message!(
                "This is an Excel binary workbook (.xlsb). Open it and save it as .xlsx or CSV."
            ),
            Self::Archive => message!(
                "This is a zip archive, not a spreadsheet. Unpack it and use the list that is inside."
            ),
            Self::NotASpreadsheet => message!(
                "This file is not a spreadsheet. Save the list as .xlsx, .xls, .ods or CSV."
            ),
            Self::NoSheets => {
                message!("The workbook has no sheet with cells. Check that it is the right file.")
            }
            Self::Uncalculated => message!(
                "The workbook has formulas that were saved without their results. Open it in a spreadsheet program and save it again."
            ),
            Self::TooLarge => message!(
                "The workbook is too large once it is unpacked. Save only the sheet with the members, as CSV."
            ),
            Self::TooManySheets => message!(
                "The workbook has more than {max} sheets. Copy the sheet with the members into a new workbook.",
                max = MAX_SHEETS
            ),
            Self::TooManyRows => message!(
                "The workbook has more than {max} rows in all its sheets. Split it.",
                max = MAX_ROWS
            ),
            Self::TooWide { sheet, line } => message!(
                "Row {line} of the sheet “{sheet}” has something beyond the first {max} columns. Delete it and save the file again.",
                line,
                sheet,
                max = MAX_COLUMNS
            ),
            Self::LongCell { sheet, line } => message!(
                "A cell in row {line} of the sheet “{sheet}” is too long. Shorten it and save the file again.",
                line,
                sheet
            ),
        }
    }
}

/// Files are read from memory, so the bytes are to blame.
impl From<std::io::Error> for Fault {
    fn from(_: std::io::Error) -> Self {
        Self::Damaged
    }
}

impl From<zip::result::ZipError> for Fault {
    fn from(_: zip::result::ZipError) -> Self {
        Self::Damaged
    }
}

impl From<quick_xml::Error> for Fault {
    fn from(_: quick_xml::Error) -> Self {
        Self::Damaged
    }
}

impl From<calamine::XlsxError> for Fault {
    fn from(_: calamine::XlsxError) -> Self {
        Self::Damaged
    }
}
