//! Tests of the running server, on SQLite or on the MongoDB in `LANYARD_TEST_MONGODB_URL`.
//!
//! A folder is named after the part of `src/service` that it tests. The others are `model`,
//! `released`, `layout` and `support`; each says in its first lines what it is for.
#![allow(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::panic,
    reason = "a test fails by panicking"
)]

mod account;
mod admin;
mod base;
mod club;
mod community;
mod forward_auth;
mod layout;
mod model;
mod oidc;
mod permissions;
mod released;
mod sessions;
mod sign_in;
mod signed_link;
mod sites;
mod support;
mod users;
