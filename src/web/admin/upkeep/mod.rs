//! The console's pages on how the installation is doing: the overview, and the checklist and the
//! backups that it leads to.

pub mod backups;
pub mod checklist;
pub mod overview;
