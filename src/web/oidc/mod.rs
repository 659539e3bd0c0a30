//! OpenID Connect, as it appears over HTTP. The protocol's rules are in `service/oidc`.
//!
//! `pages` is where a site sends its user's browser, and a sign-in starts at `pages::authorize`.
//! `endpoints` is what the site then calls directly. What owners set is in `web/sites`.

pub mod endpoints;
pub mod pages;
