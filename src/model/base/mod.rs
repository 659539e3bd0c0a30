//! The records and rules that every feature builds on: the audit log, the outbox and its mail,
//! the signing keys, and one-time secrets.
//!
//! Start at `role_index`, which says who holds which role, and at `task`, the work that waits in
//! the outbox.

pub mod audit;
pub mod audit_action;
pub mod audit_wording;
pub mod keyring;
pub mod mail;
pub mod mail_pace;
pub mod memo;
pub mod one_time_secret;
pub mod picture;
pub mod private_network;
pub mod role_index;
pub mod sightings;
pub mod task;
