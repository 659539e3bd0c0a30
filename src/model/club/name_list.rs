//! Reads several usernames or addresses that were typed into one field.

use crate::model::message::{Message, message};

/// How many people one request adds or renews.
pub const MAX_AT_ONCE: usize = 100;

/// Returns each name once. Commas, semicolons and line breaks separate them.
///
/// A space does not: "Anna Lee" must never be taken for the two users `anna` and `lee`.
pub fn parse(typed: &str) -> Result<Vec<&str>, Message> {
    let mut names: Vec<&str> = Vec::new();
    for name in typed.split([',', ';', '\n', '\r']).map(str::trim) {
        if name.contains(char::is_whitespace) {
            return Err(message!(
                "“{name}” is not a username or an address. Put one on each line, without the person's name.",
                name
            ));
        }
        if !name.is_empty() && !names.iter().any(|known| known.eq_ignore_ascii_case(name)) {
            names.push(name);
        }
        if names.len() > MAX_AT_ONCE {
            return Err(message!("Add at most {max} people at a time.", max = MAX_AT_ONCE));
        }
    }
    if names.is_empty() {
        return Err(message!("Enter a username or an address."));
    }
    Ok(names)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::property_config;

    proptest! {
        #![proptest_config(property_config())]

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
