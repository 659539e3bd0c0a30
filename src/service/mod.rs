//! The use cases, in one folder for each feature. Each checks its own permissions, so no caller can
//! forget to.
//!
//! A part imports only from the parts below it, and `tests/it/layout` holds that order:
//!
//! ```text
//! startup, instance
//! worker
//! admin
//! community
//! oidc, forward_auth, permissions, signed_link
//! club
//! sign_in
//! account
//! sites
//! sessions
//! users
//! base
//! ```

pub mod account;
pub mod admin;
pub mod base;
pub mod club;
pub mod community;
pub mod forward_auth;
pub mod instance;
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
