//! What every feature relies on: who may use each route, forms that are sent twice or late,
//! redirects, the signing keys and the delivery of mail. When you add a route, start at `access.txt`.

mod access;
mod double_clicks;
mod expiry;
mod idle_sessions;
mod international_addresses;
mod kept_forms;
mod mail;
mod other_origins;
mod proxy_warnings;
mod redirects;
mod signing_keys;
mod user_text;
