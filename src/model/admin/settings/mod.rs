//! The settings that the console can change.
//!
//! `key.rs` lists them, `stored.rs` is their record, and `choices.rs` knows where each value came from.

pub mod choices;
pub mod key;
pub mod mail_server;
pub mod stored;
