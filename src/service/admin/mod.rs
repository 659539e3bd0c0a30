//! What administrators do, from the console, the command line or the API alike.
//!
//! Most functions here take an `Admin` and first require the scope that they need, or take an
//! `Operator` if they are for the command line only. Start with `users` and `roles`. `views` has
//! the shapes in which their results are shown.

pub mod alerts;
pub mod api_keys;
pub mod attributes;
pub mod audit_log;
pub mod backup;
pub mod checklist;
pub mod doctor;
pub mod export;
pub mod import;
pub mod mail;
pub mod proxy_warnings;
pub mod roles;
pub mod settings;
pub mod sites;
pub mod status;
pub mod upgrade;
pub mod users;
pub mod views;
pub mod warnings;
