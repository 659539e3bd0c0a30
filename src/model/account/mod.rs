//! The rules for what users do with their own accounts: choosing a password, setting up a second
//! step, typing a code, and merging two accounts.
//!
//! The files do not depend on each other. The user record itself is in `model::users`.

pub mod merge;
pub mod password;
pub mod second_step;
pub mod typed_code;
