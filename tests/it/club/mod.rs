//! The home page, requests for access, join links, committees and their terms.

pub mod home;
