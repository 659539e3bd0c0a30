//! One page of the console's members table.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::filter::{self, Filter};
use super::matches::{Matches, Order};
use crate::model::admin::api_key::Scope;
use crate::model::base::role_index::{Holding, Reason, RoleIndex};
use crate::model::time::Timestamp;
use crate::model::users::User;
use crate::service::admin::views::UserView;
use crate::service::base::admin::Admin;
use crate::service::base::paging::Cursor;
use crate::service::base::role_index;
use crate::service::{App, Result};
use crate::store::records::STATUS;
use crate::store::{LAST, Span};

pub const ROWS: usize = 100;

const ROLES_SHOWN: usize = 3;

#[derive(Default)]
pub struct Table {
    pub rows: Vec<Row>,
    /// How many match on all pages, if that was quick to find out.
    pub total: Option<u64>,
    /// Where the next page begins.
    pub next: Option<String>,
    /// If time ran out: when the last account that was looked at was made.
    pub stopped_at: Option<Timestamp>,
}

pub struct Row {
    pub user: UserView,
    pub roles: Vec<HeldRole>,
    /// How many roles there was no room for.
    pub more_roles: usize,
}

pub struct HeldRole {
    pub title: String,
    /// Set if it ends within 30 days.
    pub last_day: Option<Timestamp>,
}

/// A role as a form offers it.
pub struct RoleChoice {
    pub name: String,
    pub title: String,
    /// The host of its site. A club role has none.
    pub site: Option<String>,
    pub is_for_everyone: bool,
}

pub async fn page(
    app: &App,
    admin: &Admin,
    filter: &Filter,
    after: Option<String>,
) -> Result<Table> {
    admin.require(Scope::RolesRead)?;
    let began = Instant::now();
    let patience = Duration::from_millis(app.search_patience_ms.load(Ordering::Relaxed));
    let is_first_page = after.is_none();
    let matches = Matches::of(app, admin, filter, Order::NewestFirst).await?;
    let found = matches.page(app, &Cursor { after, limit: ROWS }, patience).await?;
    let total = if is_first_page && found.next.is_none() {
        Some(found.items.len() as u64)
    } else {
        // A search that was slow has no time left for this.
        count(app, admin, filter, began + patience / 3).await?
    };

    let mut stopped_at = None;
    if let Some(last_id) = found.next.as_ref().filter(|_| found.items.len() < ROWS) {
        stopped_at = app.store.get::<User>(last_id).await?.map(|user| user.created_at);
    }
    let role_index = role_index::current(app).await?;
    let rows = found.items.into_iter().map(|user| row(app, &role_index, filter, user));
    Ok(Table { rows: rows.collect(), total, next: found.next, stopped_at })
}

async fn count(
    app: &App,
    admin: &Admin,
    filter: &Filter,
    deadline: Instant,
) -> Result<Option<u64>> {
    if filter.is_empty() {
        return Ok(Some(app.store.count::<User>(None).await?));
    }
    if *filter == (Filter { status: filter.status.clone(), ..Filter::default() }) {
        let span = Span { key: (STATUS, filter.status.clone()), ids: String::new()..LAST.into() };
        return Ok(Some(app.store.count::<User>(Some(span)).await?));
    }
    if Instant::now() >= deadline {
        return Ok(None);
    }
    Matches::of(app, admin, filter, Order::NewestFirst).await?.count(app, deadline).await
}

fn row(app: &App, role_index: &RoleIndex, filter: &Filter, user: User) -> Row {
    let soon = filter::soon(app);
    let last_day = |held: &Holding| match held.reason {
        Reason::Granted { until } => until.filter(|until| *until <= soon),
        _ => None,
    };
    let mut holdings = role_index.ranked_holdings(&user, app.now());
    holdings.retain(|held| !held.role.everyone);
    // What the admin is looking for comes first.
    holdings.sort_by_key(|held| {
        (!held.role.name.eq_ignore_ascii_case(&filter.role), last_day(held).is_none())
    });

    let shown = |held: &Holding| HeldRole {
        title: role_index.title(held.role).to_owned(),
        last_day: last_day(held),
    };
    Row {
        roles: holdings.iter().take(ROLES_SHOWN).map(shown).collect(),
        more_roles: holdings.len().saturating_sub(ROLES_SHOWN),
        user: UserView::of(user),
    }
}

/// Lists the roles that someone can hold, the club's first.
pub async fn role_choices(app: &App, admin: &Admin) -> Result<Vec<RoleChoice>> {
    admin.require(Scope::RolesRead)?;
    let role_index = role_index::current(app).await?;
    let mut choices = Vec::new();
    for (rule, site) in role_index.rules() {
        if !role_index.is_suspended(&rule.role, site) {
            choices.push(RoleChoice {
                name: rule.role.name.clone(),
                title: role_index.title(&rule.role).to_owned(),
                site: site.map(|site| site.host.clone()),
                is_for_everyone: rule.role.everyone,
            });
        }
    }
    Ok(choices)
}
