//! What users do to their own account: the profile, addresses and outside accounts, the password, the
//! second step, merging and deletion. `notices.rs` mails them about such changes.

pub mod activity;
pub mod consented_sites;
pub mod deletion;
pub mod export;
pub mod freeze;
pub mod lapsed;
pub mod merge;
pub(super) mod notices;
pub mod password;
pub mod picture;
pub mod profile;
pub mod second_step;
pub mod ways_in;
