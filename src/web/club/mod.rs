//! The pages of the club's own life: home, requests for access, join links and committees.

pub mod access;
pub mod committees;
pub mod handover;
pub mod home;
pub mod joining;
