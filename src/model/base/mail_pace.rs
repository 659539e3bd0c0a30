//! What slows mail down: the pause after the mail server fails, and the count for the daily cap.
//! Each is one record, which all instances share.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::model::time::{DAY, HOUR, Timestamp};

/// For so long after they asked for a code or link, someone is taken to be waiting for it.
pub const AWAITED_FOR: Duration = Duration::from_secs(15 * 60);

/// How often such a mail is tried.
pub const AWAITED_RETRY: Duration = Duration::from_secs(10);

const FIRST_WAIT: Duration = Duration::from_secs(5);

const LONGEST_WAIT: Duration = Duration::from_secs(10 * 60);

/// Returns how long to wait: 5 seconds after the first failure, and twice as long after each
/// further one.
pub fn back_off(failures: u32) -> Duration {
    let doublings = failures.saturating_sub(1);
    let factor = 2_u32.saturating_pow(doublings);
    FIRST_WAIT.saturating_mul(factor).min(LONGEST_WAIT)
}

/// This record exists from a failure of the mail server until it next works. Meanwhile single mails
/// take turns to find out whether it is back.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pause {
    pub id: String,
    pub since: Timestamp,
    pub reason: String,
    /// If the server failed only once it knew the recipient, the mail itself may be the cause. This
    /// then holds how often that mail has failed.
    pub suspect_attempts: Option<u32>,
    pub turns: u32,
    pub next_turn: Timestamp,
    pub next_awaited_turn: Timestamp,
}

/// What a pause needs to know of a mail that wants a turn.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub is_awaited: bool,
    pub attempts: u32,
}

impl Pause {
    pub const ID: &str = "pause";

    pub fn begin(now: Timestamp, reason: String, suspect_attempts: Option<u32>) -> Self {
        Self {
            id: Self::ID.into(),
            since: now,
            reason,
            suspect_attempts,
            turns: 1,
            next_turn: now + back_off(1),
            next_awaited_turn: now + AWAITED_RETRY,
        }
    }

    /// Returns whether this mail may be tried now.
    pub fn admits(&self, mail: Candidate, now: Timestamp) -> bool {
        if !mail.is_awaited {
            return self.next_turn <= now;
        }

        // Anyone can have mail sent to an address that upsets the server. That must not keep
        // everyone else from signing in.
        let may_skip_the_wait = self.suspect_attempts.is_some() && mail.attempts == 0;
        self.next_awaited_turn <= now || may_skip_the_wait
    }

    /// Returns whether this mail is a better test of the server than the one that failed last.
    /// Without this, a mail that the server never takes would get every turn.
    pub fn prefers(&self, mail: Candidate) -> bool {
        mail.is_awaited || self.suspect_attempts.is_none_or(|suspect| mail.attempts < suspect)
    }

    /// Gives the mail the turn if it may be tried now, and returns whether it got it.
    pub fn take_turn(&mut self, mail: Candidate, now: Timestamp) -> bool {
        if !self.admits(mail, now) {
            return false;
        }
        if mail.is_awaited {
            self.next_awaited_turn = now + AWAITED_RETRY;
        } else {
            self.turns = self.turns.saturating_add(1);
            self.next_turn = now + back_off(self.turns);
        }
        true
    }

    /// A pause that no mail has run into for a day says nothing about the server any more.
    pub fn expires_at(&self) -> Timestamp {
        self.next_turn.max(self.next_awaited_turn) + DAY
    }
}

/// The mails of the last 24 hours. Providers count that way, and not by the calendar.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MailCount {
    pub id: String,
    /// How many mails were sent in each hour. The key counts hours since the Unix epoch.
    by_hour: BTreeMap<i64, u32>,
    pub expires_at: Timestamp,
}

impl MailCount {
    pub const ID: &str = "sent";

    pub fn new(now: Timestamp) -> Self {
        Self { id: Self::ID.into(), by_hour: BTreeMap::new(), expires_at: now + DAY + HOUR }
    }

    /// Returns how many mails were sent in the last 24 hours. The oldest hour counts whole, so the
    /// number is never too low.
    pub fn in_last_day(&self, now: Timestamp) -> u32 {
        self.by_hour.range(hour(now - DAY)..).map(|(_, count)| count).sum()
    }

    pub fn add(&mut self, now: Timestamp) {
        // Forget the hours that no longer count.
        self.by_hour = self.by_hour.split_off(&hour(now - DAY));
        *self.by_hour.entry(hour(now)).or_default() += 1;
        self.expires_at = now + DAY + HOUR;
    }

    pub fn take_back(&mut self, added_at: Timestamp) {
        if let Some(count) = self.by_hour.get_mut(&hour(added_at)) {
            *count = count.saturating_sub(1);
        }
    }
}

fn hour(time: Timestamp) -> i64 {
    time.0 / 3600
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn waits_double_up_to_the_longest() {
        let seconds = [1, 2, 3, 8, u32::MAX].map(|n| back_off(n).as_secs());
        assert_eq!(seconds, [5, 10, 20, 600, 600]);
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn the_count_has_every_mail_of_24_hours_and_none_older_than_25(
            gaps in prop::collection::vec(0..20_000_u64, 1..60),
        ) {
            let mut now = Timestamp(1_800_000_000);
            let mut count = MailCount::new(now);
            let mut sent = Vec::new();
            for gap in gaps {
                now = now + Duration::from_secs(gap);
                count.add(now);
                sent.push(now);
                let within = |span| sent.iter().filter(|at| now.since(**at) <= span).count();
                let counted = count.in_last_day(now) as usize;
                prop_assert!((within(DAY)..=within(DAY + HOUR)).contains(&counted));
            }
        }
    }
}
