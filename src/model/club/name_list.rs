//! Reads several usernames or addresses that were typed into one field.

use crate::model::message::{Message, message};

/// How many people one request adds or renews.
pub const MAX_AT_ONCE: usize = 100;

/// Returns each username or address once. Commas, semicolons and line breaks separate them, and an
/// address may be written as in a mail: `"Lee, Anna" <anna@uni.example>`.
///
/// No part of a person's name is ever returned: "Anna Lee" must not be taken for `anna` and `lee`.
pub fn parse(typed: &str) -> Result<Vec<&str>, Message> {
    let mut names: Vec<&str> = Vec::new();
    for line in typed.split(['\n', '\r']) {
        for name in names_on(without_label(line))? {
            if !names.iter().any(|known| known.eq_ignore_ascii_case(name)) {
                names.push(name);
            }
            if names.len() > MAX_AT_ONCE {
                return Err(message!("Add at most {max} people at a time.", max = MAX_AT_ONCE));
            }
        }
    }
    if names.is_empty() {
        return Err(message!("Enter a username or an address."));
    }
    Ok(names)
}

fn without_label(line: &str) -> &str {
    let is_label = |word: &str| ["to", "cc", "bcc"].contains(&word.trim().to_lowercase().as_str());
    line.split_once(':').filter(|(word, _)| is_label(word)).map_or(line, |(_, rest)| rest)
}

fn names_on(line: &str) -> Result<Vec<&str>, Message> {
    let entries = split_outside_quotes(line, ';');
    let has_semicolons = entries.len() > 1;
    let mut names = Vec::new();
    for entry in entries {
        let pieces = split_outside_quotes(entry, ',');
        let Some((last, earlier)) = pieces.split_last() else { continue };
        // Outlook writes `Lee, Anna <anna@uni.example>; …`, with no quotation marks.
        if has_semicolons
            && let Some(address) = bracketed(last)
            && earlier.iter().all(|piece| !piece.contains('@'))
        {
            names.push(address);
            continue;
        }

        let has_full_names = pieces.iter().any(|piece| bracketed(piece).is_some());
        for piece in pieces.into_iter().filter(|piece| !piece.is_empty()) {
            if let Some(address) = bracketed(piece) {
                names.push(address);
            } else if piece.split_whitespace().all(|word| word.contains('@')) {
                names.extend(piece.split_whitespace().map(without_mailto));
            } else if piece.contains(char::is_whitespace) {
                return Err(message!(
                    "“{piece}” is not a username or an address. Write an address alone, or as in a mail: Anna Lee <anna@uni.example>.",
                    piece
                ));
            } else if has_full_names {
                return Err(message!(
                    "“{piece}” could be a username, or a part of someone's name. Give a username a line of its own, or take the word out.",
                    piece
                ));
            } else {
                names.push(piece);
            }
        }
    }
    Ok(names)
}

/// Returns the address in `Anna Lee <anna@uni.example>`, unless another one stands before it.
fn bracketed(piece: &str) -> Option<&str> {
    let (name, address) = piece.strip_suffix('>')?.rsplit_once('<')?;
    let address = without_mailto(address.trim());
    let unquoted = name.rsplit('"').next().unwrap_or(name);
    let is_alone = !unquoted.contains('@') || unquoted.contains(address);
    (address.contains('@') && !name.contains('>') && is_alone).then_some(address)
}

fn without_mailto(word: &str) -> &str {
    word.strip_prefix("mailto:").unwrap_or(word)
}

/// Returns the trimmed pieces. A quotation mark that is never closed would swallow people, so the
/// marks count only if they come in pairs.
fn split_outside_quotes(text: &str, separator: char) -> Vec<&str> {
    let has_pairs = text.matches('"').count().is_multiple_of(2);
    let mut is_quoted = false;
    let is_cut = |letter| {
        is_quoted ^= has_pairs && letter == '"';
        letter == separator && !is_quoted
    };
    text.split(is_cut).map(str::trim).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::property_config;

    #[test]
    fn what_mail_programs_copy_is_read() {
        for typed in [
            r#"To: Anna Lee <a@x.example>, "O'Neil, Bo" <b@x.example>,"#,
            "Lee, Anna <a@x.example>; van der Berg, Bo <b@x.example>",
            "a@x.example <a@x.example>, Bo <mailto:b@x.example>",
            "a@x.example\tb@x.example",
        ] {
            assert_eq!(parse(typed), Ok(vec!["a@x.example", "b@x.example"]), "{typed}");
        }
    }

    #[test]
    fn nobody_is_guessed_or_dropped() {
        for typed in [
            "Lee, Anna <a@x.example>",
            "Anna <a@x.example> Bo <b@x.example>",
            "a@x.example Bo <b@x.example>",
            "Anna Lee <lee>",
        ] {
            assert!(parse(typed).is_err(), "{typed}");
        }
    }

    proptest! {
        #![proptest_config(property_config())]

        #[test]
        fn a_to_line_gives_its_addresses_and_no_part_of_a_name(
            people in prop::collection::btree_map("[a-z]{1,8}@x\\.example", "[A-Za-zé ,;'@]{0,12}", 1..9),
            separator in "[,;\n] ?",
        ) {
            let entries = people.iter().map(|(address, name)| format!("\"{name}\" <{address}>"));
            let typed = entries.collect::<Vec<_>>().join(&separator);
            prop_assert_eq!(parse(&typed), Ok(people.keys().map(String::as_str).collect()));
        }

        #[test]
        fn each_name_comes_back_once_whatever_separates_them(
            names in prop::collection::btree_set("[a-z0-9.@]{1,12}", 1..20),
            separator in " {0,2}[,;\r\n]{1,3} {0,2}",
        ) {
            let names: Vec<&str> = names.iter().map(String::as_str).collect();
            let once = names.join(&separator);
            let twice = format!("{once}{separator}{}", once.to_uppercase());
            prop_assert_eq!(parse(&twice), Ok(names));
        }

        #[test]
        fn a_full_name_is_never_split(first in "[A-Za-z]{1,9}", last in "[A-Za-z]{1,9}") {
            let typed = format!("mira, {first} {last}");
            prop_assert!(parse(&typed).is_err());
        }
    }
}
