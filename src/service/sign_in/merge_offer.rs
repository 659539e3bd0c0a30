use super::door::{self, Entrance};
use super::{Next, second_step};
use crate::model::base::audit_action::Action;
use crate::model::base::one_time_secret::{Holder, OneTimeSecret, Purpose, Then};
use crate::model::base::task::Work;
use crate::model::message::message;
use crate::model::sessions::Method;
use crate::model::users::{MAX_EMAILS, MAX_OUTSIDE_ACCOUNTS, User};
use crate::service::base::actor::RECENT;
use crate::service::base::{audit, one_time_secrets, outbox};
use crate::service::{Actor, App, Error, Result, account};

/// The actor has just proved `other`. The offer works only in this session.
pub(in crate::service) async fn offer(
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
    let purpose = Purpose::Merge { session_id, other: Holder::of(other), second_step };
    Ok(Next::Merge(one_time_secrets::issue(app, purpose, Some(&actor.user), "", RECENT).await?))
}

pub struct Proposal {
    pub other: User,
    second_step: Option<Method>,
    one_time: OneTimeSecret,
}

pub async fn open(app: &App, actor: &Actor, secret: &str) -> Result<Proposal> {
    let (one_time, _) = one_time_secrets::peek(app, secret).await?;
    match &one_time.purpose {
        Purpose::Merge { session_id, other, second_step } if *session_id == actor.session.id => {
            actor.require_recent(app)?;
            // It may have got a second step since.
            let other = Some(one_time_secrets::user_of(app, other).await?)
                .filter(|other| other.is_satisfied_by(second_step.as_slice()));
            Ok(Proposal {
                other: other.ok_or(Error::DeadLink)?,
                second_step: second_step.clone(),
                one_time,
            })
        }
        _ => Err(Error::DeadLink),
    }
}

/// Which of the two accounts stays.
#[derive(Clone, Copy, PartialEq)]
pub enum Keep {
    SignedIn,
    Other,
}

/// If it is the other account that stays, the browser is signed in to that one.
pub async fn confirm(app: &App, actor: &Actor, proposal: &Proposal, keep: Keep) -> Result<Next> {
    let (into, from) = if keep == Keep::Other {
        (&proposal.other, &actor.user)
    } else {
        (&actor.user, &proposal.other)
    };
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
    one_time_secrets::spend(app, &proposal.one_time).await?;

    let id = app.new_id();
    let stays = Holder::of(into);
    let goes = Holder::of(from);
    let work = Work::Merge {
        id: id.clone(),
        into: stays.clone(),
        from: goes.clone(),
        session_id: actor.session.id.clone(),
    };
    outbox::commit(
        app,
        work,
        account::merge::carry_out(app, &id, &stays, &goes, &actor.session.id),
    )
    .await?;
    let merged =
        app.store.get::<User>(&into.id).await?.filter(|user| user.former_ids.contains(&from.id));
    let merged = merged.ok_or_else(|| {
        Error::refused(message!("One of the accounts changed meanwhile, so they were not merged."))
    })?;
    audit::record(
        app,
        actor.agent(),
        Action::UserMerged,
        Some(&merged.id),
        &format!("{} ({})", from.username, from.id),
    )
    .await;
    // The merged account has a second step, and so admits no session that has none.
    let passed = proposal.second_step.clone().filter(|_| !actor.session.is_strong());
    if keep == Keep::SignedIn {
        if let Some(method) = passed {
            account::second_step::strengthen(app, actor, method).await?;
        }
        return Ok(Next::Added);
    }
    let mut proof = actor.session.proof();
    proof.methods.extend(passed);
    Ok(Next::SignedIn {
        entrance: door::start(app, &merged, proof, &actor.source).await?,
        is_new: false,
    })
}
