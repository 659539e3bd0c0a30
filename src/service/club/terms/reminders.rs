//! Finds the terms that end soon, and tells each holder once.
//!
//! Every instance does this when it starts and once a day. It keeps no record of its own runs: the
//! mark of each mail is what keeps that from being sent again. Terms that have ended are never looked
//! at, so an upgrade, a restore or a long outage sends no mail about the past.

use std::collections::BTreeMap;
use std::time::Duration;

use super::audience::{self, Kind};
use super::digest::{self, Digests};
use crate::mail::terms;
use crate::model::base::mail::MailMark;
use crate::model::base::role_index::RoleIndex;
use crate::model::id::{RoleId, UserId};
use crate::model::time::{DAY, Timestamp};
use crate::model::users::User;
use crate::model::users::grant::Term;
use crate::service::base::delivery::once;
use crate::service::base::role_index;
use crate::service::{App, Result};
use crate::store::records::LAST_DAY;

/// How long before its end a term is brought up.
const NOTICE: Duration = Duration::from_secs(14 * 86_400);

/// A term that is shorter gets no reminder, since its holder has only just been told.
const SHORTEST_TERM: Duration = Duration::from_secs(4 * 86_400);

/// Sends the reminders and digests that are due.
pub async fn send_due(app: &App) -> Result<()> {
    let role_index = role_index::current(app).await?;
    let now = app.now();
    let mut digests = Digests::new(app).await?;
    for day in now.day_number()..=(now + digest::OUTLOOK).day_number() {
        let mut users = app.store.scan::<User>(Some((LAST_DAY, &day.to_string())));
        while let Some(user) = users.next().await? {
            // A waiting event may yet put the reminder off. The user's turn comes again tomorrow.
            if user.disabled || !user.events.is_empty() {
                continue;
            }
            for (until, role_ids) in ending_on(&role_index, &user, day, now) {
                let is_due =
                    until.since(now) <= NOTICE && remind(app, &user, until, &role_ids).await?;
                digests.add(&role_index, &user, until, &role_ids, is_due);
            }
        }
    }
    digests.send(app).await
}

/// Returns the roles that the user has now and will lose on this day, by the time at which they end.
fn ending_on<'a>(
    role_index: &RoleIndex,
    user: &'a User,
    day: i64,
    now: Timestamp,
) -> BTreeMap<Timestamp, Vec<&'a RoleId>> {
    let mut endings: BTreeMap<Timestamp, Vec<&RoleId>> = BTreeMap::new();
    for grant in user.grants.iter().filter(|grant| grant.term().holds(now)) {
        if let Some(until) = grant.until.filter(|until| until.day_number() == day)
            && role_index.ends_with(user, grant)
        {
            endings.entry(until).or_default().push(&grant.role_id);
        }
    }
    endings
}

/// A renewed term has another end, and so another mark.
fn mark(user_id: &UserId, until: Timestamp) -> MailMark {
    once::mark(&format!("reminder {user_id} {}", until.0), until + DAY)
}

/// Tells the user, unless that has been done. Returns false if the reminder is put off.
async fn remind(app: &App, user: &User, until: Timestamp, role_ids: &[&RoleId]) -> Result<bool> {
    for id in user.all_ids() {
        if let Some(found) = once::find(app, &mark(id, until)).await? {
            return Ok(found.task_id.is_some());
        }
    }
    let Some(address) = audience::address(user) else { return Ok(true) };

    let role_index = role_index::current(app).await?;
    let mut roles = Vec::new();
    for role_id in role_ids {
        roles.extend(audience::admit(app, &role_index, user, role_id, Kind::Reminder).await?);
    }
    if !roles.is_empty() {
        let letter = terms::reminder(&app.settings, user, &roles, until);
        // Under a daily cap it can wait for days, and must not arrive after the end.
        let letter = letter.lasting(until.since(app.now()));
        once::send(app, address, &letter, vec![mark(&user.id, until)]).await?;
    }
    Ok(true)
}

/// Puts the reminder of a short term off until half of it is over, so that it does not come on the
/// heels of the grant.
pub(super) async fn put_off_if_short(app: &App, user: &User, term: Term) -> Result<()> {
    let Some(until) = term.until.filter(|_| !term.has_ended(app.now())) else { return Ok(()) };
    let start = term.from.map_or(app.now(), |from| from.max(app.now()));
    let length = until.since(start);
    if length >= 2 * NOTICE {
        return Ok(());
    }

    let mut hold = mark(&user.id, until);
    if length >= SHORTEST_TERM {
        hold.expires_at = start + length / 2;
    }
    once::hold_back(app, &hold).await
}
