//! Random secrets and ids.

use aws_lc_rs::{constant_time, digest};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use rsa::rand_core::{OsRng, RngCore};

use crate::model::time::{Clock, Timestamp};

pub fn random<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    OsRng.fill_bytes(&mut bytes);
    bytes
}

pub fn base64url(bytes: impl AsRef<[u8]>) -> String {
    URL_SAFE_NO_PAD.encode(bytes)
}

/// Returns a new secret: 192 bits in 32 characters, which keeps a mailed link on one line.
pub fn generate() -> String {
    base64url(random::<24>())
}

/// Returns the form in which a secret is stored. A secret is random, so a fast hash is enough.
pub fn hash(secret: &str) -> String {
    hex::encode(digest::digest(&digest::SHA256, secret.as_bytes()))
}

/// Returns one hash of several texts. None of them may hold a line break.
pub fn digest<'a>(parts: impl IntoIterator<Item = &'a str>) -> [u8; 32] {
    let mut context = digest::Context::new(&digest::SHA256);
    for part in parts {
        context.update(part.as_bytes());
        context.update(b"\n");
    }
    context.finish().as_ref().try_into().unwrap_or_else(|_| random())
}

pub fn matches(secret: &str, stored_hash: &str) -> bool {
    constant_time::verify_slices_are_equal(hash(secret).as_bytes(), stored_hash.as_bytes()).is_ok()
}

/// Returns 24 hex digits that sort by time of creation. An id is no secret.
pub fn new_id(clock: &Clock) -> String {
    format!("{:012x}{}", clock.millis(), hex::encode(random::<6>()))
}

/// Returns the time at which `new_id` made this id.
pub fn time_of_id(id: &str) -> Timestamp {
    let millis = id.get(..12).and_then(|hex| i64::from_str_radix(hex, 16).ok());
    Timestamp(millis.unwrap_or(0) / 1000)
}

/// Returns a text that sorts after the ids made before this second, and before all others.
pub fn first_id_at(time: Timestamp) -> String {
    format!("{:012x}", time.0.max(0).saturating_mul(1000))
}
