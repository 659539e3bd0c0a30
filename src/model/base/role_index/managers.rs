//! Decides whether a user is one of a club role's managers. `service::club::manager` acts on that.

use super::RoleIndex;
use crate::model::sites::role::{Power, Role};
use crate::model::time::Timestamp;
use crate::model::users::User;

impl RoleIndex {
    /// Whether the user manages this club role, by name or by a role that they hold now. Only the
    /// roles whose names `counts` accepts are looked at.
    ///
    /// This looks one step back and no further, so roles that manage each other cannot make it loop.
    pub fn manages(
        &self,
        role: &Role,
        user: &User,
        now: Timestamp,
        counts: impl Fn(&str) -> bool,
    ) -> bool {
        let Some(details) = self.details(&role.id) else { return false };
        // The settings can change a role after it got its managers, so this is asked at each use.
        if user.disabled || role.power == Power::Admin || role.everyone {
            return false;
        }
        // Whoever hands out a role can take it, so they need the second step that the role needs.
        if !counts(&role.name) {
            return false;
        }
        if details.managing_users.iter().any(|id| user.has_id(id)) {
            return true;
        }

        let managing =
            self.club_roles.iter().filter(|rule| details.managing_roles.contains(&rule.role.id));
        let mut trusted =
            managing.filter(|rule| rule.role.can_manage_others() && counts(&rule.role.name));
        trusted.any(|rule| rule.reason(&self.vouching.vouched(user, now), now).is_some())
    }

    /// Whether the holders of this role are the managers of any role.
    pub fn makes_managers(&self, role: &Role) -> bool {
        self.details.values().any(|details| details.managing_roles.contains(&role.id))
    }

    /// Whether the role's holders can do anything in Lanyard that others cannot.
    pub fn empowers(&self, role: &Role) -> bool {
        role.power != Power::None || self.makes_managers(role)
    }

    /// Whether a role that `empowers` has a filter on this attribute.
    pub fn power_rests_on(&self, attribute: &str) -> bool {
        self.club_roles().any(|role| role.filter.contains_key(attribute) && self.empowers(role))
    }

    /// Takes from a user who is not stored yet the grants and attributes that could give them power,
    /// and the grants of roles that are gone.
    pub fn strip_power(&self, user: &mut User) {
        user.grants
            .retain(|grant| self.role(&grant.role_id).is_some_and(|role| !self.empowers(role)));
        user.attributes.retain(|attribute| !self.power_rests_on(&attribute.name));
    }

    /// Whether the user manages any club role, at least after a second step.
    pub fn manages_any(&self, user: &User, now: Timestamp) -> bool {
        self.club_roles().any(|role| self.manages(role, user, now, |_| true))
    }
}
