//! Carries out a plan. Each step looks at its user again, so it can be repeated.

use futures_util::future::join_all;

use super::accounts::{self, Found};
use super::plan::{Plan, Step};
use super::role::{self, Effect};
use super::{options, undo};
use crate::model::admin::import::Report;
use crate::model::base::audit_action::Action;
use crate::model::id::UserId;
use crate::model::message::{Message, message};
use crate::model::settings::Registration;
use crate::model::sites::role::Role;
use crate::model::users::User;
use crate::model::users::event::{Author, Change, Quiet};
use crate::service::admin::import::{PARALLEL, create, note_columns, vet_password};
use crate::service::base::audit;
use crate::service::users::{self, last_admin};
use crate::service::{App, Error, Result};

/// `tell` hears of each further number of people that are done. A step that is refused moves to the
/// report's skipped rows.
pub(super) async fn run<Told: Future<Output = Result<()>>>(
    app: &App,
    author: &Author,
    plan: &mut Plan,
    tell: impl Fn(usize) -> Told,
) -> Result<()> {
    let mut run = String::new();
    // A list that changes nothing leaves the last one there to be undone.
    let changes_role =
        !plan.leavers.is_empty() || plan.steps.iter().any(|step| step.term.is_some());
    if let Some(list) = plan.role.as_ref().filter(|_| changes_role) {
        let (id, is_new) = role::begin_run(app, &list.role.id, &plan.digest).await?;
        if is_new {
            audit::record(
                app,
                author.agent.clone(),
                Action::RoleListApplied,
                None,
                &list.role.name,
            )
            .await;
        }
        run = id;
    }

    // A username that we make up must not be one that a later row brings.
    let steps = std::mem::take(&mut plan.steps);
    let (named, unnamed): (Vec<&Step>, Vec<&Step>) =
        steps.iter().partition(|step| step.keeps_username);
    for some in named.chunks(PARALLEL).chain(unnamed.chunks(PARALLEL)) {
        let writer = Writer { app, author, plan, run: &run };
        let outcomes = join_all(some.iter().map(|step| writer.take_step(step))).await;
        for (step, outcome) in some.iter().zip(outcomes) {
            if let Some(why) = refusal(outcome)? {
                move_to_skipped(&mut plan.report, step, plan.unit.place(step.person.line()), why);
            }
        }
        tell(some.len()).await?;
        Writer { app, author, plan, run: &run }.stop_if_undone().await?;
    }

    // Last, so that a role which changes hands is never without holders in between.
    let mut refusals = Vec::new();
    for some in plan.leavers.chunks(PARALLEL) {
        let writer = Writer { app, author, plan, run: &run };
        for outcome in join_all(some.iter().map(|id| writer.remove(id))).await {
            refusals.push(refusal(outcome)?);
        }
        tell(some.len()).await?;
        Writer { app, author, plan, run: &run }.stop_if_undone().await?;
    }
    report_refused_leavers(&mut plan.report, refusals);

    match &plan.role {
        Some(list) => role::finish_run(app, &list.role.id, &plan.digest).await,
        None => Ok(()),
    }
}

/// Tells a refusal that concerns one person from a failure that stops the whole list.
pub(super) fn refusal(outcome: Result<()>) -> Result<Option<Message>> {
    match outcome {
        Ok(()) => Ok(None),
        Err(error @ (Error::Refused(_) | Error::Forbidden(_) | Error::Taken(_))) => {
            Ok(Some(error.message()))
        }
        Err(Error::NotFound) => Ok(Some(message!("Its account has been deleted since."))),
        Err(other) => Err(other),
    }
}

fn move_to_skipped(report: &mut Report, step: &Step, place: String, why: Message) {
    let count = if step.is_new { &mut report.created } else { &mut report.updated };
    *count -= 1;
    if let Some(lines) = &mut report.lines {
        lines.taken -= 1;
        lines.skipped += 1;
    }
    if let Some(role) = &mut report.role {
        let handle = step.person.handle();
        role.joins.retain(|member| member.handle != handle);
        role.stays
            .iter_mut()
            .filter(|member| member.handle == handle)
            .for_each(|member| member.term = None);
    }
    report.skip(place, why);
}

/// `refusals` has an entry for each leaver, in their order.
fn report_refused_leavers(report: &mut Report, refusals: Vec<Option<Message>>) {
    let Some(mut role) = report.role.take() else { return };
    for (member, refusal) in std::mem::take(&mut role.leaves).into_iter().zip(refusals) {
        match refusal {
            Some(why) => report.skip(member.handle, message!("They keep the role.").then(why)),
            None => role.leaves.push(member),
        }
    }
    report.role = Some(role);
}

