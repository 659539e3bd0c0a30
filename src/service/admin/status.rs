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
use crate::model::time::{DAY, Timestamp};
use crate::model::users::User;
use crate::service::base::admin::Admin;
use crate::service::base::api_time::Time;
use crate::service::base::role_index;
use crate::service::{App, Result};
use crate::store::records::{ACTION, LANE};
use crate::store::{Query, Span};

const DAYS: u32 = 14;

#[derive(Serialize, ToSchema)]
pub struct Status {
    pub users: u64,
    #[serde(rename = "clients")]
    pub sites: usize,
    /// The last 14 days in UTC, oldest first.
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
    pub attempts: u32,
    pub error: String,
}

pub async fn read(app: &App, admin: &Admin) -> Result<Status> {
    admin.require(Scope::StatusRead)?;
    let today = Timestamp(app.now().0 - app.now().0 % DAY.as_secs().cast_signed());
    let mut days = Vec::new();
    for start in (0..DAYS).rev().map(|back| today - back * DAY) {
        let count = |action: Action| {
            let ids = secret::first_id_at(start)..secret::first_id_at(start + DAY);
            app.store.count::<Event>(Some(Span { key: (ACTION, action.name().into()), ids }))
        };
        days.push(Day {
            start: Time(start),
            sign_ins: count(Action::LoginSucceeded).await?,
            failures: count(Action::LoginFailed).await?,
        });
    }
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

/// Looks at each lane by itself and at mail last, since invitations can wait for weeks, and would
/// hide all that came after them.
async fn failing(app: &App) -> Result<Vec<Failure>> {
    let failure = |task: Task| {
        let what = match &task.work {
            Work::Mail(mail) => format!("Mail to {}", mail.to),
            other => serde_json::json!(other)["kind"].as_str()?.replace('_', " "),
        };
        Some(Failure { task: what, attempts: task.attempts, error: task.last_error? })
    };
    let lanes = Lane::ALL.into_iter().filter(|lane| *lane != Lane::Mail).map(Lane::name);
    let names: Vec<&str> = lanes.chain(Priority::ALL.map(Priority::queue)).collect();
    let mut failures = Vec::new();
    for name in names {
        let oldest = Query { key: Some((LANE, name.into())), limit: 100, ..Query::default() };
        failures.extend(app.store.page(oldest).await?.into_iter().filter_map(failure));
    }
    failures.truncate(10);
    Ok(failures)
}
