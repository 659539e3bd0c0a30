//! What admins and operators do: the console, the JSON API, club roles, import, backup, and
//! running the binary. Start at `console`.

mod api;
mod attributes;
mod audit_log;
mod backup;
mod checklist;
mod club_roles;
mod command_line;
mod console;
mod daily_backups;
pub mod import;
mod invitations;
mod keycloak;
mod lists;
mod members;
mod running_the_binary;
mod settings;
