//! The installation's signing keys. They live in the database, sealed, so that a rotation reaches
//! every instance.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::model::time::Timestamp;

#[derive(Clone, Serialize, Deserialize)]
pub struct Keyring {
    pub id: String,
    /// A value derived from `sealing.key`, which shows whether an instance has the right one.
    pub check: String,
    /// The oldest key comes first.
    pub keys: Vec<StoredKey>,
    /// The id of every key that was ever the installation's. Its file may still lie in the keys
    /// folder.
    pub known_kids: Vec<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct StoredKey {
    pub kid: String,
    pub sealed_pem: String,
    pub signs_from: Timestamp,
    /// This is set once the key has a successor.
    pub trusted_until: Option<Timestamp>,
}

impl StoredKey {
    pub fn is_trusted(&self, now: Timestamp) -> bool {
        self.trusted_until.is_none_or(|end| now < end)
    }
}

impl Keyring {
    pub const ID: &str = "keys";

    /// Adds a key, unless it is known. Older keys stay trusted for at most `overlap` after this one
    /// begins to sign.
    pub fn add(&mut self, key: StoredKey, overlap: Duration, now: Timestamp) {
        if self.known_kids.contains(&key.kid) {
            return;
        }

        let end = key.signs_from + overlap;
        self.keys.retain(|old| old.is_trusted(now));
        for old in &mut self.keys {
            old.trusted_until = Some(old.trusted_until.map_or(end, |earlier| earlier.min(end)));
        }

        self.known_kids.push(key.kid.clone());
        self.keys.push(key);
    }
}
