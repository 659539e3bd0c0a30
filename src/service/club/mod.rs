//! What members do for each other without an admin: the home page, requests for access, join links,
//! committees and their terms.
//!
//! Start with `manager`, which says who may give a role to others.

pub mod access;
pub mod committees;
pub mod handover;
pub mod holders;
pub mod home;
pub mod joining;
pub mod manager;
pub mod role_details;
pub mod terms;
