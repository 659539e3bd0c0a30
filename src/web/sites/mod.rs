//! The pages under `/client`, where members register their sites and owners manage them.
//!
//! Start with `registry`, which has the list of sites and each site's own page. `roles` and
//! `oidc_settings` are pages below that one. The admin console uses `role_editor` too.

mod condition_inputs;
pub mod json_conditions;
mod json_site;
pub mod oidc_settings;
pub mod packages;
pub mod registry;
pub mod role_editor;
pub mod role_fields;
pub mod roles;
pub mod tile;
