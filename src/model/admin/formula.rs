//! Keeps text in a CSV file from being run as a spreadsheet formula.
//!
//! A spreadsheet shows a cell that starts with an apostrophe as text. Which separator it will split
//! the file at depends on its user's language, so a cell can start after any of them.

const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

const CELL_ENDS: [char; 6] = [',', ';', '\t', '|', '\n', '\r'];

/// Spaces and quotation marks before a formula do not stop every spreadsheet. Apostrophes count
/// too, so that `unescape` can tell those that were typed from the one that `escape` adds.
fn needs_apostrophe(piece: &str) -> bool {
    let is_skipped = |c: char| c.is_whitespace() || matches!(c, '"' | '\'');
    piece.trim_start_matches(is_skipped).starts_with(FORMULA_STARTS)
}

pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for piece in text.split_inclusive(CELL_ENDS) {
        if needs_apostrophe(piece) {
            escaped.push('\'');
        }
        escaped.push_str(piece);
    }
    escaped
}

/// Undoes `escape`.
pub fn unescape(cell: &str) -> String {
    let mut text = String::with_capacity(cell.len());
    for piece in cell.split_inclusive(CELL_ENDS) {
        match piece.strip_prefix('\'') {
            Some(rest) if needs_apostrophe(rest) => text.push_str(rest),
            _ => text.push_str(piece),
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn no_separator_starts_a_formula_and_the_text_comes_back(text in "[a=+@,;|\t\n\"' -]{0,12}") {
            let escaped = escape(&text);
            for cell in escaped.split([',', ';', '\t', '|', '\n']) {
                let cell = cell.trim_start_matches([' ', '"']);
                prop_assert!(!cell.starts_with(['=', '+', '-', '@']), "{escaped:?}");
            }
            prop_assert_eq!(unescape(&escaped), text);
        }
    }
}
