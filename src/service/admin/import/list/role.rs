//! What a list does to its role: for one user, and in the record by which it can be undone.

use crate::model::admin::import::Member;
use crate::model::admin::import::list::person::{LastDay, Person};
use crate::model::admin::import::stored::{RoleChoice, RoleList, RunStage};
use crate::model::club::handover::RoleHandover;
use crate::model::id::RoleId;
use crate::model::message::{Message, message};
use crate::model::sites::role::Role;
use crate::model::users::event::Change;
use crate::model::users::grant::Term;
use crate::model::users::{User, listed_grant};
use crate::service::base::role_index;
use crate::service::sites::grants;
use crate::service::{App, Error, Result};

pub(super) struct ListRole {
    pub role: Role,
    pub choice: RoleChoice,
}

impl ListRole {
    pub async fn of(app: &App, choice: &RoleChoice) -> Result<Self> {
        require_no_handover(app, &choice.id).await?;
        let role_index = role_index::current(app).await?;
        let gone = || Error::refused(message!("The role of this list has been deleted."));
        Ok(Self {
            role: role_index.role(&choice.id).ok_or_else(gone)?.clone(),
            choice: choice.clone(),
        })
    }

    /// An error says why the row gives no role.
    pub fn term_of(&self, app: &App, person: &Person) -> std::result::Result<Term, Message> {
        let zone = &app.settings.time_zone;
        let until = match person.last_day {
            LastDay::NotGiven => self.choice.until,
            LastDay::Never => None,
            // A day that is out of range must not come to mean "no end".
            LastDay::On(day) => Some(zone.end_of_day(&day.to_string()).unwrap_or_default()),
        };
        match until {
            Some(until) if until < app.now() => {
                Err(message!("Its last day, {day}, has passed.", day = zone.date(until)))
            }
            _ => Ok(Term { from: None, until }),
        }
    }

    pub fn give(&self, app: &App, user: &mut User, term: Term, run: &str) {
        let id = &self.role.id;
        let listed = user.listed_term(id);
        let wanted =
            if self.choice.sync { Some(term) } else { listed_grant::longer(listed, Some(term)) };

        let covers = |own: Term| {
            own.has_begun(app.now()) && listed_grant::longer(Some(term), Some(own)) == Some(own)
        };
        let has_it_by_hand = listed.is_none() && user.terms(id).any(covers);
        if wanted != listed && !has_it_by_hand {
            user.set_listed_term(id, wanted, run);
        }
    }

    pub fn take(&self, user: &mut User, run: &str) {
        if user.listed_term(&self.role.id).is_some() {
            user.set_listed_term(&self.role.id, None, run);
        }
    }
}

/// What an edit does to a user's role.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Effect {
    Joins(Term),
    Changes(Term),
    Leaves,
    Nothing,
}

impl Effect {
    /// Makes the edit, and says what it did.
    pub fn of(app: &App, role_id: &RoleId, user: &mut User, edit: impl FnOnce(&mut User)) -> Self {
        let running =
            |user: &User| user.term_at(role_id, app.now()).filter(|term| term.holds(app.now()));
        let before = running(user);
        edit(user);
        match (before, running(user)) {
            (None, Some(term)) => Self::Joins(term),
            (Some(_), None) => Self::Leaves,
            (Some(before), Some(term)) if before.until != term.until => Self::Changes(term),
            _ => Self::Nothing,
        }
    }

    /// A list sends no mail about its role: one mistaken file would write to the whole club twice.
    pub fn changes(self, role: &Role) -> Vec<Change> {
        match self {
            Self::Joins(term) | Self::Changes(term) => vec![grants::granted(role, term)],
            Self::Leaves => vec![Change::RoleRevoked { role: role.name.clone() }],
            Self::Nothing => Vec::new(),
        }
    }

    /// Returns the term to show beside the person's name, if it is news.
    pub fn term(self, app: &App) -> Option<Message> {
        match self {
            Self::Joins(Term { until: None, .. }) | Self::Leaves | Self::Nothing => None,
            Self::Joins(term) | Self::Changes(term) => {
                Some(term.describe(app.now(), &app.settings.time_zone))
            }
        }
    }

    /// Names a user to whoever imports. A manager sees no addresses but those on their own list.
    pub fn member(self, app: &App, user: &User, is_for_manager: bool) -> Member {
        let address = user.email().filter(|_| !is_for_manager);
        let handle = address.map_or_else(|| user.username.clone(), ToString::to_string);
        Member { name: user.name(), handle, term: self.term(app) }
    }
}

/// A handover has set the holders' terms, and a list would quietly set others.
pub(super) async fn require_no_handover(app: &App, role_id: &RoleId) -> Result<()> {
    match app.store.get::<RoleHandover>(role_id).await? {
        Some(handover) if app.now() < handover.from => Err(Error::refused(message!(
            "This role changes hands on {day}. Call that handover off, or use a list after that day.",
            day = app.settings.time_zone.date(handover.from)
        ))),
        _ => Ok(()),
    }
}

/// Returns the id of the run, and whether it is a new one.
pub(super) async fn begin_run(app: &App, role_id: &RoleId, digest: &str) -> Result<(String, bool)> {
    let new = RoleList {
        id: role_id.clone(),
        run: app.new_id(),
        digest: digest.into(),
        began_at: app.now(),
        stage: RunStage::Unfinished,
    };
    if app.store.ensure(&new).await? {
        return Ok((new.run, true));
    }
    let begin = |list: &mut RoleList| {
        if list.stage != RunStage::Unfinished || list.digest != digest {
            list.clone_from(&new);
        }
    };
    let run = app.store.update(role_id, begin).await?.ok_or(Error::NotFound)?.run;
    let is_new = run == new.run;
    Ok((run, is_new))
}

pub(super) async fn is_being_undone(app: &App, role_id: &RoleId, run: &str) -> Result<bool> {
    let list = app.store.get::<RoleList>(role_id).await?;
    Ok(list.is_some_and(|list| {
        list.run == run && matches!(list.stage, RunStage::Undoing { .. } | RunStage::Undone)
    }))
}

pub(super) async fn finish_run(app: &App, role_id: &RoleId, digest: &str) -> Result<()> {
    let finish = |list: &mut RoleList| {
        if list.stage == RunStage::Unfinished && list.digest == digest {
            list.stage = RunStage::Finished;
        }
    };
    app.store.update(role_id, finish).await?;
    Ok(())
}
