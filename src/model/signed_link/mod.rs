//! The text that a signed link's signatures cover.
//!
//! Third parties compute it with Python's `urlencode`, so ours must match that byte for byte.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Map, Value};

/// The fields of a link, in the order in which they are signed.
pub const FIELDS: [&str; 5] =
    ["client_id", "third_party_app", "privacy_link", "username", "callback_url"];

/// Python keeps `~` and encodes `*`. The `url` crate does the reverse.
const ENCODED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~').remove(b' ');

/// Writes the fields as Python's `urllib.parse.urlencode` does.
pub fn urlencode(fields: &Map<String, Value>) -> String {
    let encode = |text: &str| utf8_percent_encode(text, ENCODED).to_string().replace(' ', "+");
    let pair = |(name, value): (&String, &Value)| {
        let value = match value {
            Value::String(text) => encode(text),
            Value::Null => "None".into(),
            Value::Bool(true) => "True".into(),
            Value::Bool(false) => "False".into(),
            other => encode(&other.to_string()),
        };
        format!("{}={value}", encode(name))
    };
    fields.iter().map(pair).collect::<Vec<_>>().join("&")
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn it_decodes_to_what_went_in(value in "(\\PC|[ ~*+%&=]){0,20}") {
            let encoded = urlencode(&Map::from_iter([("a".to_owned(), value.as_str().into())]));
            prop_assert!(!encoded.contains(['*', ' ', '&']) && !encoded.contains("%7E"));
            prop_assert_eq!(url::form_urlencoded::parse(encoded.as_bytes()).next().unwrap().1, value);
        }
    }
}
