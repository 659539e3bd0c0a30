//! The parts of the settings file that the operator changes, and what a change does to roles.

use super::roles::STUDENT;
use super::{Club, DAY, Place, Power, RoleNo, Time};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RoleSettings {
    /// A role beside the default ones.
    pub extra: Option<(&'static str, Power)>,
    pub chair_is_admin: bool,
    /// Whether the provider, and with it the role `student`, is turned on.
    pub provider: bool,
}

/// The setting `registration`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Policy {
    Open,
    Invite,
    Approval,
}

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub roles: RoleSettings,
    pub mail: bool,
    pub passwords: bool,
    pub policy: Policy,
    pub president_is_reserved: bool,
    pub usernames_are_frozen: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            roles: RoleSettings { extra: None, chair_is_admin: false, provider: true },
            mail: true,
            passwords: true,
            policy: Policy::Open,
            president_is_reserved: false,
            usernames_are_frozen: false,
        }
    }
}

impl Settings {
    pub fn reserves(&self, username: &str) -> bool {
        username == "root" || self.is_office(username)
    }

    /// A name that the operator has reserved, and that an admin may pass to a successor.
    pub fn is_office(&self, username: &str) -> bool {
        username == "president" && self.president_is_reserved
    }
}

impl Club {
    pub fn change_settings(&mut self, settings: Settings) {
        let before = std::mem::replace(&mut self.settings, settings).roles;
        if before.provider && !settings.roles.provider {
            self.leave_settings(STUDENT, before);
        } else if settings.roles.provider && !before.provider {
            let waiting = self.last_gone(STUDENT, |_, _| true);
            self.enter_settings(STUDENT, Power::None, waiting);
        }

        let old_name = before.extra.map(|(name, _)| name);
        let new_name = settings.roles.extra.map(|(name, _)| name);
        let leaving = old_name.filter(|_| old_name != new_name);
        let has_one_gone = leaving.is_some_and(|name| self.leave_settings(name, before));
        if let Some((name, power)) = settings.roles.extra {
            // A typo is put right if the very settings that the role left are back within a day.
            let misspelt = self.last_gone(name, |since, settings_before| {
                has_one_gone && settings_before == settings.roles && self.now < since + DAY
            });
            self.enter_settings(name, power, self.role_named(name).or(misspelt));
        }
    }

    /// `same` is the role that the settings mean by this name, unless it is a new one.
    fn enter_settings(&mut self, name: &str, power: Power, same: Option<RoleNo>) {
        let number = same.unwrap_or_else(|| self.add_role(name, Place::Settings));
        let role = &mut self.roles[number];
        if role.place == Place::Console {
            role.power_in_console = Some(role.power);
        }
        role.place = Place::Settings;
        role.power = power;
    }

    /// Returns whether the role is gone. One that came from the console goes back there.
    fn leave_settings(&mut self, name: &str, settings_before: RoleSettings) -> bool {
        let number = self.role_named(name).unwrap();
        let role = &mut self.roles[number];
        if let Some(power) = role.power_in_console.take() {
            role.place = Place::Console;
            role.power = power;
            return false;
        }
        role.place = Place::Gone { since: self.now, settings_before };
        true
    }

    fn last_gone(&self, name: &str, fits: impl Fn(Time, RoleSettings) -> bool) -> Option<RoleNo> {
        self.roles.iter().rposition(|role| match role.place {
            Place::Gone { since, settings_before } => {
                role.name == name && fits(since, settings_before)
            }
            _ => false,
        })
    }
}
