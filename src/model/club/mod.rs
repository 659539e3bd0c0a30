//! The club's own life: who joins, who asks for a role, and who runs a committee.

pub mod access_request;
pub mod handover;
pub mod name_list;
pub mod role_details;
pub mod role_hint;
pub mod role_reason;
