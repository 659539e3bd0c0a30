//! What admins do about joining: make join links, answer newcomers, and write the club rules.
//!
//! What happens to the person who joins is in `sign_in/joining/`.

pub mod links;
pub mod new_link;
pub mod newcomers;
pub mod rules;
