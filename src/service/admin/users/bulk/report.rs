//! Counts whom a job changes and whom it leaves out, before it starts or as far as it has come.

use std::collections::BTreeMap;

use futures_util::future::try_join_all;
use serde::Serialize;
use utoipa::ToSchema;

use super::deed::Doer;
use super::selecting::next_part;
use crate::model::admin::selection::{Deed, Job, Reason, Selection, SelectionPart, Stage};
use crate::model::email::Email;
use crate::model::id::UserId;
use crate::model::message::Message;
use crate::model::sites::role::Power;
use crate::model::users::User;
use crate::service::base::admin::Admin;
use crate::service::base::role_index;
use crate::service::{App, Result, users};
use crate::store::records::SELECTION;

/// How many people of each group are named.
const MAX_NAMED: usize = 100;

#[derive(Clone, Copy, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = JobState)]
pub enum State {
    Preview,
    Running,
    Done,
}

#[derive(Serialize, ToSchema)]
#[schema(as = JobReport)]
pub struct Report {
    /// The id of the selection.
    pub selection: String,
    /// `grant`, `revoke`, `invite` or `disable`.
    pub action: &'static str,
    pub state: State,
    pub total: usize,
    /// How many users the job has not reached yet.
    pub waiting: usize,
    /// Those who were changed or, in a preview, would be.
    pub changed: Group,
    pub left_out: Vec<LeftOut>,
    #[serde(skip)]
    pub role: RoleFacts,
    /// For a preview: how many of those who would be changed are admins.
    #[serde(skip)]
    pub admins: usize,
    /// Whether an admin has stopped the job. It may still be counting whom it leaves out.
    #[serde(rename = "stopped")]
    pub is_stopped: bool,
}

impl Report {
    pub fn count_changed(&self) -> usize {
        self.changed.count
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = JobGroup)]
pub struct Group {
    pub count: usize,
    /// The first 100, without any who have been deleted.
    pub users: Vec<Person>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = JobLeftOut)]
pub struct LeftOut {
    pub reason: Reason,
    #[serde(flatten)]
    pub group: Group,
}

#[derive(Serialize, ToSchema)]
#[schema(as = JobUser)]
pub struct Person {
    pub id: String,
    pub username: String,
    pub name: String,
    pub email: Option<String>,
}

/// What the console says of the role that is granted or revoked.
#[derive(Default)]
pub struct RoleFacts {
    pub name: String,
    pub title: String,
    pub term: Message,
    pub is_admin_role: bool,
    /// Whether a filter or an outside account gives it too.
    pub has_rule: bool,
}

#[derive(Default)]
struct Tally {
    /// For each reason, and for `None`: how many people, and the first of them.
    groups: BTreeMap<Option<Reason>, (usize, Vec<UserId>)>,
    admins: usize,
}

impl Tally {
    fn add(&mut self, id: &UserId, left_out: Option<Reason>) {
        let (count, ids) = self.groups.entry(left_out).or_default();
        *count += 1;
        if ids.len() < MAX_NAMED {
            ids.push(id.clone());
        }
    }

    fn total(&self) -> usize {
        self.groups.values().map(|(count, _)| count).sum()
    }

    async fn report(
        self,
        app: &App,
        selection: &Selection,
        deed: &Deed,
        state: State,
    ) -> Result<Report> {
        let mut report = Report {
            selection: selection.id.clone(),
            action: deed.name(),
            state,
            total: selection.total,
            waiting: selection.total.saturating_sub(self.total()),
            changed: Group { count: 0, users: Vec::new() },
            left_out: Vec::new(),
            role: role_facts(app, deed).await?,
            admins: self.admins,
            is_stopped: selection.is_stopped,
        };
        for (reason, (count, ids)) in self.groups {
            let group = Group { count, users: people(app, &ids).await? };
            match reason {
                Some(reason) => report.left_out.push(LeftOut { reason, group }),
                None => report.changed = group,
            }
        }
        Ok(report)
    }
}

pub(super) async fn foresee(
    app: &App,
    admin: &Admin,
    selection: &Selection,
    job: &Job,
) -> Result<Report> {
    let author = admin.author();
    let doer = Doer::new(app, job, &author).await?;
    let mut tally = Tally::default();
    let is_admin = |user: &User| doer.role_index.power(user, app.now()) == Power::Admin;
    // Whether one of these is the last depends on the others, so they are counted at the end.
    let mut admins = Vec::new();
    let mut after = None;
    while let Some(part) = next_part(app, &selection.id, after).await? {
        let checks = part.people.iter().map(|person| doer.check(&person.user_id));
        for (person, outcome) in part.people.iter().zip(try_join_all(checks).await?) {
            match outcome {
                Ok(user) if doer.may_cost_an_admin(&user) => admins.push(user),
                outcome => {
                    tally.admins += usize::from(outcome.as_ref().is_ok_and(is_admin));
                    tally.add(&person.user_id, outcome.err());
                }
            }
        }
        after = Some(part.id);
    }

    let staying = doer.last_admins(&admins).await?;
    for admin in &admins {
        let stays = staying.contains(&admin.id);
        tally.admins += usize::from(!stays && is_admin(admin));
        tally.add(&admin.id, stays.then_some(Reason::LastAdmin));
    }
    tally.report(app, selection, &job.deed, State::Preview).await
}

pub(super) async fn so_far(app: &App, selection: &Selection, job: &Job) -> Result<Report> {
    let mut tally = Tally::default();
    let mut parts = app.store.scan::<SelectionPart>(Some((SELECTION, &selection.id)));
    while let Some(part) = parts.next().await?
        && part.stage == Stage::Done
    {
        for person in &part.people {
            tally.add(&person.user_id, person.left_out);
        }
    }
    let state = if tally.total() < selection.total { State::Running } else { State::Done };
    tally.report(app, selection, &job.deed, state).await
}

async fn people(app: &App, ids: &[UserId]) -> Result<Vec<Person>> {
    let found = try_join_all(ids.iter().map(|id| users::by_any_id(app, id))).await?;
    let mut people = Vec::new();
    for user in found.into_iter().flatten() {
        people.push(Person {
            name: user.name(),
            email: user.email().map(Email::to_string),
            id: user.id.into(),
            username: user.username,
        });
    }
    Ok(people)
}

/// All is empty if the deed has no role, or that has been deleted.
async fn role_facts(app: &App, deed: &Deed) -> Result<RoleFacts> {
    let role_index = role_index::current(app).await?;
    let Some(role) = deed.role_id().and_then(|id| role_index.role(id)) else {
        return Ok(RoleFacts::default());
    };
    let term = match deed {
        Deed::Grant { term, .. } => term.describe(app.now(), &app.settings.time_zone),
        _ => Message::default(),
    };
    Ok(RoleFacts {
        name: role.name.clone(),
        title: role_index.title(role).to_owned(),
        term,
        is_admin_role: role.power == Power::Admin,
        has_rule: !role.is_granted_only(),
    })
}
