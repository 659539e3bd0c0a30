//! Who may give one role to others and take it back.

use crate::model::admin::api_key::Scope;
use crate::model::base::audit::Agent;
use crate::model::base::role_index::RoleIndex;
use crate::model::id::{RoleId, UserId};
use crate::model::message::message;
use crate::model::sessions::Strength;
use crate::model::sites::role::{Power, Role};
use crate::model::users::User;
use crate::service::base::admin::{Admin, Asker};
use crate::service::base::role_index;
use crate::service::users::last_admin;
use crate::service::{Actor, App, Error, Result, users};
use crate::store::records::GRANT;

/// The most people that one request or digest is mailed to.
const MAX_TOLD: usize = 20;

/// Proof that the caller decides who holds one role: as a manager of a club role, as an owner of a
/// site role's site, or as an admin. It gives no other power.
///
/// An admin gets one for a role with admin power too. So whatever uses it to shorten a term or take
/// one back must go through `last_admin::keeping_one`.
pub struct Manager {
    role: Role,
    pub(in crate::service) agent: Agent,
    /// Whether a risky change needs the caller's confirmation.
    asks_first: bool,
    /// False for an API key and the command line.
    is_person: bool,
}

impl Manager {
    pub async fn of(app: &App, actor: &Actor, role_id: &RoleId) -> Result<Self> {
        let role_index = role_index::current(app).await?;
        let role = role_index.role(role_id).ok_or(Error::NotFound)?;
        let may = |strength| may_manage(app, &role_index, &actor.user, strength, role_id);
        if may(actor.session.strength()) {
            return Ok(Self {
                role: role.clone(),
                agent: actor.agent(),
                asks_first: actor.asker().is_some(),
                is_person: true,
            });
        }
        if may(Strength::TwoSteps) {
            return Err(Error::NeedsSecondStep);
        }
        if actor.lapsed_power == Power::Admin
            || manages_by_lapsed_role(app, &role_index, actor, role)
        {
            return Err(Error::Lapsed);
        }
        Err(Error::forbidden(message!("Only those who manage this role can do this.")))
    }

    /// For the API and the command line.
    pub async fn as_admin(app: &App, admin: &Admin, role_id: &RoleId) -> Result<Self> {
        admin.require(Scope::RolesWrite)?;
        let role_index = role_index::current(app).await?;
        let role = role_index.role(role_id).ok_or(Error::NotFound)?;
        Ok(Self {
            role: role.clone(),
            agent: admin.agent.clone(),
            asks_first: admin.asks_first,
            is_person: false,
        })
    }

    pub fn role(&self) -> &Role {
        &self.role
    }

    /// Returns who is acting, if they do so at Lanyard's own pages.
    pub(in crate::service) fn person(&self) -> Option<&UserId> {
        self.agent.user_id.as_ref().filter(|_| self.is_person)
    }

    pub(in crate::service) fn asker(&self) -> Asker<'_> {
        self.agent.user_id.as_ref().filter(|_| self.asks_first)
    }
}

/// Whether a new sign-in at a provider may make the user a manager again.
fn manages_by_lapsed_role(app: &App, role_index: &RoleIndex, actor: &Actor, role: &Role) -> bool {
    let Some(details) = role_index.details(&role.id) else { return false };
    let lapsed = role_index.lapsed_roles(&actor.user, app.now());
    role.power != Power::Admin && lapsed.iter().any(|own| details.managing_roles.contains(&own.id))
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
    let Some(site) = site else {
        let counts = |name: &str| app.settings.login.carries(strength, name);
        return role_index.manages(role, user, app.now(), counts);
    };
    // The same second step as for granting the role on the site's own page.
    let is_strong_enough = !site.is_guarded() || strength == Strength::TwoSteps;
    !user.disabled && is_strong_enough && site.owners.iter().any(|owner| user.has_id(owner))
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
    let managing_roles = details.managing_roles.iter().filter_map(|id| role_index.role(id));
    for managing in managing_roles.filter(|role| role.can_manage_others()) {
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
