//! What makes a password good enough: length and guessability, nothing else.

use crate::model::message::{Message, message};
use unicode_normalization::UnicodeNormalization;

pub const MAX_CHARS: usize = 1024;

/// Only so many characters are judged for guessability. The time that this takes grows fast with
/// length, and the verdict is settled well before.
const JUDGED_CHARS: usize = 64;

/// Keyboards differ in how they compose `é`; all spellings must give the same hash.
pub fn normalise(password: &str) -> String {
    password.nfkc().collect()
}

/// Refuses a password that is too short, too long or too easy to guess. `known` holds words that a
/// guesser would try first, such as the user's name.
pub fn judge(password: &str, min_chars: usize, known: &[String]) -> Result<(), Message> {
    let password = normalise(password);
    let length = password.chars().count();
    if length < min_chars {
        return Err(message!("Use at least {min} characters.", min = min_chars));
    }
    if length > MAX_CHARS {
        return Err(message!("Use at most {max} characters.", max = MAX_CHARS));
    }

    let head: String = password.chars().take(JUDGED_CHARS).collect();
    let known: Vec<&str> = known.iter().map(String::as_str).collect();
    if zxcvbn::zxcvbn(&head, &known).score() < zxcvbn::Score::Three {
        let problem = message!("This password is too easy to guess. Try a few unrelated words.");
        return Err(problem);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn guessability_counts_and_composition_does_not() {
        assert!(judge("walrus teacup gravel", 10, &[]).is_ok());
        for weak in ["P@ssw0rd123!", "qwertyuiop", "aaaaaaaaaaaaaaaaaaaa", "x7#kQ"] {
            assert!(judge(weak, 10, &[]).is_err(), "{weak}");
        }
    }

    #[test]
    fn the_users_own_address_is_guessable() {
        let address = "zuvilqa.brontek@example.org";
        assert!(judge(address, 10, &[]).is_ok());
        assert!(judge(address, 10, &[address.into()]).is_err());
    }
}
