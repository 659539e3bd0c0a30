//! Data for what administrators do: API keys, and the files that they import and export.
//!
//! `api_key` has the scopes that the admin services require. `import` reads other programs' users,
//! and `formula` makes exported text safe to open in a spreadsheet.
//! `selection` holds the people whom one job changes. `backup` has the rules of daily backups.

pub mod api_key;
pub mod backup;
pub mod checklist;
pub mod formula;
pub mod import;
pub mod proxy;
pub mod selection;
pub mod settings;
