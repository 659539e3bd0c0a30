//! When a daily backup is due, what its file is called, and which files have had their time.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::model::time::{DAY, HOUR, MINUTE, Timestamp};
use crate::model::time_zone::TimeZone;

/// How long after midnight the daily backup is made.
const USUAL_TIME: Duration = HOUR.saturating_mul(3);

/// How many of the backups that admins asked for stay in the folder.
pub const EXTRAS_KEPT: usize = 5;

/// How the backups of this database have gone. All instances share the one record.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct BackupState {
    pub id: String,
    /// The last one that a server wrote into its backup folder.
    pub last: Option<Written>,
    /// The last daily one in each folder, since instances may have different folders.
    pub dailies: Vec<Written>,
    /// When `lanyard backup` last succeeded.
    pub last_by_command_at: Option<Timestamp>,
    /// Whether an admin has pressed "Back up now", and no instance has begun yet.
    pub is_asked_for: bool,
    pub turn: Option<Turn>,
    /// Set from a failure until the next backup into the folder.
    pub failure: Option<Failure>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Written {
    pub at: Timestamp,
    pub path: PathBuf,
    pub records: u64,
    pub bytes: u64,
}

/// One instance's claim to be writing a backup. It runs out if that instance dies.
#[derive(Clone, Serialize, Deserialize)]
pub struct Turn {
    pub holder: String,
    pub until: Timestamp,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Failure {
    pub since: Timestamp,
    pub cause: String,
    pub attempts: u32,
    pub retry_at: Timestamp,
    /// Where it was to go. Another folder is tried at once.
    pub folder: PathBuf,
}

impl Written {
    fn is_in(&self, folder: &Path) -> bool {
        self.path.parent() == Some(folder)
    }
}

impl BackupState {
    pub const ID: &str = "backups";

    pub fn new() -> Self {
        Self { id: Self::ID.into(), ..Self::default() }
    }

    /// Returns the time of the newest backup of any kind.
    pub fn newest_at(&self) -> Option<Timestamp> {
        self.last.as_ref().map(|last| last.at).max(self.last_by_command_at)
    }

    pub fn last_in(&self, folder: &Path) -> Option<&Written> {
        self.last.iter().chain(&self.dailies).find(|last| last.is_in(folder))
    }

    pub fn failure_in(&self, folder: &Path) -> Option<&Failure> {
        self.failure.as_ref().filter(|failure| failure.folder == folder)
    }

    pub fn is_being_written(&self, now: Timestamp) -> bool {
        self.turn.as_ref().is_some_and(|turn| now < turn.until)
    }

    /// Returns the kind of backup that should begin now, if any.
    pub fn due(&self, folder: &Path, zone: &TimeZone, now: Timestamp) -> Option<Kind> {
        let failure = self.failure_in(folder);
        // A time far ahead was stored while the clock was wrong.
        let latest_credible = now + 2 * HOUR;
        let must_wait = failure
            .is_some_and(|failure| now < failure.retry_at && failure.retry_at <= latest_credible);
        if self.turn.is_some() || (must_wait && !self.is_asked_for) {
            return None;
        }

        let today = last_usual_time(zone, now)..=latest_credible;
        if !self.dailies.iter().any(|daily| daily.is_in(folder) && today.contains(&daily.at)) {
            return Some(Kind::Daily);
        }
        (self.is_asked_for || failure.is_some()).then_some(Kind::Extra)
    }

    pub fn note_success(&mut self, folder: &Path, kind: Kind, written: Written) {
        if kind == Kind::Daily {
            // That of a folder which is no longer used goes too.
            self.dailies
                .retain(|daily| !daily.is_in(folder) && written.at.since(daily.at) < 2 * DAY);
            self.dailies.push(written.clone());
        }
        self.last = Some(written);
        self.failure = None;
    }

    /// Whether the newest backup is the daily one that began as soon as the first account was made.
    pub fn is_from_setting_up(&self, first_account_at: Timestamp) -> bool {
        let is_newest = |daily: &&Written| Some(daily.at) == self.newest_at();
        let newest_daily = self.dailies.iter().find(is_newest);
        newest_daily.is_some_and(|daily| daily.at < first_account_at + HOUR)
    }

