//! OpenID Connect: what apps call, what their users see, and what their owners set.

pub mod endpoints;
pub mod pages;
