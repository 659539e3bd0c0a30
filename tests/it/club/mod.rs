//! The home page, requests for access, join links, committees and their terms.

mod access;
mod committees;
pub mod home;
mod joining;
mod terms;