    /// The next try is in a minute. Each further failure doubles that, up to an hour.
    pub fn note_failure(&mut self, folder: &Path, cause: String, now: Timestamp) {
        let earlier = self.failure_in(folder);
        let failed_before = earlier.map_or(0, |failure| failure.attempts);
        let wait = MINUTE.saturating_mul(2_u32.saturating_pow(failed_before)).min(HOUR);
        self.failure = Some(Failure {
            since: earlier.map_or(now, |failure| failure.since),
            cause,
            attempts: failed_before.saturating_add(1),
            retry_at: now + wait,
            folder: folder.to_owned(),
        });
    }
}

fn last_usual_time(zone: &TimeZone, now: Timestamp) -> Timestamp {
    let day = zone.typed_date(now - USUAL_TIME);
    zone.start_of_day(&day).map_or(now, |midnight| midnight + USUAL_TIME)
}

pub fn next_usual_time(zone: &TimeZone, now: Timestamp) -> Timestamp {
    // Where the clocks change, a day does not have 24 hours.
    last_usual_time(zone, last_usual_time(zone, now) + DAY + 3 * HOUR)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Daily,
    /// An admin pressed "Back up now".
    Extra,
}

impl Kind {
    fn prefix(self) -> &'static str {
        match self {
            Self::Daily => "lanyard-daily-",
            Self::Extra => "lanyard-extra-",
        }
    }
}

/// A name such as `lanyard-daily-2027-05-31T030000Z.jsonl`. It has no colon, so that the file can
/// be copied to any system.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FileName {
    pub kind: Kind,
    pub at: Timestamp,
}

impl FileName {
    /// Returns `None` for any name that we would not have written in just this way.
    pub fn parse(text: &str) -> Option<Self> {
        let kind = [Kind::Daily, Kind::Extra].into_iter().find(|k| text.starts_with(k.prefix()))?;
        let (day, clock) = text.strip_prefix(kind.prefix())?.split_once('T')?;
        let (hour, minute, second) = (clock.get(..2)?, clock.get(2..4)?, clock.get(4..6)?);
        let at = Timestamp::from_rfc3339(&format!("{day}T{hour}:{minute}:{second}Z"))?;
        Some(Self { kind, at }).filter(|name| name.to_string() == text)
    }
}

impl std::fmt::Display for FileName {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}.jsonl", self.kind.prefix(), self.at.rfc3339().replace(':', ""))
    }
}

/// Returns the files to delete, now that `newest` has been written and checked.
///
/// Daily backups are counted by day, and apart from extra ones. So neither a series of restores nor
/// an eager admin pushes an older day out. Files dated after `newest` are left alone.
pub fn outdated(files: &[FileName], newest: FileName, keep: usize) -> Vec<FileName> {
    let mut older: Vec<FileName> = files.to_vec();
    older.retain(|file| file.kind == newest.kind && file.at < newest.at);
    older.sort_by_key(|file| std::cmp::Reverse(file.at));

    if newest.kind == Kind::Extra {
        return older.into_iter().skip(EXTRAS_KEPT - 1).collect();
    }
    let mut days = BTreeSet::from([newest.at.day_number()]);
    older.retain(|file| {
        days.insert(file.at.day_number());
        days.len() > keep
    });
    older
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn any_name() -> impl Strategy<Value = FileName> {
        let kind = prop_oneof![Just(Kind::Daily), Just(Kind::Extra)];
        (kind, 1_800_000_000..1_801_000_000_i64)
            .prop_map(|(kind, at)| FileName { kind, at: Timestamp(at) })
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn only_our_own_names_are_read(name in any_name(), at in 0..39_usize, extra in "[ -~é]") {
            let mut text = name.to_string();
            prop_assert_eq!(FileName::parse(&text), Some(name));
            text.insert_str(at, &extra);
            prop_assert_eq!(FileName::parse(&text), None);
        }

        #[test]
        fn rotation_leaves_the_newest_days(
            files in prop::collection::vec(any_name(), 0..40),
            newest in any_name(),
            keep in 1..8_usize,
        ) {
            let gone = outdated(&files, newest, keep);
            prop_assert!(gone.iter().all(|file| file.kind == newest.kind && file.at < newest.at));

            let days = |with_gone: bool| {
                let past = files.iter().chain([&newest]).filter(|file| file.at <= newest.at);
                let daily = past.filter(|file| file.kind == Kind::Daily);
                let counted = daily.filter(|file| with_gone || !gone.contains(file));
                counted.map(|file| file.at.day_number()).collect::<BTreeSet<_>>()
            };
            if newest.kind == Kind::Daily {
                let newest_days: BTreeSet<_> = days(true).into_iter().rev().take(keep).collect();
                prop_assert_eq!(days(false), newest_days);
            }
        }

        #[test]
        fn the_usual_time_comes_once_a_day(now in 1_800_000_000..1_832_000_000_i64) {
            let zone: TimeZone = "Europe/Prague".parse().unwrap();
            let now = Timestamp(now);
            let last = last_usual_time(&zone, now);
            let next = next_usual_time(&zone, now);
            prop_assert!(last <= now && now < next);
            prop_assert!((DAY - HOUR..=DAY + HOUR).contains(&next.since(last)));
        }
    }
}
