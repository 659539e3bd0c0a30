//! Who may give one role to others and take it back.

use crate::model::admin::api_key::Scope;
use crate::model::base::audit::Agent;
use crate::model::base::role_index::RoleIndex;
use crate::model::id::RoleId;
use crate::model::message::message;
use crate::model::sessions::Strength;
use crate::model::sites::role::{Power, Role};
use crate::model::users::User;
use crate::service::base::admin::Admin;
use crate::service::base::role_index;
use crate::service::users::last_admin;
use crate::service::{Actor, App, Error, Result, users};
use crate::store::records::GRANT;

/// The most people that one request or digest is mailed to.
const MAX_TOLD: usize = 20;

/// Proof that the caller decides who holds one role: as a manager of a club role, as an owner of a
/// site role's site, or as an admin. It gives no other power.
pub struct Manager {
    role: Role,
    pub(in crate::service) agent: Agent,
}

impl Manager {
    pub async fn of(app: &App, actor: &Actor, role_id: &RoleId) -> Result<Self> {
        let role_index = role_index::current(app).await?;
        let role = role_index.role(role_id).ok_or(Error::NotFound)?;
        let may = |strength| may_manage(app, &role_index, &actor.user, strength, role_id);
        if may(actor.session.strength()) {
            return Ok(Self { role: role.clone(), agent: actor.agent() });
        }
        if may(Strength::TwoSteps) {
            return Err(Error::NeedsSecondStep);
        }
        Err(Error::forbidden(message!("Only those who manage this role can do this.")))
    }

    /// For the API and the command line.
    pub async fn as_admin(app: &App, admin: &Admin, role_id: &RoleId) -> Result<Self> {
        admin.require(Scope::RolesWrite)?;
        let role_index = role_index::current(app).await?;
        let role = role_index.role(role_id).ok_or(Error::NotFound)?;
        Ok(Self { role: role.clone(), agent: admin.agent.clone() })
    }

    pub fn role(&self) -> &Role {
        &self.role
    }
}

/// Whether the user may give the role to others, in a session of this strength.
pub(in crate::service) fn may_manage(
    app: &App,
    role_index: &RoleIndex,
    user: &User,
    strength: Strength,
    role_id: &RoleId,
) -> bool {
    let counts = |name: &str| app.settings.login.carries(strength, name);
    role_index.power_among(user, app.now(), counts) == Power::Admin
        || is_in_charge(app, role_index, user, strength, role_id)
}

/// Like `may_manage`, but being an admin is not enough.
pub(in crate::service) fn is_in_charge(
    app: &App,
    role_index: &RoleIndex,
    user: &User,
    strength: Strength,
    role_id: &RoleId,
) -> bool {
    let Some((role, site)) = role_index.role_and_site(role_id) else { return false };
    // The settings can give a role admin power after it got its managers, so this is asked at each use.
    if user.disabled || role.power == Power::Admin {
        return false;
    }
    if let Some(site) = site {
        // The same second step as for granting the role on the site's own page.
        let is_guarded = site.second_step || site.paths.iter().any(|rule| rule.second_step);
        let is_strong_enough = !is_guarded || strength == Strength::TwoSteps;
        return is_strong_enough && site.owners.iter().any(|owner| user.has_id(owner));
    }
    let Some(details) = role_index.details(role_id) else { return false };
    // Whoever hands out a role can take it, so they need the second step that the role needs.
    let counts = |role: &Role| app.settings.login.carries(strength, &role.name);
    if !counts(role) {
        return false;
    }
    if details.managing_users.iter().any(|id| user.has_id(id)) {
        return true;
    }
    if details.managing_roles.is_empty() {
        return false;
    }
    role_index.holdings(user, app.now()).any(|held| {
        details.managing_roles.contains(&held.role.id)
            && can_manage_others(held.role)
            && counts(held.role)
    })
}

/// A role that anyone has, or can get by editing their profile, manages nothing.
pub(in crate::service) fn can_manage_others(role: &Role) -> bool {
    !role.everyone && !role.users_can_claim_it()
}

/// Returns the people to mail about a role: those in charge of it, or the admins if nobody is.
pub(in crate::service) async fn people_to_tell(app: &App, role_id: &RoleId) -> Result<Vec<User>> {
    let mut people = people_in_charge(app, role_id).await?;
    if people.is_empty() {
        people = last_admin::all(app).await?;
        people.truncate(MAX_TOLD);
    }
    Ok(people)
}

/// Returns up to `MAX_TOLD` of a role's managers, or of its site's owners, who have an address.
async fn people_in_charge(app: &App, role_id: &RoleId) -> Result<Vec<User>> {
    let role_index = role_index::current(app).await?;
    let details = role_index.details(role_id).cloned().unwrap_or_default();
    let named = match role_index.role_and_site(role_id) {
        Some((_, Some(site))) => &site.owners,
        _ => &details.managing_users,
    };

    let is_wanted = |user: &User, found: &[User]| {
        user.email().is_some()
            && found.iter().all(|known| known.id != user.id)
            && is_in_charge(app, &role_index, user, Strength::TwoSteps, role_id)
    };
    let mut people = Vec::new();
    for id in named {
        let user = users::by_any_id(app, id).await?;
        people.extend(user.filter(|user| is_wanted(user, &people)));
    }
    for managing in details.managing_roles.iter().filter_map(|id| role_index.role(id)) {
        // An index finds those who were granted a role. For any other role, every user is looked at.
        let key = managing.is_granted_only().then_some((GRANT, managing.id.as_str()));
        let mut candidates = app.store.scan::<User>(key);
        while people.len() < MAX_TOLD
            && let Some(user) = candidates.next().await?
        {
            if is_wanted(&user, &people) {
                people.push(user);
            }
        }
    }
    Ok(people)
}
