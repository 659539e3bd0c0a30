//! The data of signing in with an outside provider.
//!
//! Start at `provider`, which has a provider's settings and the outside account that it proves.

pub mod provider;
