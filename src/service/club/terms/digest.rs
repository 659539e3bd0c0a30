//! Gives each manager one mail about all the club roles of theirs in which terms end soon.
//!
//! A digest is due when a term that no digest has named comes within 14 days of its end. It then
//! names all that end within `OUTLOOK`, so that terms which end on different days share one mail.

use std::collections::BTreeMap;
use std::time::Duration;

use super::audience;
use crate::mail::terms::{self, Ending};
use crate::model::base::mail::MailMark;
use crate::model::base::role_index::RoleIndex;
use crate::model::club::handover::RoleHandover;
use crate::model::id::{RoleId, UserId};
use crate::model::time::{DAY, Timestamp};
use crate::model::users::User;
use crate::service::base::delivery::once;
use crate::service::club::manager;
use crate::service::{App, Result};

/// What one manager's digest says.
type LinesByRole<'a> = Vec<(&'a RoleId, &'a Line)>;

pub(super) const OUTLOOK: Duration = Duration::from_secs(28 * 86_400);

/// The least time between two digests to one manager.
const QUIET: Duration = Duration::from_secs(7 * 86_400);

/// How many holders are named for one role and day.
const MAX_NAMES: usize = 5;

struct Line {
    ending: Ending,
    /// Whether it is time to tell one of its holders. If not, it is only named beside others.
    is_due: bool,
}

/// The terms that one run has found, by role and end.
pub(super) struct Digests {
    lines: BTreeMap<RoleId, BTreeMap<Timestamp, Line>>,
    handovers: Vec<RoleHandover>,
}

impl Digests {
    pub(super) async fn new(app: &App) -> Result<Self> {
        Ok(Self { lines: BTreeMap::new(), handovers: app.store.scan(None).collect().await? })
    }

    pub(super) fn add(
        &mut self,
        role_index: &RoleIndex,
        holder: &User,
        until: Timestamp,
        role_ids: &[&RoleId],
        is_due: bool,
    ) {
        for role in role_index.club_roles().filter(|role| role_ids.contains(&&role.id)) {
            // Its managers have already chosen who is next.
            if self.handovers.iter().any(|planned| planned.id == role.id && planned.eve() == until)
            {
                continue;
            }
            let new_line = || Line {
                ending: Ending {
                    role: role.name.clone(),
                    title: role_index.title(role).to_owned(),
                    until,
                    holders: 0,
                    names: Vec::new(),
                },
                is_due: false,
            };
            let line = self
                .lines
                .entry(role.id.clone())
                .or_default()
                .entry(until)
                .or_insert_with(new_line);
            line.is_due |= is_due;
            line.ending.holders += 1;
            if line.ending.names.len() < MAX_NAMES {
                line.ending.names.push(holder.name());
            }
        }
    }

    pub(super) async fn send(self, app: &App) -> Result<()> {
        let mut managers: BTreeMap<UserId, (User, LinesByRole)> = BTreeMap::new();
        for (role_id, lines) in &self.lines {
            for person in manager::people_to_tell(app, role_id).await? {
                let (_, theirs) = managers.entry(person.id.clone()).or_insert((person, Vec::new()));
                theirs.extend(lines.values().map(|line| (role_id, line)));
            }
        }
        for (person, lines) in managers.into_values() {
            send_one(app, &person, lines).await?;
        }
        Ok(())
    }
}

async fn send_one(app: &App, person: &User, mut lines: Vec<(&RoleId, &Line)>) -> Result<()> {
    let Some(address) = audience::address(person) else { return Ok(()) };
    let quiet = once::mark(&format!("digest {}", person.id), app.now() + QUIET);
    if once::find(app, &quiet).await?.is_some() {
        return Ok(());
    }

    let mut marks = vec![quiet];
    let mut has_news = false;
    for (role_id, line) in &lines {
        let mark = line_mark(person, role_id, line.ending.until);
        if once::find(app, &mark).await?.is_none() {
            has_news |= line.is_due;
            marks.push(mark);
        }
    }
    if !has_news {
        return Ok(());
    }

    lines.sort_by_key(|(_, line)| line.ending.until);
    let endings: Vec<&Ending> = lines.iter().map(|(_, line)| &line.ending).collect();
    let last_end = endings.last().map_or(app.now(), |ending| ending.until);
    let letter = terms::digest(&app.settings, person, &endings).lasting(last_end.since(app.now()));
    once::send(app, address, &letter, marks).await
}

fn line_mark(person: &User, role_id: &RoleId, until: Timestamp) -> MailMark {
    once::mark(&format!("digest {} {role_id} {}", person.id, until.0), until + DAY)
}
