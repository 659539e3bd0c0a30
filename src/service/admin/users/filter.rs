//! What an admin can narrow the list of users by, and whether one user fits. `matches.rs` finds those
//! who do.

use std::sync::Arc;

use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use crate::model::admin::api_key::Scope;
use crate::model::base::role_index::{RoleIndex, Rule};
use crate::model::id::RoleId;
use crate::model::message::message;
use crate::model::time::{DAY, Timestamp};
use crate::model::users::User;
use crate::model::users::grant::{Grant, Term};
use crate::model::users::outline::Outline;
use crate::model::users::search::Search;
use crate::service::base::admin::Admin;
use crate::service::base::role_index;
use crate::service::{App, Error, Result};

const STATUSES: [&str; 3] = ["active", "invited", "disabled"];

const ENDING_WITHIN_DAYS: u32 = 30;

const UNSEEN_FOR_DAYS: u32 = 365;

/// A user must fit all that is given.
#[derive(Clone, Default, PartialEq, Deserialize, ToSchema, IntoParams, clap::Args)]
#[serde(default, deny_unknown_fields)]
#[schema(as = UserFilter)]
#[into_params(parameter_in = Query)]
#[command(about = None, long_about = None)]
pub struct Filter {
    /// The starts of words in a name, username, address or attribute
    #[serde(rename = "q")]
    #[arg(long = "search", default_value = "", hide_default_value = true)]
    pub words: String,
    /// The name of a role that they hold now, for whatever reason
    #[arg(long, default_value = "", hide_default_value = true)]
    pub role: String,
    /// active, invited or disabled
    #[arg(long, default_value = "", hide_default_value = true)]
    pub status: String,
    /// Only those who lose a role within 30 days; if a role is given, that one
    #[arg(long)]
    pub ending: bool,
    /// Only those who have not been seen for a year
    #[arg(long)]
    pub unseen: bool,
}

impl Filter {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

/// A filter that has been checked, as of one moment.
pub(super) struct Criteria {
    pub role_index: Arc<RoleIndex>,
    pub now: Timestamp,
    pub search: Search,
    pub role_id: Option<RoleId>,
    pub status: Option<&'static str>,
    pub ends_by: Option<Timestamp>,
    /// A `day_number`.
    pub unseen_before: Option<i64>,
}

impl Criteria {
    pub async fn of(app: &App, admin: &Admin, filter: &Filter) -> Result<Self> {
        admin.require(Scope::UsersRead)?;
        if !filter.role.is_empty() || filter.ending {
            admin.require(Scope::RolesRead)?;
        }
        let role_index = role_index::current(app).await?;
        let mut role_id = None;
        if !filter.role.is_empty() {
            let role = role_index.role_named(&filter.role);
            role_id = Some(role.map_err(|why| Error::invalid("role", why))?.id.clone());
        }
        let status = STATUSES.into_iter().find(|status| *status == filter.status);
        if status.is_none() && !filter.status.is_empty() {
            let problem = message!("The status is active, invited or disabled.");
            return Err(Error::invalid("status", problem));
        }

        let now = app.now();
        let a_year_ago = now - UNSEEN_FOR_DAYS * DAY;
        Ok(Self {
            role_index,
            now,
            search: Search::new(&filter.words),
            role_id,
            status,
            ends_by: filter.ending.then(|| soon(app)),
            unseen_before: filter.unseen.then(|| a_year_ago.day_number()),
        })
    }

    /// Returns the rule of the role that is asked for. The two tests below take it, since finding it
    /// anew for each user would be most of their work.
    pub fn rule(&self) -> Option<&Rule> {
        self.role_index.rule(self.role_id.as_ref()?)
    }

    pub fn fits(&self, rule: Option<&Rule>, user: &User) -> bool {
        let is_lost_soon = |grant: &Grant| {
            self.is_ending(&grant.role_id, grant.term()) && self.role_index.ends_with(user, grant)
        };
        self.status.is_none_or(|status| user.status() == status)
            && self.is_long_ago(user.unseen_since())
            && (self.ends_by.is_none() || user.grants.iter().any(is_lost_soon))
            && rule.is_none_or(|rule| self.role_index.holds(rule, user, self.now))
            && (self.search.words().is_empty() || self.search.matches(user))
    }

    /// Is true of everyone who fits, and of few others. It does not look at the search.
    pub fn may_fit(&self, rule: Option<&Rule>, outline: Outline) -> bool {
        let is_ending = |(role_id, term)| self.is_ending(role_id, term);
        self.status.is_none_or(|status| outline.has_status(status))
            && (self.unseen_before.is_none() || self.is_long_ago(outline.unseen_since()))
            && (self.ends_by.is_none() || outline.grants().any(is_ending))
            && rule.is_none_or(|rule| rule.may_be_held(outline, self.now))
    }

    fn is_long_ago(&self, time: Timestamp) -> bool {
        self.unseen_before.is_none_or(|day| time.day_number() < day)
    }

    fn is_ending(&self, role_id: &str, term: Term) -> bool {
        self.role_id.as_ref().is_none_or(|wanted| wanted == role_id)
            && term.holds(self.now)
            && term.until.zip(self.ends_by).is_some_and(|(until, limit)| until <= limit)
    }
}

/// Returns the last second that counts as "within 30 days".
pub(super) fn soon(app: &App) -> Timestamp {
    let zone = &app.settings.time_zone;
    let then = app.now() + ENDING_WITHIN_DAYS * DAY;
    zone.end_of_day(&zone.typed_date(then)).unwrap_or(then)
}
