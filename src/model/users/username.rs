//! Which usernames are valid, and which of them users may not choose for themselves.

use crate::model::message::{Message, message};
use crate::model::problems::is_plain_name;

const MAX_LEN: usize = 40;

/// A suggested name is this much shorter than the limit, so that a number can be added.
const ROOM_FOR_NUMBER: usize = 8;

/// Ids are at least this many hexadecimal digits.
const ID_LEN: usize = 24;

/// Names that programs, or people, take for someone in charge.
pub const BUILT_IN: [&str; 18] = [
    "admin",
    "administrator",
    "admins",
    "anonymous",
    "guest",
    "hostmaster",
    "lanyard",
    "moderator",
    "nobody",
    "operator",
    "postmaster",
    "root",
    "security",
    "superuser",
    "support",
    "sysadmin",
    "system",
    "webmaster",
];

pub fn check(name: &str) -> Result<(), Message> {
    if !is_plain_name(name, MAX_LEN) {
        return Err(message!(
            "Use up to {max} letters, digits, dots, hyphens and underscores, starting with a letter or digit.",
            max = MAX_LEN
        ));
    }
    Ok(())
}

/// Returns a valid username close to `hint`, with room left for a number that makes it unique.
pub fn suggest(hint: &str) -> String {
    let allowed = |c: &char| c.is_ascii_alphanumeric() || matches!(c, '_' | '.' | '-');
    let name: String = hint.chars().filter(allowed).take(MAX_LEN - ROOM_FOR_NUMBER).collect();
    match name.trim_start_matches(['_', '.', '-']) {
        "" => "user".to_owned(),
        name if looks_like_id(name) => name[..ID_LEN / 2].to_owned(),
        name => name.to_owned(),
    }
}

pub fn looks_like_id(name: &str) -> bool {
    name.len() >= ID_LEN && name.chars().all(|c| c.is_ascii_hexdigit())
}

/// Returns whether two names differ only in case and punctuation, which some sites drop.
pub fn is_alike(a: &str, b: &str) -> bool {
    let letters = |name: &str| name.to_ascii_lowercase().replace(['.', '-', '_'], "");
    letters(a) == letters(b)
}