/// Edits a user, unless that would remove the last admin. What it does to `role` becomes an event.
pub(super) async fn edit_user(
    app: &App,
    author: &Author,
    user: &User,
    role: Option<&Role>,
    edit: impl Fn(&mut User),
) -> Result<()> {
    let edit_and_say = |user: &mut User| {
        users::require_unmerged(user)?;
        let Some(role) = role else {
            edit(user);
            return Ok(vec![Change::Quiet(Quiet::AttributesImported)]);
        };
        Ok(Effect::of(app, &role.id, user, &edit).changes(role))
    };
    let save = users::change(app, &user.id, author, edit_and_say);
    last_admin::keeping_one(app, None, user, &edit, Box::pin(save))
        .await?
        .ok_or(Error::NotFound)?;
    Ok(())
}

struct Writer<'a> {
    app: &'a App,
    author: &'a Author,
    plan: &'a Plan,
    run: &'a str,
}

impl Writer<'_> {
    async fn take_step(&self, step: &Step) -> Result<()> {
        match Box::pin(self.try_step(step)).await {
            // The account was made a moment ago, by its owner or by another instance.
            Err(Error::Taken(_)) => Box::pin(self.try_step(step)).await,
            outcome => outcome,
        }
    }

    async fn try_step(&self, step: &Step) -> Result<()> {
        match accounts::find(self.app, &step.person).await? {
            Found::Account(user) => self.update(step, &user).await,
            Found::Nobody if step.is_new => self.create(step).await,
            Found::Nobody | Found::Deleted => Err(Error::NotFound),
            Found::Doubtful { .. } if self.plan.choices.is_by_manager => {
                Err(Error::refused(message!("Only an administrator can add this address.")))
            }
            Found::Doubtful { why, .. } => Err(Error::refused(why)),
        }
    }

    /// An undo may have passed over what was written a moment ago, so that is taken back here.
    async fn stop_if_undone(&self) -> Result<()> {
        let Some(role) = self.role() else { return Ok(()) };
        if role::is_being_undone(self.app, &role.id, self.run).await? {
            Box::pin(undo::carry_out(self.app, &role.id, self.run, self.author)).await?;
            return Err(Error::refused(message!(
                "This list was undone while it was being imported."
            )));
        }
        Ok(())
    }

    fn give_role(&self, step: &Step, user: &mut User) {
        if let Some((list, term)) = self.plan.role.as_ref().zip(step.term) {
            list.give(self.app, user, term, self.run);
        }
    }

    fn role(&self) -> Option<&Role> {
        self.plan.role.as_ref().map(|list| &list.role)
    }

    async fn create(&self, step: &Step) -> Result<()> {
        let Self { app, author, plan, .. } = *self;
        let mut user = step.person.draft();
        for email in &user.emails {
            users::require_unfrozen(app, email).await?;
            // A manager may invite, but not from beyond the domains that the club has named.
            if plan.choices.is_by_manager && app.settings.login.registration != Registration::Invite
            {
                app.settings.login.admits(email).map_err(Error::refused)?;
            }
        }
        vet_password(&mut user);
        if !step.keeps_username {
            user.username.clear();
        }
        step.person.set_attributes(&mut user);

        let mut changes = Vec::new();
        if let Some(role) = self.role() {
            changes = Effect::of(app, &role.id, &mut user, |user| self.give_role(step, user))
                .changes(role);
        }
        create(app, author, user, changes, options(&plan.choices)).await.map(drop)
    }

    async fn update(&self, step: &Step, user: &User) -> Result<()> {
        let choices = &self.plan.choices;
        let edit = |user: &mut User| {
            if choices.update {
                step.person.set_attributes(user);
            }
            self.give_role(step, user);
        };

        let mut after = user.clone();
        edit(&mut after);
        after.attributes.retain(|attribute| !user.attributes.contains(attribute));
        note_columns(self.app, &after.attributes, options(choices)).await?;
        edit_user(self.app, self.author, user, self.role(), edit).await
    }

    async fn remove(&self, id: &UserId) -> Result<()> {
        // Not through a merge: the account that it joined may be on the list.
        let user = self.app.store.get::<User>(id).await?;
        let Some((list, user)) = self.plan.role.as_ref().zip(user) else { return Ok(()) };
        edit_user(self.app, self.author, &user, self.role(), |user| list.take(user, self.run)).await
    }
}
