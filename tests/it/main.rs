//! Tests of the running server, on SQLite or on the MongoDB in `LANYARD_TEST_MONGODB_URL`.
#![allow(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::panic,
    reason = "a test fails by panicking"
)]

mod account;
mod admin;
mod api;
mod backup;
mod casi;
mod clients;
mod codes;
mod emails;
mod forward;
mod import;
mod keys;
mod merge;
mod operation;
mod passwords;
mod providers;
mod redirects;
mod registration;
mod roles;
mod sessions;
mod social;
mod support;
