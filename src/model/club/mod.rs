//! The club's own life: who joins, who asks for a role, and who runs a committee.

pub mod role_details;
