//! Reads several usernames or addresses that were typed into one field.

use crate::model::message::{Message, message};
use crate::model::to_line;

/// How many people one request adds or renews.
pub const MAX_AT_ONCE: usize = 100;

/// Returns each username or address once. Commas, semicolons and line breaks separate them, and an
/// address may be written as in a mail: `"Lee, Anna" <anna@uni.example>`.
///
/// No part of a person's name is ever returned: "Anna Lee" must not be taken for `anna` and `lee`.
pub fn parse(typed: &str) -> Result<Vec<&str>, Message> {
    let mut names: Vec<&str> = Vec::new();
    for line in typed.split(['\n', '\r']) {
        for name in names_on(line)? {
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

fn names_on(line: &str) -> Result<Vec<&str>, Message> {
    let entries = to_line::entries(line);
    // Only Outlook writes `Lee, Anna <anna@uni.example>`, and it puts semicolons between people.
    let has_semicolons = line.contains(';');
    let has_full_names = !has_semicolons && line.contains('<');

    let mut names = Vec::new();
    for entry in entries {
        let (full_name, name) = to_line::split_name(entry);
        let is_address = name.contains('@');
        if name.contains(char::is_whitespace) || !(is_address || full_name.is_empty()) {
            return Err(message!(
                "“{entry}” is not a username or an address. Write an address alone, or as in a mail: Anna Lee <anna@uni.example>.",
                entry
            ));
        }
        let before_comma =
            entry.split_once(',').map(|(word, _)| word).filter(|word| !word.contains('"'));
        let lone_word = if is_address { before_comma } else { Some(name) };
        if has_full_names && let Some(word) = lone_word {
            return Err(message!(
                "“{word}” could be a username, or a part of someone's name. Give a username a line of its own, or take the word out.",
                word
            ));
        }
        names.push(name);
    }
    Ok(names)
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
            "Anna <a@x.example> Bo <b@x.example>",
        ] {
            assert_eq!(parse(typed), Ok(vec!["a@x.example", "b@x.example"]), "{typed}");
        }
    }

    #[test]
    fn nobody_is_guessed_or_dropped() {
        for typed in ["Lee, Anna <a@x.example>", "a@x.example Bo <b@x.example>", "Anna Lee <lee>"] {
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
