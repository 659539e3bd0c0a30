//! Works out what keeps a user from a page. Start with `judge`.

use url::Url;

use super::place::{self, Kind, Place, Target};
use crate::model::base::role_index::RoleIndex;
use crate::model::club::access_request::{AccessRequest, Status};
use crate::model::club::role_hint;
use crate::model::forward_auth::Access;
use crate::model::id::RoleId;
use crate::model::message::Message;
use crate::model::oidc::Consent;
use crate::model::sites::role::{Power, Role};
use crate::model::time::MINUTE;
use crate::model::time::Timestamp;
use crate::service::club::manager;

use crate::service::base::role_index;
use crate::service::base::throttle::Limit;
use crate::service::{Actor, App, Error, Result};
use crate::store::records::ASKED_ROLE;

/// How many of the roles that a link names are looked at.
const MAX_NAMED_ROLES: usize = 20;

/// How often in a minute a user is led on to one page. A site that keeps sending them back would
/// otherwise make a loop.
const MAX_RETURNS: u32 = 5;

/// What a link to `/access` says. Anyone can write one.
#[derive(Clone, Copy)]
pub struct Wish<'a> {
    pub service_url: &'a str,
    /// The names of the roles that a middleware admits, separated by commas.
    pub roles: &'a str,
}

pub enum Verdict {
    OwnPage(Url),
    Admitted(Place),
    NeedsSecondStep,
    Lacks(Need),
}

/// Any one of the roles would let the user in.
pub struct Need {
    pub place: Place,
    /// Empty if none of the roles exists, or if none is the site's business.
    pub roles: Vec<NeededRole>,
    /// Whether a new sign-in at an outside provider may bring one of the roles back.
    pub has_lapsed: bool,
}

pub struct NeededRole {
    pub role: Role,
    pub title: String,
    pub description: String,
    pub hints: Vec<Message>,
    /// The user's term, if they have one that has ended or not yet begun.
    pub term: Option<Message>,
    /// The first day of that term, if it is still to come.
    pub begins: Option<Timestamp>,
    /// The page on which the user gives this role to people, if that is up to them.
    pub own_page: Option<String>,
    /// Their request for it, if one waits or was declined lately.
    pub request: Option<AccessRequest>,
}

impl NeededRole {
    pub fn is_for_admins(&self) -> bool {
        self.role.power == Power::Admin
    }

    pub fn can_be_asked_for(&self) -> bool {
        !self.is_for_admins() && self.request.is_none()
    }

    /// Returns the declined request with its reason.
    pub fn declined(&self) -> Option<(&AccessRequest, &str)> {
        let request = self.request.as_ref()?;
        match &request.status {
            Status::Declined { reason } => Some((request, reason)),
            _ => None,
        }
    }
}

impl Need {
    pub fn waiting(&self) -> Option<&AccessRequest> {
        let mut requests = self.roles.iter().filter_map(|needed| needed.request.as_ref());
        requests.find(|request| request.is_waiting())
    }

    pub fn choices(&self) -> Vec<&NeededRole> {
        self.roles.iter().filter(|needed| needed.can_be_asked_for()).collect()
    }
}

pub async fn judge(app: &App, actor: &Actor, wish: Wish<'_>) -> Result<Verdict> {
    let role_index = role_index::current(app).await?;
    let place = match place::find(app, &role_index, wish.service_url)? {
        Target::Site(place) => place,
        Target::OwnPage(url) => return Ok(Verdict::OwnPage(url)),
    };

    let held: Vec<&Role> =
        role_index.holdings(&actor.user, app.now()).map(|held| held.role).collect();
    let counts = |role: &Role| app.settings.login.carries(actor.session.strength(), &role.name);
    let mut lacks_second_step = demands_second_step(&place) && !actor.session.is_strong();

    for role_ids in demands(&role_index, &place, wish.roles) {
        let admitting: Vec<_> = held.iter().filter(|role| role_ids.contains(&role.id)).collect();
        if admitting.is_empty() {
            let need = describe(app, &role_index, actor, place, &role_ids).await?;
            return Ok(Verdict::Lacks(need));
        }
        lacks_second_step |= !admitting.iter().any(|role| counts(role));
    }
    Ok(if lacks_second_step { Verdict::NeedsSecondStep } else { Verdict::Admitted(place) })
}

