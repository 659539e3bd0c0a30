//! Reads several usernames or addresses that were typed into one field.

use crate::model::message::{Message, message};
use crate::model::to_line;

/// How many people one request adds or renews.
pub const MAX_AT_ONCE: usize = 100;

/// Returns each username or address once. Commas, semicolons and line breaks separate addresses, and
/// one may be written as in a mail: `"Lee, Anna" <anna@uni.example>`.
///
/// No part of a person's name is ever returned: "Lee, Anna" must not be taken for `lee` and `anna`.
/// So a username has a line of its own, in a text with no `Name <address>`.
pub fn parse(typed: &str) -> Result<Vec<&str>, Message> {
    let mut names: Vec<&str> = Vec::new();
    // A mail program may break a line anywhere in a name.
    let has_full_names = typed.contains('<');
    for line in typed.split(['\n', '\r']) {
        for name in names_on(line)? {
            if !name.contains('@') {
                require_username(name, line, has_full_names)?;
            }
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
    let is_from_outlook = line.contains(';');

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
        if !is_from_outlook && let Some(word) = before_comma {
            return Err(among_full_names(word));
        }
        names.push(name);
    }
    Ok(names)
}

/// Refuses a word that could be a part of someone's name.
fn require_username(word: &str, line: &str, has_full_names: bool) -> Result<(), Message> {
    if has_full_names {
        return Err(among_full_names(word));
    }
    if line.trim() != word {
        return Err(message!(
            "“{word}” could be a username, or a part of someone's name. Give each username a line of its own, with no comma, or use their address.",
            word
        ));
    }
    let fits_in_a_name = |c: char| c.is_alphabetic() || matches!(c, '-' | '\'');
    if word.starts_with(char::is_uppercase) && word.chars().all(fits_in_a_name) {
        return Err(message!(
            "“{word}” looks like someone's name. Use their address. If it is a username, write it in small letters.",
            word
        ));
    }
    Ok(())
}

fn among_full_names(word: &str) -> Message {
    message!(
        "“{word}” could be a username, or a part of someone's name. Take the word out, or use an address in its place.",
        word
    )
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
        for typed in [
            "Lee, Anna <a@x.example>",
            "a@x.example Bo <b@x.example>",
            "Anna Lee <lee>",
            "ray, bob <b@x.example>; lee,\n anna <a@x.example>",
            "anna\nlee <a@x.example>",
            "anna; Bob Ray <b@x.example>",
            "lee, anna",
            "lee,\nanna",
            "anna\tlee\ta@x.example",
            "Anna\na@x.example",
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
        fn each_address_comes_back_once_whatever_separates_them(
            names in prop::collection::btree_set("[a-z0-9.]{1,12}@x", 1..20),
            separator in " {0,2}[,;\r\n]{1,3} {0,2}",
        ) {
            let names: Vec<&str> = names.iter().map(String::as_str).collect();
            let once = names.join(&separator);
            let twice = format!("{once}{separator}{}", once.to_uppercase());
            prop_assert_eq!(parse(&twice), Ok(names));
        }

        #[test]
        fn usernames_are_read_one_on_each_line(
            names in prop::collection::btree_set("[a-z0-9.@]{1,12}", 1..20),
            separator in " ?[\r\n]{1,3} ?",
        ) {
            let names: Vec<&str> = names.iter().map(String::as_str).collect();
            let typed = names.join(&separator);
            prop_assert_eq!(parse(&typed), Ok(names));
        }

        #[test]
        fn a_to_line_gives_only_addresses_wherever_it_is_broken(
            typed in "([a-z]{1,4}[,; \n]{1,2}){1,3}<a@x>[,;\n ]{1,2}([a-z]{1,4}[,; \n]{1,2}){0,3}",
        ) {
            prop_assert!(parse(&typed).unwrap_or_default().iter().all(|name| *name == "a@x"));
        }

        #[test]
        fn a_full_name_is_never_split(first in "[A-Za-z]{1,9}", last in "[A-Za-z]{1,9}") {
            let typed = format!("mira, {first} {last}");
            prop_assert!(parse(&typed).is_err());
        }
    }
}
