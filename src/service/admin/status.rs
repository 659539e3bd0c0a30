//! How the installation is doing.

use serde::Serialize;
use utoipa::ToSchema;

use super::mail::{self, MailStatus};
use super::warnings::{self, Warning};
use crate::crypto::secret;
use crate::model::admin::api_key::Scope;
use crate::model::base::audit::Event;
use crate::model::base::audit_action::Action;
use crate::model::base::mail::Priority;
use crate::model::base::task::{Lane, Task, Work};
use crate::model::message::message;
use crate::model::time::{DAY, HOUR, Timestamp};
use crate::model::users::User;
use crate::service::base::admin::Admin;
use crate::service::base::api_time::Time;
use crate::service::base::role_index;
use crate::service::{App, Result};
use crate::store::records::{ACTION, LANE};
use crate::store::{Query, Span};

const DAYS: u32 = 14;

const MAX_FAILURES: usize = 10;

/// How many of each lane's oldest tasks are looked at for failures.
const TASKS_PER_LANE: usize = 100;

#[derive(Serialize, ToSchema)]
pub struct Status {
    pub users: u64,
    #[serde(rename = "clients")]
    pub sites: usize,
    /// The last 14 days in the club's time zone, oldest first.
    pub days: Vec<Day>,
    /// Tasks in the outbox.
    pub waiting: u64,
    /// Up to 10 of the oldest that have failed, and will be tried again.
    pub failing: Vec<Failure>,
    pub mail: MailStatus,
    /// What an admin should look at.
    pub warnings: Vec<Warning>,
}

#[derive(Serialize, ToSchema)]
pub struct Day {
    pub start: Time,
    pub sign_ins: u64,
    pub failures: u64,
}

#[derive(Serialize, ToSchema)]
pub struct Failure {
    pub task: String,
    /// The same in words for a page.
    #[serde(skip)]
    pub what: String,
    pub attempts: u32,
    pub error: String,
}

pub async fn read(app: &App, admin: &Admin) -> Result<Status> {
    admin.require(Scope::StatusRead)?;
    let days = recent_days(app).await?;
    let mail = mail::status(app, admin).await?;
    Ok(Status {
        users: app.store.count::<User>(None).await?,
        sites: role_index::current(app).await?.sites().count(),
        days,
        waiting: app.store.count::<Task>(None).await?,
        failing: failing(app).await?,
        warnings: warnings::all(app, &mail).await?,
        mail,
    })
}

async fn recent_days(app: &App) -> Result<Vec<Day>> {
    let zone = &app.settings.time_zone;
    let start_of_day = |time| zone.start_of_day(&zone.typed_date(time)).unwrap_or(time);

    // Where the clocks change, a day does not have 24 hours.
    let mut start = start_of_day(app.now());
    let mut end = app.now() + DAY;
    let mut days = Vec::new();
    for _ in 0..DAYS {
        days.push(Day {
            start: Time(start),
            sign_ins: count_between(app, Action::LoginSucceeded, start, end).await?,
            failures: count_between(app, Action::LoginFailed, start, end).await?,
        });
        end = start;
        start = start_of_day(start - HOUR);
    }
    days.reverse();
    Ok(days)
}

async fn count_between(app: &App, action: Action, start: Timestamp, end: Timestamp) -> Result<u64> {
    let events = Span {
        key: (ACTION, action.name().into()),
        ids: secret::first_id_at(start)..secret::first_id_at(end),
    };
    Ok(app.store.count::<Event>(Some(events)).await?)
}

/// Returns the oldest tasks that have failed. It looks at each lane by itself and at mail last,
/// since invitations can wait for weeks, and would hide all that came after them.
async fn failing(app: &App) -> Result<Vec<Failure>> {
    let other_lanes = Lane::ALL.into_iter().filter(|lane| *lane != Lane::Mail).map(Lane::name);
    let mail_queues = Priority::ALL.map(Priority::queue);
    let lanes: Vec<&str> = other_lanes.chain(mail_queues).collect();

    let mut failures = Vec::new();
    for lane in lanes {
        let oldest =
            Query { key: Some((LANE, lane.into())), limit: TASKS_PER_LANE, ..Query::default() };
        let tasks = app.store.page::<Task>(oldest).await?;
        failures.extend(tasks.into_iter().filter_map(failure_of));
    }
    failures.truncate(MAX_FAILURES);
    Ok(failures)
}

/// Returns `None` for a task that has not failed.
fn failure_of(task: Task) -> Option<Failure> {
    let error = task.last_error?;
    let label = match &task.work {
        Work::Mail(mail) => message!("Mail to {address}", address = mail.to).to_string(),
        other => serde_json::json!(other)["kind"].as_str()?.replace('_', " "),
    };
    let what = match task.work.lane() {
        Lane::Mail => label.clone(),
        Lane::Callback => message!("Telling a site of a sign-out").to_string(),
        Lane::Discord => message!("Updating roles on Discord").to_string(),
        Lane::Local | Lane::Bulk => message!("Finishing a change in the database").to_string(),
    };
    Some(Failure { task: label, what, attempts: task.attempts, error })
}
