//! The data of signing in with an outside provider, and of joining the club.
//!
//! Start at `provider`, which has a provider's settings and the outside account that it proves.

pub mod club_rules;
pub mod join_link;
pub mod newcomer;
pub mod provider;
