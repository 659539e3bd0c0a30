//! Takes back what the last list did to a role. The accounts and attributes that it brought stay.

use futures_util::future::join_all;

use super::apply::{edit_user, refusal};
use super::importer::Importer;
use super::role::{Effect, require_no_handover};
use crate::model::admin::import::RoleReport;
use crate::model::admin::import::stored::{RoleList, RunStage};
use crate::model::base::audit_action::Action;
use crate::model::base::task::{Task, Work};
use crate::model::id::RoleId;
use crate::model::message::{Message, message};
use crate::model::sites::role::Role;
use crate::model::users::User;
use crate::model::users::event::Author;
use crate::service::admin::import::PARALLEL;
use crate::service::base::{audit, outbox, role_index};
use crate::service::{App, Error, Result};
use crate::store::records::LIST_RUN;
use crate::store::{LAST, Query, Span};

const NOTHING_TO_UNDO: Message = message!("This role has no list that can be undone.");

/// The last list of a role, as far as it can still be undone.
pub struct LastList {
    role: Role,
    pub title: String,
    pub list: Option<RoleList>,
    /// How many users still bear its mark.
    pub remaining: u64,
}

impl LastList {
    pub async fn of(app: &App, importer: &Importer, role_name: &str) -> Result<Self> {
        let role = importer.role(app, role_name).await?;
        let title = role_index::current(app).await?.title(&role).to_owned();
        let list = app.store.get::<RoleList>(&role.id).await?;
        let mut remaining = 0;
        if let Some(list) = &list {
            let marked =
                Span { key: (LIST_RUN, list.run.clone()), ids: String::new()..LAST.into() };
            remaining = app.store.count::<User>(Some(marked)).await?;
        }
        Ok(Self { role, title, list, remaining })
    }

    /// Whether a worker is undoing it. A command that was killed leaves none.
    pub async fn is_in_hand(&self, app: &App) -> Result<bool> {
        let Some(list) = &self.list else { return Ok(false) };
        Ok(app.store.get::<Task>(&list.run).await?.is_some())
    }

    /// Returns the list, unless nothing of it is left to undo.
    pub fn undoable(&self) -> Option<&RoleList> {
        self.list.as_ref().filter(|_| self.remaining > 0)
    }

    pub fn run(&self) -> Result<&str> {
        self.undoable().map(|list| list.run.as_str()).ok_or(Error::refused(NOTHING_TO_UNDO))
    }

    /// Names those who would get the role back, get another last day, and lose it.
    pub async fn preview(&self, app: &App, importer: &Importer) -> Result<RoleReport> {
        let (id, run) = (&self.role.id, self.run()?);
        let mut report = RoleReport { name: self.role.name.clone(), ..RoleReport::default() };
        let mut users = app.store.scan::<User>(Some((LIST_RUN, run)));
        while let Some(mut user) = users.next().await? {
            let effect = Effect::of(app, id, &mut user, |user| user.undo_list(id, run));
            let group = match effect {
                Effect::Joins(_) => &mut report.joins,
                Effect::Changes(_) => &mut report.stays,
                Effect::Leaves => &mut report.leaves,
                Effect::Nothing => continue,
            };
            group.push(effect.member(app, &user, importer.managed_role().is_some()));
        }
        Ok(report)
    }

    /// Leaves it to a worker. `seen` is the run that the caller was shown.
    pub async fn start(&self, app: &App, importer: &Importer, seen: &str) -> Result<()> {
        let run = self.run()?;
        if run != seen {
            return Err(Error::refused(message!(
                "Another list has been imported since, so nothing was undone. Check this one."
            )));
        }
        require_no_handover(app, &self.role.id).await?;
        let work = Work::UndoList {
            role_id: self.role.id.clone(),
            run: run.into(),
            author: importer.author(),
        };
        outbox::enqueue_once(app, run.into(), work).await?;
        self.record(app, importer).await;
        self.mark_as_undoing(app, run).await
    }

    /// This also stops the list, if it is still being imported.
    async fn mark_as_undoing(&self, app: &App, run: &str) -> Result<()> {
        let begin = |list: &mut RoleList| {
            if list.run == run && list.stage != RunStage::Undone {
                list.stage = RunStage::Undoing { total: self.remaining };
            }
        };
        app.store.update(&self.role.id, begin).await?;
        Ok(())
    }

    /// Returns those who keep what the list gave them, each with the reason.
    pub async fn undo_now(&self, app: &App, importer: &Importer) -> Result<Vec<(String, Message)>> {
        let run = self.run()?;
        require_no_handover(app, &self.role.id).await?;
        self.record(app, importer).await;
        self.mark_as_undoing(app, run).await?;
        carry_out(app, &self.role.id, run, &importer.author()).await
    }

    async fn record(&self, app: &App, importer: &Importer) {
        audit::record(app, importer.author().agent, Action::RoleListUndone, None, &self.role.name)
            .await;
    }
}

/// Undoing takes the run's mark off a user, so this can go on after a crash.
pub(in crate::service) async fn carry_out(
    app: &App,
    role_id: &RoleId,
    run: &str,
    author: &Author,
) -> Result<Vec<(String, Message)>> {
    let Some(role) = role_index::current(app).await?.role(role_id).cloned() else {
        return Ok(Vec::new());
    };
    let undo = |user: &mut User| user.undo_list(role_id, run);

    // The last admin can go only once the earlier ones are back, so those who are refused get a second turn.
    let mut refused = Vec::new();
    for _ in 0..2 {
        refused.clear();
        let mut query =
            Query { key: Some((LIST_RUN, run.into())), limit: PARALLEL, ..Query::default() };
        loop {
            let users: Vec<User> = app.store.page(query.clone()).await?;
            let Some(last) = users.last() else { break };
            query.after = Some(last.id.to_string());
            let edits = users.iter().map(|user| edit_user(app, author, user, Some(&role), undo));
            for (user, outcome) in users.iter().zip(join_all(edits).await) {
                refused.extend(refusal(outcome)?.map(|why| (user.username.clone(), why)));
            }
        }
    }

    let finish = |list: &mut RoleList| {
        if list.run == run {
            list.stage = RunStage::Undone;
        }
    };
    app.store.update(role_id, finish).await?;
    Ok(refused)
}
