//! Plain data and pure rules. Nothing here does I/O.

pub mod address;
pub mod api_key;
pub mod attribute_name;
pub mod audit;
pub mod casi;
pub mod catalog;
pub mod client;
pub mod colour;
pub mod cookie;
pub mod destination;
pub mod discord;
pub mod email;
pub mod filter;
pub mod filter_set;
mod folding;
pub mod formula;
pub mod full_name;
pub mod host;
pub mod import;
pub mod keyring;
pub mod mail;
pub mod mail_pace;
pub mod memo;
pub mod merge;
pub mod oidc;
pub mod password;
pub mod paths;
pub mod problems;
pub mod provider;
pub mod redirect_uri;
pub mod resources;
pub mod role;
pub mod role_register;
pub mod search;
pub mod second_step;
pub mod session;
pub mod settings;
pub mod signed_link;
pub mod task;
pub mod ticket;
pub mod time;
pub mod typed_code;
pub mod user;
pub mod username;
pub mod vouching;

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
