//! Keys, tokens, password hashes and sealed secrets.

pub mod files;
pub mod foreign;
pub mod hasher;
pub mod keys;
pub mod seal;
pub mod secret;
pub mod token;
pub mod totp;
