//! Two-step sign-in: asking for the second step, and what all its kinds share.

pub mod codes;
pub mod passkeys;

use super::ways_in;
use crate::model::account::second_step::SecondStep;
use crate::model::base::audit_action::Action;
use crate::model::sessions::{Method, Session, is_strong};
use crate::model::users::User;
use crate::service::oidc::logout;
use crate::service::{Actor, App, Error, Result, sessions};
use crate::store::records::OWNER;

pub(in crate::service) async fn strengthen(
    app: &App,
    actor: &Actor,
    method: Method,
) -> Result<Session> {
    let add = |session: &mut Session| {
        session.methods.extend((!session.is_strong()).then(|| method.clone()))
    };
    app.store.update(&actor.session.id, add).await?.ok_or(Error::SIGNED_OUT)
}

/// Adds a kind of second step that the actor has just shown to work. With their first, it gives
/// recovery codes, and every other session ends.
async fn enrol(
    app: &App,
    actor: &Actor,
    method: Method,
    add: impl Fn(&mut SecondStep) -> Result<()>,
) -> Result<Vec<String>> {
    actor.require_recent(app)?;
    strengthen(app, actor, method).await?;
    let (recovery, hashes) = codes::new_recovery_codes();
    let apply = |user: &mut User| {
        // Someone else has set one up since this request began, and this session has not passed it.
        if !user.is_satisfied_by(&actor.session.methods) {
            return Err(Error::SIGNED_OUT);
        }
        if !user.second_step.is_on() {
            user.second_step.recovery.clone_from(&hashes);
        }
        add(&mut user.second_step)
    };
    let user = match ways_in::change(app, &actor.user, apply).await {
        Ok(user) => user,
        Err(error) => {
            app.store
                .update(&actor.session.id, |session: &mut Session| {
                    session.methods.clone_from(&actor.session.methods)
                })
                .await?;
            return Err(error);
        }
    };
    let is_first = user.second_step.recovery == hashes;
    if is_first {
        end_others(app, actor, |_| true).await?;
    }
    Ok(if is_first { recovery } else { Vec::new() })
}

/// The user's other sessions, and all their sign-ins to apps, that began by methods that `ends` picks.
async fn end_others(app: &App, actor: &Actor, ends: impl Fn(&[Method]) -> bool) -> Result<()> {
    for session in app.store.find_all::<Session>(OWNER, &actor.user.id).await? {
        if session.id != actor.session.id && ends(&session.methods) {
            sessions::end(app, &session.id).await?;
        }
    }
    logout::end_where(app, &actor.user.id, |authorization| ends(&authorization.methods)).await
}

/// The device may be lost, so what it opened ends too.
async fn remove(
    app: &App,
    actor: &Actor,
    kind: Method,
    what: &str,
    take: impl Fn(&mut SecondStep) -> Option<()>,
) -> Result<()> {
    let apply = |user: &mut User| {
        take(&mut user.second_step).ok_or(Error::NotFound)?;
        if !user.second_step.is_on() {
            user.second_step.recovery.clear();
        }
        Ok(())
    };
    if ways_in::remove(app, actor, apply).await?.second_step.is_on() {
        end_others(app, actor, |methods| methods.contains(&kind)).await?;
    } else {
        // Or a role that needs a second step would outlast it.
        let weaken = |session: &mut Session| {
            session.methods.retain(|method| !is_strong(std::slice::from_ref(method)))
        };
        app.store.update(&actor.session.id, weaken).await?;
        // All of them: one without the second step is from before it, and would now work again.
        end_others(app, actor, |_| true).await?;
    }
    ways_in::announce(app, actor, Action::SecondStepRemoved, "A second step was removed", what)
        .await
}
