//! The only writer of users. A use case that has checked its permissions calls [`change`] or
//! [`create`] and says what changed. The audit line, the notices and the sign-outs follow from that,
//! even after a crash: see `events.rs`.
//!
//! This is also where a user is found by any id, address or name.

pub mod attributes;
mod audit_line;
mod creation;
mod events;
pub(in crate::service) mod invitations;
pub mod last_admin;
mod lookup;
pub mod usernames;
mod writer;

pub(in crate::service) use self::audit_line::write_audit_line;
pub(in crate::service) use self::creation::{
    create, draft, end_registrations, join, let_in, require_unfrozen,
};
pub(in crate::service) use self::events::{react_to_all, react_to_overdue};
pub(in crate::service) use self::lookup::{
    by_any_id, by_email, by_former_email, by_outside_account, find, is_or_was, is_tombstone,
    mark_deleted, mark_passed_over, present_id, require_settled, require_unmerged, was_deleted,
    was_passed_over,
};
pub(in crate::service) use self::writer::{change, change_quietly, note_seen, remove_record};
