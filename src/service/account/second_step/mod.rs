//! Sets up, checks and removes the kinds of second step: typed codes in `codes.rs`, and passkeys in
//! `passkeys.rs`. Asking for one at a sign-in is `sign_in/second_step.rs`.

pub mod codes;
pub mod passkeys;

use super::ways_in;
use crate::model::account::second_step::SecondStep;
use crate::model::sessions::Method;
use crate::model::users::User;
use crate::model::users::event::Change;
use crate::service::{Actor, App, Error, Result, sessions};

/// Adds a kind of second step that the actor has just shown to work. If it is their first, this
/// returns new recovery codes.
async fn enrol(
    app: &App,
    actor: &Actor,
    method: Method,
    add: impl Fn(&mut SecondStep) -> Result<Change>,
) -> Result<Vec<String>> {
    actor.require_recent(app)?;
    // First, since from the next write on only a session with a second step is admitted.
    sessions::add_second_step(app, actor, method).await?;

    let recovery = codes::RecoveryCodes::generate();
    let edit = |user: &mut User| {
        // Someone else has set one up since this request began, and this session has not passed it.
        if !user.is_satisfied_by(&actor.session.methods) {
            return Err(Error::SIGNED_OUT);
        }
        if !user.second_step.is_on() {
            user.second_step.recovery.clone_from(&recovery.hashes);
        }
        add(&mut user.second_step)
    };
    match ways_in::change(app, &actor.user, &actor.author(), edit).await {
        Ok(user) if user.second_step.recovery == recovery.hashes => Ok(recovery.codes),
        Ok(_) => Ok(Vec::new()),
        Err(error) => {
            sessions::undo_second_step(app, actor).await?;
            Err(error)
        }
    }
}

/// The recovery codes go with the last kind of second step.
async fn remove(
    app: &App,
    actor: &Actor,
    take_out: impl Fn(&mut SecondStep) -> Result<Change>,
) -> Result<()> {
    let edit = |user: &mut User| {
        let change = take_out(&mut user.second_step)?;
        if !user.second_step.is_on() {
            user.second_step.recovery.clear();
        }
        Ok(change)
    };
    ways_in::remove(app, actor, edit).await
}
