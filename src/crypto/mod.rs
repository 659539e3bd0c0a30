//! Keys, tokens, password hashes and sealed secrets.
//!
//! Start at `token` for JWTs, `hasher` for passwords, `secret` for random values and ids, and
//! `seal` for secrets that must be read back. `files` reads the keys folder.

pub mod files;
pub mod foreign;
pub mod hasher;
pub mod keys;
pub mod seal;
pub mod secret;
pub mod token;
pub mod totp;
