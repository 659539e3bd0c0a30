//! The console's tab "Joining": join links, newcomers who wait for approval, and the club rules.

pub mod links;
pub mod newcomers;
pub mod rules;
