pub mod oidc_settings;
pub mod registry;
pub mod role_editor;
pub mod roles;
