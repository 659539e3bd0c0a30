//! Which sites a user's home page lists, and whether the user would get in.

use std::collections::HashSet;
use std::sync::Arc;

use crate::model::base::role_index::{Entry, RoleIndex};
use crate::model::forward_auth::Access;
use crate::model::id::{RoleId, SiteId};
use crate::model::oidc::Consent;
use crate::model::settings::Home;
use crate::model::sites::{Site, destination};
use crate::service::{Actor, App, Result};
use crate::store::records::OWNER;

pub struct Tile {
    entry: Arc<Entry>,
    pub standing: Standing,
    /// Where a click leads: to the site, or to the page that says what the user lacks.
    pub link: String,
}

impl Tile {
    pub fn site(&self) -> &Site {
        &self.entry.site
    }
}

/// What would happen at the site's start address, from the best case to the worst. This only marks
/// the tile. The site's own check decides who gets in.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    Open,
    /// The site leads the user to set one up.
    NeedsSecondStep,
    /// The site leads the user to sign in with their outside account again.
    Lapsed,
    Locked,
}

/// Returns the tiles by name, with the locked ones last.
pub(super) async fn of(app: &App, role_index: &RoleIndex, actor: &Actor) -> Result<Vec<Tile>> {
    let home = &app.settings.home;
    let consents = app.store.find_all::<Consent>(OWNER, &actor.user.id).await?;
    let used: HashSet<&SiteId> = consents.iter().map(|consent| &consent.client_id).collect();
    let is_listed = |site: &Site| {
        let is_known = site.is_listed_for_all(home) || used.contains(&site.id);
        is_known && !site.is_hidden() && site.id != Site::CLUB_ROLES_ID
    };
    let visitor = Visitor::of(app, role_index, actor);

    let mut tiles = Vec::new();
    for entry in role_index.entries().iter().filter(|entry| is_listed(&entry.site)) {
        let standing = visitor.standing_at(entry, home);
        let start = entry.site.start(home);
        let link = match standing {
            Standing::Locked => destination::link("/access", &start),
            _ => start,
        };
        tiles.push(Tile { entry: entry.clone(), standing, link });
    }
    tiles.sort_by_cached_key(|tile| {
        (tile.standing == Standing::Locked, tile.site().title().to_lowercase())
    });
    Ok(tiles)
}

/// What the user brings to a site's door in this session.
struct Visitor<'a> {
    is_strong: bool,
    held: HashSet<&'a RoleId>,
    /// The roles that count only after a second step.
    withheld: HashSet<&'a RoleId>,
    lapsed: HashSet<&'a RoleId>,
}

impl<'a> Visitor<'a> {
    fn of(app: &App, role_index: &'a RoleIndex, actor: &Actor) -> Self {
        let lapsed = role_index.lapsed_roles(&actor.user, app.now());
        let mut visitor = Self {
            is_strong: actor.session.is_strong(),
            held: HashSet::new(),
            withheld: HashSet::new(),
            lapsed: lapsed.into_iter().map(|role| &role.id).collect(),
        };
        for role in role_index.holdings(&actor.user, app.now()).map(|held| held.role) {
            if app.settings.login.carries(actor.session.strength(), &role.name) {
                visitor.held.insert(&role.id);
            } else {
                visitor.withheld.insert(&role.id);
            }
        }
        visitor
    }

    /// The user must meet every rule for the start address, and OpenID Connect's required roles.
    fn standing_at(&self, entry: &Entry, home: &Home) -> Standing {
        let site = &entry.site;
        let mut standings = Vec::new();
        // Path rules are checked against the shared cookie, so they mean nothing where it is not sent.
        let is_inside = home.shares_cookie_with(&site.host);
        let rules = if is_inside { entry.paths.governing(site.start_path()) } else { Vec::new() };
        for rule in rules {
            if let Access::Roles(ids) = &rule.access {
                standings.push(self.with_one_of(ids));
            }
            if rule.access != Access::Public {
                standings.push(self.with_second_step(rule.second_step || site.second_step));
            }
        }
        if !is_inside {
            standings.push(self.with_second_step(site.second_step));
        }
        if !site.oidc.required_roles.is_empty() {
            standings.push(self.with_one_of(&site.oidc.required_roles));
        }
        standings.into_iter().max().unwrap_or(Standing::Open)
    }

    fn with_one_of(&self, role_ids: &[RoleId]) -> Standing {
        let any_in = |own: &HashSet<&RoleId>| role_ids.iter().any(|id| own.contains(id));
        if any_in(&self.held) {
            Standing::Open
        } else if any_in(&self.withheld) {
            Standing::NeedsSecondStep
        } else if any_in(&self.lapsed) {
            Standing::Lapsed
        } else {
            Standing::Locked
        }
    }

    fn with_second_step(&self, is_required: bool) -> Standing {
        if is_required && !self.is_strong { Standing::NeedsSecondStep } else { Standing::Open }
    }
}
