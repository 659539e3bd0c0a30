//! The pages on which users look after their own account.
//!
//! Start at `profile.rs`, which has `/account` itself. The other files are the pages that it links
//! to, and those that a mail or a sign-in leads to.

pub mod freeze;
pub mod lapsed;
pub mod merge;
pub mod password;
pub mod picture;
pub mod profile;
pub mod qr;
pub mod second_step;
pub mod ways_in;
