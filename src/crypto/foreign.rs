//! Password hashes that other programs made. They are kept until their user first signs in.

use std::num::NonZeroU32;

use aws_lc_rs::{digest, pbkdf2};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::hasher;

/// Marks a stored hash as taken over the password as typed, not as we normalise it.
const MARK: &str = "imported:";

pub enum Foreign<'a> {
    Bcrypt { hash: &'a str, over_sha256: bool },
    Pbkdf2 { algorithm: pbkdf2::Algorithm, rounds: NonZeroU32, salt: &'a str, expected: Vec<u8> },
    Argon2(&'a str),
}

/// What to store for this hash, or why it is of no use.
pub fn import(hash: &str) -> Result<String, String> {
    let stored = format!("{MARK}{hash}");
    Foreign::parse(&stored).ok_or("it is no bcrypt, PBKDF2 or Argon2 hash of a usable cost")?;
    Ok(stored)
}

impl<'a> Foreign<'a> {
    /// Costs are capped, since each guess at such an account occupies a hashing thread.
    pub fn parse(stored: &'a str) -> Option<Self> {
        let hash = stored.strip_prefix(MARK).filter(|hash| hash.is_ascii() && hash.len() <= 512)?;
        let (scheme, rest) = hash.split_once('$')?;
        let bcrypt = |hash: &'a str, over_sha256| {
            let cost = hash.parse::<bcrypt::HashParts>().ok()?.get_cost();
            (4..=15).contains(&cost).then_some(Self::Bcrypt { hash, over_sha256 })
        };
        let pbkdf2 = |algorithm| {
            let [rounds, salt, expected] = rest.split('$').collect::<Vec<_>>().try_into().ok()?;
            let rounds =
                rounds.parse::<NonZeroU32>().ok().filter(|rounds| rounds.get() <= 5_000_000)?;
            let expected =
                STANDARD.decode(expected).ok().filter(|bytes| (16..=64).contains(&bytes.len()))?;
            Some(Self::Pbkdf2 { algorithm, rounds, salt, expected })
        };
        let argon2 = |hash: &'a str| {
            let params = hasher::parse_argon2(hash)?.0.params().clone();
            (params.m_cost() <= 256 * 1024 && params.t_cost() <= 20).then_some(Self::Argon2(hash))
        };
        match scheme {
            "" if rest.starts_with("argon2") => argon2(hash),
            "" => bcrypt(hash, false),
            // Django puts its own name for the scheme in front.
            "argon2" => argon2(&hash[scheme.len()..]),
            "bcrypt" => bcrypt(rest, false),
            "bcrypt_sha256" => bcrypt(rest, true),
            "pbkdf2_sha256" => pbkdf2(pbkdf2::PBKDF2_HMAC_SHA256),
            "pbkdf2_sha1" => pbkdf2(pbkdf2::PBKDF2_HMAC_SHA1),
            _ => None,
        }
    }

    pub(super) fn verify(
        &self,
        typed: &str,
        memory: &mut Vec<argon2::Block>,
    ) -> anyhow::Result<bool> {
        Ok(match self {
            Self::Bcrypt { hash, over_sha256: false } => bcrypt::verify(typed, hash)?,
            Self::Bcrypt { hash, .. } => bcrypt::verify(
                hex::encode(digest::digest(&digest::SHA256, typed.as_bytes())),
                hash,
            )?,
            Self::Pbkdf2 { algorithm, rounds, salt, expected } => {
                pbkdf2::verify(*algorithm, *rounds, salt.as_bytes(), typed.as_bytes(), expected)
                    .is_ok()
            }
            Self::Argon2(hash) => hasher::verify_argon2(typed, hash, memory)?,
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn a_broken_hash_is_refused(hash in "(\\$2b\\$|argon2\\$|pbkdf2_sha256\\$|\\$argon2id\\$)?(\\PC|\\$|[0-9]){0,20}") {
            prop_assert!(super::import(&hash).is_err());
        }
    }
}
