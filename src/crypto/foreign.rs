//! Password hashes that other programs made. They are kept until their user first signs in.

use std::num::NonZeroU32;

use aws_lc_rs::{digest, pbkdf2};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::hasher;

/// Marks a stored hash as taken over the password as typed, not as we normalise it.
const MARK: &str = "imported:";

pub enum Foreign<'a> {
    Bcrypt(&'a str),
    /// Django's bcrypt of the password's SHA-256.
    BcryptOfSha256(&'a str),
    Pbkdf2 {
        algorithm: pbkdf2::Algorithm,
        rounds: NonZeroU32,
        salt: Vec<u8>,
        expected: Vec<u8>,
    },
    Argon2(&'a str),
}

/// Returns what to store for this hash, or `None` if it is of no kind and cost that we can check.
pub fn import(hash: &str) -> Option<String> {
    let stored = format!("{MARK}{hash}");
    Foreign::parse(&stored)?;
    Some(stored)
}

impl<'a> Foreign<'a> {
    /// Returns `None` for a hash of our own, and for one that we cannot check. Costs are capped,
    /// since each guess at such an account occupies a hashing thread.
    pub fn parse(stored: &'a str) -> Option<Self> {
        let hash = stored.strip_prefix(MARK).filter(|hash| hash.is_ascii() && hash.len() <= 512)?;
        let (scheme, rest) = hash.split_once('$')?;
        match scheme {
            "" if rest.starts_with("argon2") => usable_argon2(hash).map(Self::Argon2),
            "" => usable_bcrypt(hash).map(Self::Bcrypt),
            // Django puts its own name for the scheme in front.
            "argon2" => usable_argon2(&hash[scheme.len()..]).map(Self::Argon2),
            "bcrypt" => usable_bcrypt(rest).map(Self::Bcrypt),
            "bcrypt_sha256" => usable_bcrypt(rest).map(Self::BcryptOfSha256),
            "pbkdf2_sha256" => Self::parse_pbkdf2(pbkdf2::PBKDF2_HMAC_SHA256, rest),
            "pbkdf2_sha1" => Self::parse_pbkdf2(pbkdf2::PBKDF2_HMAC_SHA1, rest),
            "keycloak_pbkdf2" => Self::parse_keycloak(pbkdf2::PBKDF2_HMAC_SHA1, 20, rest),
            "keycloak_pbkdf2-sha256" => Self::parse_keycloak(pbkdf2::PBKDF2_HMAC_SHA256, 32, rest),
            "keycloak_pbkdf2-sha512" => Self::parse_keycloak(pbkdf2::PBKDF2_HMAC_SHA512, 64, rest),
            _ => None,
        }
    }

    /// Like `parse_pbkdf2`, but the salt is in Base64. Keycloak's output may be several blocks long,
    /// each of which costs all the rounds again. The first block is proof enough.
    fn parse_keycloak(algorithm: pbkdf2::Algorithm, block_len: usize, text: &str) -> Option<Self> {
        let Self::Pbkdf2 { rounds, salt, mut expected, .. } = Self::parse_pbkdf2(algorithm, text)?
        else {
            return None;
        };
        expected.truncate(block_len);
        Some(Self::Pbkdf2 { algorithm, rounds, salt: STANDARD.decode(salt).ok()?, expected })
    }

    /// Reads `ROUNDS$SALT$OUTPUT`.
    fn parse_pbkdf2(algorithm: pbkdf2::Algorithm, text: &str) -> Option<Self> {
        let parts: Vec<&str> = text.split('$').collect();
        let [rounds, salt, expected] = parts[..] else { return None };
        let rounds: NonZeroU32 = rounds.parse().ok()?;
        let expected = STANDARD.decode(expected).ok()?;
        if rounds.get() > 5_000_000 || !(16..=64).contains(&expected.len()) {
            return None;
        }
        Some(Self::Pbkdf2 { algorithm, rounds, salt: salt.into(), expected })
    }

    pub(super) fn verify(
        &self,
        typed: &str,
        memory: &mut Vec<argon2::Block>,
    ) -> anyhow::Result<bool> {
        match self {
            Self::Bcrypt(hash) => Ok(bcrypt::verify(typed, hash)?),
            Self::BcryptOfSha256(hash) => {
                let sha256 = digest::digest(&digest::SHA256, typed.as_bytes());
                Ok(bcrypt::verify(hex::encode(sha256), hash)?)
            }
            Self::Pbkdf2 { algorithm, rounds, salt, expected } => {
                let outcome = pbkdf2::verify(*algorithm, *rounds, salt, typed.as_bytes(), expected);
                Ok(outcome.is_ok())
            }
            Self::Argon2(hash) => hasher::verify_argon2(typed, hash, memory),
        }
    }
}

fn usable_bcrypt(hash: &str) -> Option<&str> {
    let cost = hash.parse::<bcrypt::HashParts>().ok()?.get_cost();
    (4..=15).contains(&cost).then_some(hash)
}

fn usable_argon2(hash: &str) -> Option<&str> {
    let parsed = hasher::parse_argon2(hash)?;
    let params = parsed.argon2.params();
    let is_affordable = params.m_cost() <= 256 * 1024 && params.t_cost() <= 20;
    is_affordable.then_some(hash)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn a_broken_hash_is_refused(hash in "(\\$2b\\$|argon2\\$|(keycloak_pbkdf2-|pbkdf2_)sha256\\$|\\$argon2id\\$)?(\\PC|\\$|[0-9]){0,20}") {
            prop_assert!(super::import(&hash).is_none());
        }
    }
}
