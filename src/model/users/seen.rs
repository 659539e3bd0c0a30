//! When a user was last seen: at a sign-in, or using one.

use super::User;
use crate::model::time::{HOUR, Timestamp};
use crate::model::time_zone::TimeZone;

impl User {
    /// Returns the time since which the user has surely not been seen.
    pub fn unseen_since(&self) -> Timestamp {
        let known = self.last_seen_at.max(self.watched_since);
        known.unwrap_or_default().max(self.created_at)
    }

    /// Whether seeing the user now is worth a write. Only the day is shown, so once a day is enough.
    pub fn is_newly_seen(&self, now: Timestamp, zone: &TimeZone) -> bool {
        let Some(last) = self.last_seen_at else { return true };
        now.since(last) >= HOUR && zone.typed_date(last) != zone.typed_date(now)
    }
}
