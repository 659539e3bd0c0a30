//! Tells a user that they were given a role, or that its term has changed.

use super::audience::{self, Kind};
use super::reminders;
use crate::mail::terms::{self, Announcement};
use crate::model::id::RoleId;
use crate::model::time::DAY;
use crate::model::users::User;
use crate::model::users::event::{Change, UserEvent};
use crate::model::users::grant::{News, Term};
use crate::service::base::delivery::once;
use crate::service::base::role_index;
use crate::service::{App, Result, users};

pub(in crate::service) async fn after_change(
    app: &App,
    user: &User,
    event: &UserEvent,
) -> Result<()> {
    match &event.change {
        Change::RoleGranted { from, until, .. } => {
            reminders::put_off_if_short(app, user, Term { from: *from, until: *until }).await
        }
        Change::TermAnnounced { role_id, news, term } => {
            announce(app, user, event, role_id, *news, *term).await
        }
        _ => Ok(()),
    }
}

async fn announce(
    app: &App,
    user: &User,
    event: &UserEvent,
    role_id: &RoleId,
    news: News,
    term: Term,
) -> Result<()> {
    let Some(address) = audience::address(user) else { return Ok(()) };
    // A reaction comes late after a crash or a restore, and its news may be old by then.
    let mark = once::mark(&format!("announcement {}", event.id), event.at + 7 * DAY);
    let has_term = user.terms(role_id).any(|own| own == term);
    let is_true = has_term != (news == News::Withdrawn);
    if !is_true || mark.expires_at <= app.now() || once::find(app, &mark).await?.is_some() {
        return Ok(());
    }

    let role_index = role_index::current(app).await?;
    let Some(role) = audience::admit(app, &role_index, user, role_id, Kind::Announcement).await?
    else {
        return Ok(());
    };
    let giver = giver(app, event).await?;
    let what = Announcement { role, giver: giver.as_ref(), news, term };
    let letter = terms::announce(&app.settings, user, &what, app.now());
    once::send(app, address, &letter, vec![mark]).await
}

/// An API key acts under its maker's id, but they may know nothing of this grant.
async fn giver(app: &App, event: &UserEvent) -> Result<Option<User>> {
    let agent = &event.author.agent;
    let Some(id) = &agent.user_id else { return Ok(None) };
    Ok(users::by_any_id(app, id).await?.filter(|giver| giver.username == agent.name))
}
