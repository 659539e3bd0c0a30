//! The routes for a session that already exists: renewing its token, and ending it.
//!
//! Start at `tokens.rs`, which sites call to refresh a token and to get the keys that verify one.

pub mod logout;
pub mod tokens;
