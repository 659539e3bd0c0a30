//! Reads a code as a phone's keyboard may have typed it.

use unicode_normalization::UnicodeNormalization;

/// The zeros of the scripts whose keyboards type digits of their own. One to nine follow each.
const ZEROS: &str = "٠۰०০੦૦୦௦౦೦൦๐໐༠၀០";

/// Returns the code's digits and letters, in ASCII capitals. Spaces, dashes and all else are left
/// out.
pub fn plain(typed: &str) -> String {
    // NFKC turns full-width digits and letters into plain ones.
    typed.nfkc().filter_map(to_ascii).collect()
}

fn to_ascii(sign: char) -> Option<char> {
    if sign.is_ascii_alphanumeric() {
        return Some(sign.to_ascii_uppercase());
    }
    ascii_digit(sign)
}

/// Returns the ASCII digit for a digit of another script.
fn ascii_digit(sign: char) -> Option<char> {
    ZEROS.chars().find_map(|zero| {
        let value = u32::from(sign).checked_sub(zero.into())?;
        char::from_digit(value, 10)
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn any_keyboard_types_the_same_code() {
        for typed in ["1209 ab", "１２０９\u{3000}ａＢ", "١٢٠٩-ab", "۱۲۰۹ab", "\u{200e}१२०९ ab\n"]
        {
            assert_eq!(plain(typed), "1209AB", "{typed}");
        }
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn each_script_keeps_the_digits(code in "[0-9]{1,8}", script in 0..ZEROS.chars().count()) {
            let zero = u32::from(ZEROS.chars().nth(script).unwrap());
            let own = |digit: char| char::from_u32(zero + digit.to_digit(10).unwrap()).unwrap();
            let typed: String = code.chars().map(own).collect();
            prop_assert!(typed.chars().all(char::is_numeric));
            prop_assert_eq!(plain(&typed), code);
        }
    }
}
