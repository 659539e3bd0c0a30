//! Ends sessions: at a logout, from the list of devices, and after a change to the user.

use super::{Presented, browser, ids, site_sign_ins, user_of};
use crate::model::base::audit_action::Action;
use crate::model::id::SessionId;
use crate::model::oidc::Authorization;
use crate::model::sessions::{Method, Session, is_strong};
use crate::model::users::User;
use crate::model::users::event::{Change, SignOut, UserEvent};
use crate::service::base::audit;
use crate::service::{Actor, App, Error, Result, Source, users};
use crate::store::records::OWNER;

/// Ends every session that the cookies belong to, and every sign-in to a site from this browser.
pub async fn log_out(app: &App, presented: &Presented, source: &Source) -> Result<()> {
    for browser_id in browser::ids(app, source) {
        site_sign_ins::end_of_browser(app, &browser_id, |_| true).await?;
    }
    for id in ids(app, presented).await? {
        if let Some(session) = sign_out(app, &id).await?
            && let Some(user) = user_of(app, &session).await?
        {
            let by = source.as_user(&user);
            audit::record(app, by, Action::Logout, Some(&user.id), &session.device).await;
        }
    }
    Ok(())
}

/// Ends a session, and also the sign-ins to sites that earlier sessions made in its browser.
pub(in crate::service) async fn sign_out(
    app: &App,
    session_id: &SessionId,
) -> Result<Option<Session>> {
    if let Some(session) = app.store.get::<Session>(session_id).await? {
        site_sign_ins::end_of_browser(app, session.browser_id(), |_| true).await?;
    }
    end(app, session_id).await
}

/// Signs one of the user's own devices out.
pub async fn revoke(app: &App, actor: &Actor, session_id: &SessionId) -> Result<()> {
    let session = app.store.get::<Session>(session_id).await?;
    let session =
        session.filter(|session| session.user_id == actor.user.id).ok_or(Error::NotFound)?;
    // It may be an earlier session of the very browser that the user is at, and is staying in.
    let is_elsewhere =
        |sign_in: &Authorization| sign_in.session_id.as_ref() != Some(&actor.session.id);
    site_sign_ins::end_of_browser(app, session.browser_id(), is_elsewhere).await?;
    end(app, &session.id).await?;
    audit::own(app, actor, Action::SessionRevoked, &session.device).await;
    Ok(())
}

pub async fn revoke_all(app: &App, actor: &Actor) -> Result<()> {
    let sign_out = |_: &mut User| Ok(Change::SignedOutEverywhere);
    users::change(app, &actor.user.id, &actor.author(), sign_out).await?.ok_or(Error::NotFound)?;
    Ok(())
}

/// Ends a session and its sign-ins to sites. Returns the session, if it was still there.
pub(in crate::service) async fn end(app: &App, session_id: &SessionId) -> Result<Option<Session>> {
    // First, so that a crash leaves no site signed in without a session to end.
    site_sign_ins::end_of_session(app, session_id).await?;
    let session = app.store.take_session(session_id).await?;
    // Again, for a sign-in to a site that came between.
    site_sign_ins::end_of_session(app, session_id).await?;
    Ok(session)
}

/// Ends the sessions and sign-ins to sites that `Change::sign_out` names for this change.
pub(in crate::service) async fn after_change(
    app: &App,
    user: &User,
    event: &UserEvent,
) -> Result<()> {
    let Some(sign_out) = event.change.sign_out(&event.author) else { return Ok(()) };
    let own_session = event.author.session_id.as_ref();

    if let Some(id) = own_session
        && sign_out == SignOut::AllButThisSession
        && !user.second_step.is_on()
    {
        // Or a role that needs a second step would outlast the removal of the last one.
        app.store.update_session(id, forget_second_step).await?;
    }
    for session in app.store.find_all::<Session>(OWNER, &user.id).await? {
        let is_from_before = session.after_event < event.number;
        if is_from_before && ends_session(&sign_out, user, own_session, &session) {
            end(app, &session.id).await?;
        }
    }
    let ends = |sign_in: &Authorization| ends_sign_in(&sign_out, user, own_session, sign_in);
    site_sign_ins::end_of_user(app, &user.id, ends).await
}

fn forget_second_step(session: &mut Session) {
    session.methods.retain(|method| !is_strong(std::slice::from_ref(method)));
}

fn ends_session(
    sign_out: &SignOut,
    user: &User,
    own_session: Option<&SessionId>,
    session: &Session,
) -> bool {
    let is_elsewhere = own_session != Some(&session.id);
    match sign_out {
        SignOut::Everywhere => session.epoch < user.epoch,
        SignOut::OpenedByWayIn(removed) => is_elsewhere && used_any(&session.methods, removed),
        SignOut::OpenedBySecondStep(kind) => is_elsewhere && session.methods.contains(kind),
        SignOut::AllButThisSession => is_elsewhere,
        SignOut::WithoutSecondStep => is_elsewhere && !user.is_satisfied_by(&session.methods),
        SignOut::MiniProgramKeys => session.key_hash.is_some(),
    }
}

fn ends_sign_in(
    sign_out: &SignOut,
    user: &User,
    own_session: Option<&SessionId>,
    sign_in: &Authorization,
) -> bool {
    let is_here = own_session.is_some() && own_session == sign_in.session_id.as_ref();
    match sign_out {
        SignOut::Everywhere => !sign_in.admits(user),
        SignOut::OpenedByWayIn(removed) => !is_here && used_any(&sign_in.methods, removed),
        SignOut::OpenedBySecondStep(kind) => sign_in.methods.contains(kind),
        SignOut::AllButThisSession => true,
        SignOut::WithoutSecondStep => !user.is_satisfied_by(&sign_in.methods),
        SignOut::MiniProgramKeys => false,
    }
}

fn used_any(used: &[Method], removed: &[Method]) -> bool {
    removed.iter().any(|method| used.contains(method))
}
