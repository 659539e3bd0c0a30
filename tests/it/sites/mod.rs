//! Registering a site, its roles and their grants, and what a member's site may learn of users.
//! Start at `registry`.

mod last_sign_in;
mod packages;
pub mod registry;
mod role_editor;
mod roles;
mod site_reach;
