//! Plain data and pure rules. Nothing here does I/O.

pub mod account;
pub mod admin;
pub mod base;
pub mod brand;
pub mod club;
pub mod colour;
pub mod community;
pub mod cookie;
pub mod email;
pub mod forward_auth;
pub mod host;
pub mod id;
pub mod message;
pub mod oidc;
pub mod permissions;
pub mod problems;
pub mod sessions;
pub mod settings;
pub mod sign_in;
pub mod signed_link;
pub mod sites;
pub mod switch;
pub mod time;
pub mod time_zone;
pub mod to_line;
pub mod users;

/// Repeatable and quick: a failure in CI is the same failure on a laptop.
#[cfg(test)]
pub fn property_config() -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases: 256,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}