/// Returns lists of roles. The user needs one role of each list.
fn demands(role_index: &RoleIndex, place: &Place, named: &str) -> Vec<Vec<RoleId>> {
    let mut demands = Vec::new();
    if place.kind == Kind::Inside {
        for rule in place.entry.paths.governing(place.url.path()) {
            if let Access::Roles(ids) = &rule.access {
                demands.push(ids.clone());
            }
        }
        if !named.is_empty() {
            demands.push(ids_of(role_index, named));
        }
    }
    // If neither a proxy nor a middleware has refused the user, the site's own sign-in may.
    let required = &place.site().oidc.required_roles;
    if demands.is_empty() && !required.is_empty() {
        demands.push(required.clone());
    }
    demands
}

/// Letter case counts, as it does for a middleware.
fn ids_of(role_index: &RoleIndex, names: &str) -> Vec<RoleId> {
    let find = |name| role_index.role_named(name).ok().filter(|role| role.name == name);
    names.split(',').take(MAX_NAMED_ROLES).filter_map(find).map(|role| role.id.clone()).collect()
}

fn demands_second_step(place: &Place) -> bool {
    let by_rule =
        || place.entry.paths.governing(place.url.path()).iter().any(|rule| rule.second_step);
    place.site().second_step || (place.kind == Kind::Inside && by_rule())
}

async fn describe(
    app: &App,
    role_index: &RoleIndex,
    actor: &Actor,
    place: Place,
    role_ids: &[RoleId],
) -> Result<Need> {
    let user = &actor.user;
    let site = place.site();

    let mut roles: Vec<NeededRole> = Vec::new();
    for id in role_ids {
        let Some((role, its_site)) = role_index.role_and_site(id) else { continue };
        // A link can name any role. Another site's counts only if this site's own rules name it.
        let is_related = its_site.is_none_or(|its_site| its_site.id == site.id)
            || site.named_role_ids().any(|named| named == id);
        let is_repeated = roles.iter().any(|needed| needed.role.id == id);
        if !is_related || is_repeated || role_index.is_suspended(role, its_site) {
            continue;
        }

        let details = role_index.details(id);
        let term = user.term_at(id, app.now());
        let may_give = manager::may_manage(app, role_index, user, actor.session.strength(), id);
        roles.push(NeededRole {
            role: role.clone(),
            title: role_index.title(role).to_owned(),
            description: details.map(|details| details.description.clone()).unwrap_or_default(),
            // How someone becomes an admin is nobody else's business.
            hints: if role.power == Power::Admin {
                Vec::new()
            } else {
                role_hint::of(role, &app.settings)
            },
            term: term.map(|term| term.describe(app.now(), &app.settings.time_zone)),
            own_page: may_give.then(|| match its_site {
                Some(its_site) => format!("/client/{}/roles/{id}", its_site.id),
                None => format!("/committees/{}", role.name),
            }),
            begins: term.and_then(|term| term.from).filter(|from| app.now() < *from),
            request: app.store.find_one(ASKED_ROLE, &AccessRequest::key(&user.id, id)).await?,
        });
    }

    let lapsed = role_index.lapsed_roles(user, app.now());
    let has_lapsed = lapsed.iter().any(|role| role_ids.contains(&role.id));
    Ok(Need { place, roles, has_lapsed })
}

/// How an admitted user goes on to the site.
#[derive(Clone, Copy, PartialEq)]
pub enum Onward {
    AtOnce,
    /// Any member can register a site elsewhere, so a mere link must not send a user there.
    ByChoice,
    /// The site has sent them back several times, although they hold the role.
    KeepsReturning,
}

pub async fn onward(app: &App, actor: &Actor, place: &Place) -> Result<Onward> {
    let site = place.site();
    if place.kind == Kind::Outside && !site.oidc.trusted {
        let consent_id = Consent::id_for(&actor.user.id, &site.id);
        if app.store.get::<Consent>(&consent_id).await?.is_none() {
            return Ok(Onward::ByChoice);
        }
    }

    let whose = format!("{} {}", actor.session.id, place.url);
    match Limit::new("led-on", &whose, MAX_RETURNS, MINUTE).spend(app).await {
        Ok(()) => Ok(Onward::AtOnce),
        Err(Error::Throttled(_)) => Ok(Onward::KeepsReturning),
        Err(other) => Err(other),
    }
}
