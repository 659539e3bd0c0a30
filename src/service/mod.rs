//! The use cases. Each checks its own permissions, so no caller can forget to.

pub mod account;
pub mod admin;
pub mod base;
pub mod community;
pub mod forward_auth;
pub mod oidc;
pub mod permissions;
pub mod sessions;
pub mod sign_in;
pub mod signed_link;
pub mod sites;
pub mod startup;
pub mod users;
pub mod worker;

pub use self::base::actor::{Actor, Source};
pub use self::base::app::App;
pub use self::base::error::{Error, Result};
