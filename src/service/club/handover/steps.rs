//! Carries a stored handover through its stages. Every step can be repeated.

use super::things::{self, KEY_GRACE};
use crate::mail::terms::{self, Inherited};
use crate::model::base::audit_action::Action;
use crate::model::club::handover::{RoleHandover, Seat, Stage, Thing};
use crate::model::id::{RoleId, UserId};
use crate::model::sites::role::Role;
use crate::model::time::DAY;
use crate::model::users::User;
use crate::model::users::event::{Author, Change};
use crate::model::users::grant::News;
use crate::service::base::delivery::once;
use crate::service::base::{audit, role_index};
use crate::service::club::terms::audience;
use crate::service::sites::grants;
use crate::service::{App, Result, users};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Forward,
    Back,
}

/// Takes whichever steps the role's handover is waiting for.
pub(in crate::service) async fn take(app: &App, role_id: &RoleId, author: &Author) -> Result<()> {
    let Some(handover) = app.store.get::<RoleHandover>(role_id).await? else { return Ok(()) };
    // Another instance may have made the role, or changed a site's owners, within the last second.
    app.role_index.invalidate();
    let Some(role) = role_index::current(app).await?.role(role_id).cloned() else {
        // Nobody's term ends now that the role is gone, so everyone keeps what they own.
        return forget(app, &handover).await;
    };

    if handover.stage == Stage::CalledOff {
        undo(app, &role, &handover, author).await?;
        return forget(app, &handover).await;
    }
    if handover.stage == Stage::Beginning {
        begin(app, &role, &handover, author).await?;
    }
    if handover.from <= app.now() {
        for pass in &handover.passes {
            things::release(app, &handover, pass).await?;
        }
        forget(app, &handover).await?;
    }
    Ok(())
}

/// Finishes the handovers whose day has come. Workers call this each minute.
pub(in crate::service) async fn finish_due(app: &App) -> Result<()> {
    for handover in app.store.scan::<RoleHandover>(None).collect().await? {
        if handover.stage == Stage::Planned && handover.from <= app.now() {
            take(app, &handover.id, &Author::server()).await?;
        }
    }
    Ok(())
}

async fn forget(app: &App, handover: &RoleHandover) -> Result<()> {
    app.store.take::<RoleHandover>(&handover.id).await?;
    Ok(())
}

async fn begin(app: &App, role: &Role, handover: &RoleHandover, author: &Author) -> Result<()> {
    // The next holders come first, so that a crash in between leaves nobody without an admin.
    for seat in &handover.seats {
        save_seat(app, role, seat, Direction::Forward, author).await?;
    }
    for pass in &handover.passes {
        things::share(app, &author.agent, pass).await?;
    }
    let mut heirs: Vec<&UserId> = handover.passes.iter().map(|pass| &pass.to).collect();
    heirs.sort();
    heirs.dedup();
    for heir_id in heirs {
        tell_heir(app, role, handover, heir_id).await?;
    }

    let mut is_first = false;
    let move_on = |stored: &mut RoleHandover| {
        is_first = stored.stage == Stage::Beginning;
        if is_first {
            stored.stage = Stage::Planned;
        }
    };
    app.store.update(&handover.id, move_on).await?;
    if is_first {
        audit::record(app, author.agent.clone(), Action::RoleHandedOver, None, &role.name).await;
    }
    Ok(())
}

async fn undo(app: &App, role: &Role, handover: &RoleHandover, author: &Author) -> Result<()> {
    for seat in handover.seats.iter().rev() {
        save_seat(app, role, seat, Direction::Back, author).await?;
    }
    for pass in &handover.passes {
        things::take_back(app, &author.agent, handover, pass).await?;
    }
    audit::record(app, author.agent.clone(), Action::RoleHandoverCalledOff, None, &role.name).await;
    Ok(())
}

/// Sets the user's terms, and says whether that changed them. If someone else has changed them in the
/// meantime, theirs is the later word.
pub(super) fn move_seat(
    user: &mut User,
    role_id: &RoleId,
    seat: &Seat,
    direction: Direction,
) -> bool {
    let (expected, wanted) = match direction {
        Direction::Forward => (&seat.before, &seat.after),
        Direction::Back => (&seat.after, &seat.before),
    };
    let is_untouched = user.terms(role_id).eq(expected.iter().copied());
    if !is_untouched || expected == wanted {
        return false;
    }
    user.set_terms(role_id, wanted.iter().copied());
    if direction == Direction::Back {
        user.listed_grants.extend(seat.listed.clone());
    }
    true
}

async fn save_seat(
    app: &App,
    role: &Role,
    seat: &Seat,
    direction: Direction,
    author: &Author,
) -> Result<()> {
    let edit = |user: &mut User| {
        users::require_unmerged(user)?;
        let now = app.now();
        let before = user.term_at(&role.id, now);
        if !move_seat(user, &role.id, seat, direction) {
            return Ok(Vec::new());
        }

        let after = user.term_at(&role.id, now);
        // Calling off can bring back a term that ended long ago, which is news to nobody.
        let after = after.filter(|term| direction == Direction::Forward || !term.has_ended(now));
        let Some(term) = after else {
            let term = before.unwrap_or_default();
            return Ok(vec![
                Change::RoleRevoked { role: role.name.clone() },
                Change::TermAnnounced { role_id: role.id.clone(), news: News::Withdrawn, term },
            ]);
        };
        Ok(grants::announced(app, role, before, term))
    };
    let user_id = users::present_id(app, &seat.user_id).await?;
    users::change(app, &user_id, author, edit).await?;
    Ok(())
}

/// Sends one mail about all that passes to this person.
async fn tell_heir(
    app: &App,
    role: &Role,
    handover: &RoleHandover,
    heir_id: &UserId,
) -> Result<()> {
    let Some(heir) = users::by_any_id(app, heir_id).await? else { return Ok(()) };
    let Some(address) = audience::address(&heir) else { return Ok(()) };

    let mut inherited = Vec::new();
    for owned in things::all(app).await? {
        if handover.passes.iter().any(|pass| pass.thing == owned.thing && pass.to == *heir_id) {
            inherited.push(match owned.thing {
                Thing::Site(_) => Inherited::Site { host: owned.title },
                Thing::ManagedRole(_) => Inherited::ManagedRole { title: owned.title },
                Thing::ApiKey(_) => {
                    Inherited::ApiKey { name: owned.title, until: handover.eve() + KEY_GRACE }
                }
            });
        }
    }
    let role_index = role_index::current(app).await?;
    let title = role_index.title(role);
    let letter = terms::inheritance(&app.settings, &heir, title, handover.from, &inherited);
    let about =
        format!("inheritance {} {} {heir_id}", handover.request_hash, handover.planned_at.0);
    once::send(app, address, &letter, vec![once::mark(&about, app.now() + DAY)]).await
}
