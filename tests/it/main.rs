//! Tests of the running server, on SQLite or on the MongoDB in `LANYARD_TEST_MONGODB_URL`.
#![allow(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::panic,
    reason = "a test fails by panicking"
)]

mod access;
mod account;
mod admin;
mod api;
mod backup;
mod casi;
mod clicks;
mod clients;
mod club_roles;
mod codes;
mod ctu;
mod discord;
mod emails;
mod former_ids;
mod forward;
mod growth;
mod import;
mod international;
mod issuers;
mod kept_forms;
mod keys;
mod last_admin;
mod mail;
mod merge;
mod mini_program;
mod model;
mod oidc;
mod operation;
mod other_origins;
mod passwords;
mod pauses;
mod providers;
mod redirects;
mod registration;
mod released;
mod resources;
mod roles;
mod second_step;
mod sessions;
mod side_doors;
mod signed_link;
mod site_reach;
mod social;
mod stale_proofs;
mod stolen_account;
mod support;
mod user_text;
mod usernames;
mod vouching;
mod way_in;
