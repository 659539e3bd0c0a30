//! A site's grants on its own resources, and the questions that it asks about them.
//!
//! `questions` answers "may this user do that?", `granting` sets and lists grants, and `resources`
//! creates and deletes the paths that they are on. The rules themselves are in
//! `model::permissions`. Every function takes the site that the caller has authenticated as, and
//! touches only its paths.

mod granting;
mod questions;
mod records;
mod resources;

pub use self::granting::{Grant, grant, grants};
pub use self::questions::{Decision, Question, decide};
pub use self::resources::{Parent, create, delete};
