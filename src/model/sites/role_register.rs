//! What each club role's name is, and what it was.
//!
//! Grants and rules point at a role's id. The settings file gives only names, so this register
//! gives the ids: the same one for as long as a role stays in the file, and a new one to a role that
//! takes up an old name. It also keeps every old name from sites, since other sites may still check it.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::filter::FilterSource;
use super::role::{Power, Role, name_key};
use crate::model::id::{RoleId, SiteId};
use crate::model::time::{DAY, Timestamp};

/// For how long putting the settings back as they were also puts a misspelt role back.
const UNDO_WITHIN: Duration = DAY;

/// Beyond this many, the oldest closed name is forgotten.
const MAX_CLOSED: usize = 10_000;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RoleRegister {
    pub lines: Vec<Line>,
    /// A digest of the settings' roles when a server last started. Until one has, a role's id is its
    /// name, as in format 1.
    pub last_start: Option<String>,
}

/// One club role in the register.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Line {
    pub id: RoleId,
    pub name: String,
    pub power: Power,
    pub state: State,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum State {
    InSettings,
    /// It left the settings. Its grants are kept and give nothing, until an admin decides.
    Gone(Gone),
    /// Only its name is left, so that no site can take it.
    Closed,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Gone {
    pub since: Timestamp,
    /// The digest of the last settings that had the role.
    pub settings_before: Option<String>,
    /// Whether a provider that is turned off would give it. It then comes back with that provider.
    pub waits_for_provider: bool,
    /// The filter that had been added to it in the console.
    pub filter: FilterSource,
    /// The ids of the sites that have granted it resources. `None` until they have been looked for.
    pub resource_sites: Option<Vec<SiteId>>,
}

impl Line {
    pub fn gone(&self) -> Option<&Gone> {
        match &self.state {
            State::Gone(gone) => Some(gone),
            State::InSettings | State::Closed => None,
        }
    }

    /// Makes a gone role present again, with the filter that the console had added to it.
    fn bring_back(&mut self, console: &mut Vec<Role>) {
        let before = std::mem::replace(&mut self.state, State::InSettings);
        if let State::Gone(gone) = before
            && !gone.filter.is_empty()
        {
            console.push(Role {
                id: self.id.clone(),
                name: self.name.clone(),
                filter: gone.filter,
                ..Role::default()
            });
        }
    }

    /// Whether this is a gone role that the role of this name in the settings would bring back with
    /// its provider. It must not have more power than before.
    fn returns_with_provider(&self, role: &Role) -> bool {
        let was_waiting = self.gone().is_some_and(|gone| gone.waits_for_provider);
        was_waiting && !role.providers.is_empty() && role.power <= self.power
    }

    fn has_name(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }
}

/// The roles in the settings file, at one start.
pub struct Start<'a> {
    pub roles: &'a [Role],
    /// The names of the roles that providers which are turned off would give.
    pub dormant: Vec<&'a str>,
    pub digest: &'a str,
    pub now: Timestamp,
}

impl Start<'_> {
    /// Whether the role was in the settings until now, and no longer is.
    fn lacks(&self, line: &Line) -> bool {
        line.state == State::InSettings && !self.roles.iter().any(|role| line.has_name(&role.name))
    }

    /// Whether the role went only lately, and the settings are again just as they were before that.
    fn undoes_loss_of(&self, line: &Line) -> bool {
        line.gone().is_some_and(|gone| {
            gone.settings_before.as_deref() == Some(self.digest)
                && self.now.since(gone.since) < UNDO_WITHIN
        })
    }

    fn is_dormant(&self, line: &Line) -> bool {
        self.dormant.iter().any(|name| line.has_name(name))
    }
}

impl RoleRegister {
    /// Returns the id of a role in the settings. `console` holds the roles that were made in the
    /// console: an operator who names one of those in the file means that role.
    pub fn id_of<'a>(&'a self, name: &str, console: &'a [Role]) -> Option<&'a RoleId> {
        let is_its_line = |line: &&Line| line.state == State::InSettings && line.has_name(name);
        let line = self.lines.iter().find(is_its_line);
        let made = console.iter().find(|role| role.name.eq_ignore_ascii_case(name));
        line.map(|line| &line.id).or(made.map(|role| &role.id))
    }

    /// Gives each role of the settings an id, and takes nothing away.
    pub fn admit(&mut self, start: &Start, console: &mut Vec<Role>, new_id: impl Fn() -> RoleId) {
        // When a typo is corrected, the misspelt role leaves as the right one comes back.
        let is_another_leaving = self.lines.iter().any(|line| start.lacks(line));

        for role in start.roles {
            let name = &role.name;
            let format_1_id = self.format_1_id(name);
            // An id from format 1 still needs its line. Any other known role needs nothing.
            if self.id_of(name, console).is_some_and(|id| Some(id) != format_1_id.as_ref()) {
                continue;
            }

            let is_back = |line: &&mut Line| {
                let is_undone_typo = is_another_leaving && start.undoes_loss_of(line);
                line.has_name(name) && (is_undone_typo || line.returns_with_provider(role))
            };
            match self.lines.iter_mut().rfind(is_back) {
                Some(line) => line.bring_back(console),
                None => self.lines.push(Line {
                    id: format_1_id.unwrap_or_else(&new_id),
                    name: name.clone(),
                    power: role.power,
                    state: State::InSettings,
                }),
            }
        }
    }

    /// In format 1 a role's id was its name. Returns that id if the role may date from then: no
    /// server has started since, and the register does not know the name.
    fn format_1_id(&self, name: &str) -> Option<RoleId> {
        let is_known = self.lines.iter().any(|line| line.has_name(name));
        if self.last_start.is_some() || is_known {
            return None;
        }
        Some(name_key(name).into())
    }

    /// Marks the roles that have left the settings as gone.
    pub fn retire(&mut self, start: &Start, console: &mut Vec<Role>) {
        for line in &mut self.lines {
            let is_dormant = start.is_dormant(line);
            if start.lacks(line) {
                let position = console.iter().position(|role| role.id == line.id);
                let added = position.map(|index| console.remove(index));
                line.state = State::Gone(Gone {
                    since: start.now,
                    settings_before: self.last_start.clone(),
                    waits_for_provider: is_dormant,
                    filter: added.map(|role| role.filter).unwrap_or_default(),
                    resource_sites: None,
                });
            } else if let State::Gone(gone) = &mut line.state {
                gone.waits_for_provider &= is_dormant;
            } else if let Some(role) = start.roles.iter().find(|role| role.id == line.id) {
                line.name.clone_from(&role.name);
                line.power = role.power;
            }
        }
        self.last_start = Some(start.digest.to_owned());
    }

    /// Keeps only the name of a role that nothing should point at any more.
    pub fn close(&mut self, id: &RoleId, name: &str) {
        let is_closed = |line: &Line| line.state == State::Closed;
        let is_replaced = |line: &Line| line.id == id || (is_closed(line) && line.has_name(name));
        self.lines.retain(|line| !is_replaced(line));
        self.lines.push(Line {
            id: id.to_owned(),
            name: name.to_owned(),
            power: Power::None,
            state: State::Closed,
        });

        let closed = self.lines.iter().filter(|line| is_closed(line)).count();
        if closed > MAX_CLOSED
            && let Some(oldest) = self.lines.iter().position(is_closed)
        {
            self.lines.remove(oldest);
        }
    }
}
