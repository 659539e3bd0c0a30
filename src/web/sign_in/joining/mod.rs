//! What a newcomer meets besides the sign-in pages: a join link, the wait for approval, and the club
//! rules.

pub mod link;
pub mod rules;
pub mod waiting;
