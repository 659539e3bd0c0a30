//! The data of features that were made for particular communities.
//!
//! `discord` has the records of verifying a Discord account, and `casi` has the roles that
//! DevClub's sites expect.

pub mod casi;
pub mod discord;
