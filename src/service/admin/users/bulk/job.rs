//! Works through a selection, part by part.
//!
//! This may run again after a crash, or on two instances at once. Each write to a user first looks
//! whether it is still needed, and each part moves to its next stage by compare-and-swap.

use futures_util::future::try_join_all;

use super::deed::Doer;
use super::selecting::next_part;
use crate::model::admin::selection::{Job, Reason, Selected, Selection, SelectionPart, Stage};
use crate::model::users::User;
use crate::model::users::event::Author;
use crate::service::admin::api_keys;
use crate::service::users::{self, last_admin};
use crate::service::{App, Error, Result};

/// Writes that wait together share a commit.
const AT_ONCE: usize = 10;

/// Makes this the selection's job, unless it has one. Returns the job if it is the same deed.
pub(super) async fn claim(app: &App, selection_id: &str, job: &Job) -> Result<Option<Job>> {
    let set = |selection: &mut Selection| {
        selection.job.get_or_insert_with(|| job.clone());
    };
    let stored = app.store.update(selection_id, set).await?.and_then(|selection| selection.job);
    Ok(stored.filter(|stored| stored.deed == job.deed))
}

pub(in crate::service) async fn carry_out(
    app: &App,
    selection_id: &str,
    job: &Job,
    author: &Author,
) -> Result<()> {
    let Some(job) = claim(app, selection_id, job).await? else { return Ok(()) };
    let mut after = None;
    while let Some(part) = next_part(app, selection_id, after).await? {
        after = Some(part.id.clone());
        if part.stage != Stage::Done {
            finish(&Doer::new(app, &job, author).await?, part).await?;
        }
    }
    Ok(())
}

async fn finish(doer: &Doer<'_>, mut part: SelectionPart) -> Result<()> {
    if part.stage == Stage::Waiting {
        let (stage, people) = match reason_to_halt(doer, &part.selection_id).await? {
            Some(reason) => (Stage::Done, all_left_out(&part.people, reason)),
            None => (Stage::Checked, checked(doer, &part.people).await?),
        };
        part = advance(doer.app, &part, stage, people).await?;
    }
    if part.stage == Stage::Checked {
        let mut people = Vec::new();
        for group in part.people.chunks(AT_ONCE) {
            let halt = reason_to_halt(doer, &part.selection_id).await?;
            let changes = group.iter().map(|person| change(doer, person, halt));
            people.extend(try_join_all(changes).await?);
        }
        advance(doer.app, &part, Stage::Done, people).await?;
    }
    Ok(())
}

fn all_left_out(people: &[Selected], reason: Reason) -> Vec<Selected> {
    people.iter().map(|person| Selected { left_out: Some(reason), ..person.clone() }).collect()
}

/// The last admin is settled here, so that it is the one whom the preview named.
async fn checked(doer: &Doer<'_>, people: &[Selected]) -> Result<Vec<Selected>> {
    let outcomes = try_join_all(people.iter().map(|person| doer.check(&person.user_id))).await?;
    let admins = outcomes.iter().flatten().filter(|user| doer.may_cost_an_admin(user));
    let staying = doer.last_admins(&admins.cloned().collect::<Vec<_>>()).await?;

    let mut checked = Vec::new();
    for (person, outcome) in people.iter().zip(outcomes) {
        let left_out = match outcome {
            Ok(user) => staying.contains(&user.id).then_some(Reason::LastAdmin),
            Err(reason) => Some(reason),
        };
        checked.push(Selected { user_id: person.user_id.clone(), left_out });
    }
    Ok(checked)
}

/// Returns the part as it is stored, which is another run's if that came first.
async fn advance(
    app: &App,
    seen: &SelectionPart,
    stage: Stage,
    people: Vec<Selected>,
) -> Result<SelectionPart> {
    let step = |part: &mut SelectionPart| {
        if part.stage == seen.stage {
            part.stage = stage;
            part.people.clone_from(&people);
        }
    };
    app.store.update(&seen.id, step).await?.ok_or(Error::NotFound)
}

/// Revoking a stolen key, or disabling a stolen account, must also stop what the thief has started.
async fn reason_to_halt(doer: &Doer<'_>, selection_id: &str) -> Result<Option<Reason>> {
    let app = doer.app;
    if app.store.get::<Selection>(selection_id).await?.is_none_or(|stored| stored.is_stopped) {
        return Ok(Some(Reason::Stopped));
    }
    if let Some(key_id) = &doer.job.key_id {
        let works = api_keys::still_works(app, key_id).await?;
        return Ok((!works).then_some(Reason::KeyRevoked));
    }
    // What is left with no user is the command line.
    let Some(id) = &doer.author.agent.user_id else { return Ok(None) };
    let admin = users::by_any_id(app, id).await?;
    let is_admin = |admin| last_admin::can_administer(app, &doer.role_index, &admin);
    Ok((!admin.is_some_and(is_admin)).then_some(Reason::NoLongerAdmin))
}

async fn change(doer: &Doer<'_>, person: &Selected, halt: Option<Reason>) -> Result<Selected> {
    if person.left_out.is_some() {
        return Ok(person.clone());
    }
    let reason = match users::by_any_id(doer.app, &person.user_id).await? {
        // On a copy, to see whether a run before the halt has changed them.
        Some(mut copy) if halt.is_some() => doer.apply(&mut copy).err().or(halt),
        Some(user) => write_keeping_an_admin(doer, &user).await?,
        None => Some(Reason::Deleted),
    };
    // They needed the change when they were checked, so another run has made it.
    let left_out = reason.filter(|reason| !reason.follows_from(&doer.job.deed));
    Ok(Selected { user_id: person.user_id.clone(), left_out })
}

async fn write_keeping_an_admin(doer: &Doer<'_>, user: &User) -> Result<Option<Reason>> {
    if !doer.job.deed.takes_away() {
        return write(doer, user).await;
    }
    let effect = |user: &mut User| drop(doer.apply(user));
    match last_admin::keeping_one(doer.app, None, user, effect, write(doer, user)).await {
        Err(Error::Refused(why)) if why != last_admin::UNDER_WAY => Ok(Some(Reason::LastAdmin)),
        outcome => outcome,
    }
}

async fn write(doer: &Doer<'_>, user: &User) -> Result<Option<Reason>> {
    let mut reason = None;
    let edit = |user: &mut User| {
        let outcome = doer.apply(user);
        reason = outcome.as_ref().err().copied();
        Ok(outcome.unwrap_or_default())
    };
    let changed = users::change(doer.app, &user.id, doer.author, edit).await?;
    Ok(if changed.is_some() { reason } else { Some(Reason::Deleted) })
}
