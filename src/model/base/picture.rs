//! A user's picture or a site's icon, and the initials that stand in for a missing one.

use serde::{Deserialize, Serialize};

use crate::model::id::PictureId;

/// The largest file that can be uploaded.
pub const MAX_UPLOAD_BYTES: usize = 16 * 1024 * 1024;

/// How many `tint-N` classes the stylesheet has.
const TINTS: u32 = 6;

/// A small square image. The user or the site holds only its id, so that their record stays small.
#[derive(Clone, Serialize, Deserialize)]
pub struct Picture {
    /// It is random, since whoever knows it can load the picture.
    pub id: PictureId,
    /// The id of the user or the site that it was uploaded for.
    pub owner_id: String,
    pub content_type: String,
    pub base64: String,
}

impl PictureId {
    /// Returns the path at which the picture is served.
    pub fn path(&self) -> String {
        format!("/pictures/{self}")
    }
}

/// Returns the first letter of a name in capitals, or nothing if the name has no letter or digit.
pub fn initial(name: impl AsRef<str>) -> String {
    let first = name.as_ref().chars().find(|c| c.is_alphanumeric());
    // The capital of "ß" is two letters.
    first.and_then(|letter| letter.to_uppercase().next()).map(String::from).unwrap_or_default()
}

/// Returns the initials of a name's first and last word.
pub fn initials(name: impl AsRef<str>) -> String {
    let words = name.as_ref().split_whitespace();
    let mut letters = words.map(initial).filter(|letter| !letter.is_empty());
    let first = letters.next().unwrap_or_default();
    first + &letters.next_back().unwrap_or_default()
}

/// Chooses the colour behind the initials. A name always gets the same one.
pub fn tint(name: impl AsRef<str>) -> u32 {
    let sum = name.as_ref().bytes().map(u32::from).fold(0, u32::wrapping_add);
    sum % TINTS
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn initials_are_at_most_two_letters() {
        for (name, expected) in [
            ("Mira Sen", "MS"),
            ("ludwig van beethoven", "LB"),
            ("élodie", "É"),
            ("(Noor) 🎉", "N"),
            ("李明", "李"),
            ("ß", "S"),
            ("🎉", ""),
        ] {
            assert_eq!(initials(name), expected);
        }
    }
}
