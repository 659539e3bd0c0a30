//! What users do with their own account: the profile, addresses, the second step, merging two
//! accounts, and getting a stolen one back. Start at `profile`.

mod emails;
pub mod merge;
mod profile;
mod second_step;
mod stolen_account;
