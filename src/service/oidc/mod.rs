//! Lanyard as an OpenID Connect provider, on the same users, sessions and roles.
//!
//! Start with `authorize`, where a site sends its user and gets a code, and go on to `exchange`,
//! where the site trades that code for tokens. `admission` says who may enter a site.
//! "Client" is OAuth's word for a site.

pub mod activity;
mod admission;
mod authorizations;
pub mod authorize;
pub mod consents;
pub mod device;
mod discovery;
pub mod end_session;
mod eviction;
pub mod exchange;
pub mod freshness;
pub mod inspect;
pub mod logout;
mod party;
mod tokens;

pub use self::discovery::discovery;
pub use self::party::Party;
use crate::model::oidc::error_code::ErrorCode;
use crate::service::Error;

pub const DEVICE_GRANT: &str = "urn:ietf:params:oauth:grant-type:device_code";

const UNKNOWN_SCOPES: Error =
    Error::OAuth(ErrorCode::InvalidScope, "None of these scopes is known.");
