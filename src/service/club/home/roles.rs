//! A user's roles as the home page words them: what each is called, why they have it, and how long.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use super::tiles::Tile;
use crate::model::base::role_index::{Holding, Reason, RoleIndex};
use crate::model::club::role_reason;
use crate::model::id::{RoleId, SiteId};
use crate::model::message::{Message, message};
use crate::model::sites::Site;
use crate::model::sites::role::{Power, Role};
use crate::model::users::User;
use crate::model::users::grant::{Grant, Term};
use crate::service::{Actor, App};

/// Any member can make a thousand roles that match everyone. The club's own roles come first.
const MAX_LINES: usize = 100;

const SOON: Duration = Duration::from_secs(30 * 24 * 3600);

pub struct RoleLine {
    pub title: String,
    pub description: String,
    /// The host of a site role's site. Members choose sites' names, so the name would prove nothing.
    pub host: Option<String>,
    /// Why the user has the role, if nobody gave it to them by name.
    pub reason: Option<Message>,
    /// When a role that was given by name begins and ends.
    pub term: Option<Message>,
    pub ends_soon: bool,
    pub needs_second_step: bool,
}

impl RoleLine {
    fn new(role_index: &RoleIndex, role: &Role, site: Option<&Site>) -> Self {
        let written = role_index.details(&role.id).map_or("", |details| &details.description);
        let description = match (written, role.power) {
            ("", Power::Admin) => message!("You can use the admin console.").to_string(),
            ("", Power::Member) => message!("You can register sites.").to_string(),
            _ => written.to_owned(),
        };
        Self {
            title: role_index.title(role).to_owned(),
            description,
            host: site.map(|site| site.host.clone()),
            reason: None,
            term: None,
            ends_soon: false,
            needs_second_step: false,
        }
    }
}

/// Returns the roles that the user holds. It leaves out what everyone has, and what a site that is
/// not among the `tiles` gives by a filter.
pub(super) fn held(
    app: &App,
    role_index: &RoleIndex,
    actor: &Actor,
    tiles: &[Tile],
) -> Vec<RoleLine> {
    let user = &actor.user;
    let now = app.now();
    let listed: HashSet<&SiteId> = tiles.iter().map(|tile| &tile.site().id).collect();
    let is_worth_showing = |held: &Holding| match held.reason {
        Reason::Everyone => false,
        Reason::Granted { .. } => true,
        Reason::Provider | Reason::Filter => held.site.is_none_or(|site| listed.contains(&site.id)),
    };

    let holdings = role_index.ranked_holdings(user, now).into_iter();
    let mut lines = Vec::new();
    for held in holdings.filter(is_worth_showing).take(MAX_LINES) {
        let mut line = RoleLine::new(role_index, held.role, held.site);
        line.reason = role_reason::of(&held, user, &app.settings);
        if let Reason::Granted { until } = held.reason {
            line.term = Some(Term { from: None, until }.describe(now, &app.settings.time_zone));
            line.ends_soon = until.is_some_and(|until| until.since(now) < SOON);
        }
        let strength = actor.session.strength();
        line.needs_second_step = !app.settings.login.carries(strength, &held.role.name);
        lines.push(line);
    }
    lines
}

pub(super) fn coming(app: &App, role_index: &RoleIndex, user: &User) -> Vec<RoleLine> {
    let grants = user.grants.iter().filter(|grant| !grant.term().has_begun(app.now()));
    lines_of(app, role_index, grants.collect())
}

/// Returns the roles that have just run out, which explains why a site is now locked.
pub(super) fn lately_ended(app: &App, role_index: &RoleIndex, user: &User) -> Vec<RoleLine> {
    let now = app.now();
    let has_just_ended = |grant: &&Grant| {
        let is_latest = user.term_at(&grant.role_id, now) == Some(grant.term());
        is_latest && grant.until.is_some_and(|until| until < now && now.since(until) < SOON)
    };
    lines_of(app, role_index, user.grants.iter().filter(has_just_ended).collect())
}

fn lines_of(app: &App, role_index: &RoleIndex, mut grants: Vec<&Grant>) -> Vec<RoleLine> {
    if grants.is_empty() {
        return Vec::new();
    }
    grants.sort_by_key(|grant| grant.from);

    let roles: HashMap<&RoleId, _> =
        role_index.rules().map(|(rule, site)| (&rule.role.id, (&rule.role, site))).collect();
    let line = |grant: &Grant| {
        let (role, site) = *roles.get(&grant.role_id)?;
        let term = Some(grant.term().describe(app.now(), &app.settings.time_zone));
        Some(RoleLine { term, ..RoleLine::new(role_index, role, site) })
    };
    grants.into_iter().filter_map(line).take(MAX_LINES).collect()
}
