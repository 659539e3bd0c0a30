//! Offers to merge two accounts that one person has proved, and starts the merge when they confirm.

use super::door::Entrance;
use super::{Next, by_address, second_step};
use crate::model::base::one_time_secret::{Holder, OneTimeSecret, Purpose, Then};
use crate::model::message::message;
use crate::model::sessions::Method;
use crate::model::users::{MAX_EMAILS, MAX_OUTSIDE_ACCOUNTS, User};
use crate::service::account::merge::Merge;
use crate::service::base::actor::RECENT;
use crate::service::base::{one_time_secrets, outbox};
use crate::service::{Actor, App, Error, Result, sessions};

/// Call it when the actor has just proved `other`. The offer works only in this session.
pub(super) async fn offer(
    app: &App,
    actor: &Actor,
    other: &User,
    second_step: Option<Method>,
) -> Result<Next> {
    if other.disabled {
        return Err(Error::forbidden(message!(
            "That belongs to a disabled account, which cannot be merged."
        )));
    }
    let session_id = actor.session.id.clone();
    if !other.is_satisfied_by(second_step.as_slice()) {
        let secret = second_step::ask(app, other, Then::Merge { session_id }).await?;
        return Ok(Next::SignedIn { entrance: Entrance::SecondStep(secret), is_new: false });
    }
    let purpose = Purpose::Merge {
        session_id,
        other: Holder::of(other),
        second_step,
        after_event: actor.user.event_numbers.latest,
        after_others_event: other.event_numbers.latest,
    };
    Ok(Next::Merge(one_time_secrets::issue(app, purpose, Some(&actor.user), "", RECENT).await?))
}

pub struct Proposal {
    pub other: User,
    second_step: Option<Method>,
    one_time: OneTimeSecret,
}

pub async fn open(app: &App, actor: &Actor, secret: &str) -> Result<Proposal> {
    let (one_time, _) = one_time_secrets::peek(app, secret).await?;
    let Purpose::Merge { session_id, other, second_step, after_event, after_others_event } =
        one_time.purpose.clone()
    else {
        return Err(Error::DeadLink);
    };
    // The offer rests on how the actor signed in, which may be what they have removed since.
    if session_id != actor.session.id || actor.user.event_numbers.has_removal_after(after_event) {
        return Err(Error::DeadLink);
    }
    actor.require_recent(app)?;
    let other = one_time_secrets::user_of(app, &other).await?;
    // Since it was proved, it may have got a second step, or lost the way in that proved it.
    if !other.is_satisfied_by(second_step.as_slice())
        || other.event_numbers.has_removal_after(after_others_event)
    {
        return Err(Error::DeadLink);
    }
    Ok(Proposal { other, second_step, one_time })
}

/// Which of the two accounts stays.
#[derive(Clone, Copy, PartialEq)]
pub enum Keep {
    SignedIn,
    Other,
}

/// If it is the other account that stays, the browser is signed in to that one.
pub async fn confirm(app: &App, actor: &Actor, proposal: &Proposal, keep: Keep) -> Result<Next> {
    let (into, from) = match keep {
        Keep::SignedIn => (&actor.user, &proposal.other),
        Keep::Other => (&proposal.other, &actor.user),
    };
    require_mergeable(into, from)?;
    one_time_secrets::spend(app, &proposal.one_time).await?;
    let merged = merge(app, actor, into, from).await?;

    // If the other account had a second step, the merged one admits no session without it.
    let passed = proposal.second_step.clone().filter(|_| !actor.session.is_strong());
    if keep == Keep::SignedIn {
        if let Some(method) = passed {
            sessions::add_second_step(app, actor, method).await?;
        }
        return Ok(Next::Added);
    }
    let mut proof = actor.session.proof();
    proof.methods.extend(passed);
    by_address::sign_in(app, &merged, proof, &actor.source).await
}

fn require_mergeable(into: &User, from: &User) -> Result<()> {
    if into.emails.len() + from.emails.len() > MAX_EMAILS
        || into.outside_accounts.len() + from.outside_accounts.len() > MAX_OUTSIDE_ACCOUNTS
    {
        return Err(Error::refused(message!(
            "Together these accounts have too many addresses or outside accounts. Remove some."
        )));
    }
    if !into.discord_links.is_empty() && !from.discord_links.is_empty() {
        return Err(Error::refused(message!(
            "Both accounts are verified on the Discord server. Disconnect one there first."
        )));
    }
    Ok(())
}

/// Returns the merged account.
async fn merge(app: &App, actor: &Actor, into: &User, from: &User) -> Result<User> {
    let merge = Merge {
        id: &app.new_id(),
        into: &Holder::of(into),
        from: &Holder::of(from),
        session_id: &actor.session.id,
        author: &actor.author(),
    };
    outbox::commit(app, merge.as_work(), merge.carry_out(app)).await?;

    match app.store.get::<User>(&into.id).await? {
        Some(merged) if merged.former_ids.contains(&from.id) => Ok(merged),
        _ => Err(Error::refused(message!(
            "One of the accounts changed meanwhile, so they were not merged."
        ))),
    }
}
