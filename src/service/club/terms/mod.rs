//! Mail about roles and their terms.
//!
//! `announcement` tells a user of a role that they were given. Once a day, `reminders` looks for terms
//! that end soon, and tells their holders and, through `digest`, their managers. `audience` keeps a
//! site's owner from using any of this against users.

pub(in crate::service) mod announcement;
pub(super) mod audience;
mod digest;
pub mod reminders;
