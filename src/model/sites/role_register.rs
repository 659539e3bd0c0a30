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
    /// Only its name is left.
    Closed,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Gone {
    pub since: Timestamp,
    /// `last_start` as it was before.
    pub settings_before: Option<String>,
    /// Whether a provider that is turned off would give it. It then comes back with that provider.
    pub waits_for_provider: bool,
    /// The one that the console had added.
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

    fn bring_back(&mut self, console: &mut Vec<Role>) {
        if let State::Gone(gone) = std::mem::replace(&mut self.state, State::InSettings)
            && !gone.filter.is_empty()
        {
            let id = self.id.clone();
            console.push(Role {
                id,
                name: self.name.clone(),
                filter: gone.filter,
                ..Role::default()
            });
        }
    }

    fn has_name(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }
}

/// The roles in the settings file, at one start.
pub struct Start<'a> {
    pub roles: &'a [Role],
    /// The names of those that providers which are turned off would give.
    pub dormant: Vec<&'a str>,
    pub digest: &'a str,
    pub now: Timestamp,
}

impl Start<'_> {
    fn lacks(&self, line: &Line) -> bool {
        line.state == State::InSettings && !self.roles.iter().any(|role| line.has_name(&role.name))
    }

    fn is_dormant(&self, line: &Line) -> bool {
        self.dormant.iter().any(|name| line.has_name(name))
    }
}

impl RoleRegister {
    /// The id of a role in the settings. `console` holds the roles that were made in the console:
    /// an operator who names one of those in the file means that role.
    pub fn id_of<'a>(&'a self, name: &str, console: &'a [Role]) -> Option<&'a RoleId> {
        let line = self.lines.iter().find(|l| l.state == State::InSettings && l.has_name(name));
        let made = console.iter().find(|role| role.name.eq_ignore_ascii_case(name));
        line.map(|line| &line.id).or(made.map(|role| &role.id))
    }

    /// Gives each role of the settings an id, and takes nothing away.
    pub fn admit(&mut self, start: &Start, console: &mut Vec<Role>, new_id: impl Fn() -> RoleId) {
        let is_swap = self.lines.iter().any(|line| start.lacks(line));
        for role in start.roles {
            let name = &role.name;
            let is_from_format_1 =
                self.last_start.is_none() && !self.lines.iter().any(|line| line.has_name(name));
            let id = match self.id_of(name, console) {
                Some(id) if id.as_str() != name_key(name) || !is_from_format_1 => continue,
                _ if is_from_format_1 => name_key(name).into(),
                _ => new_id(),
            };
            let is_undone_typo = |gone: &Gone| {
                is_swap
                    && gone.settings_before.as_deref() == Some(start.digest)
                    && start.now.since(gone.since) < UNDO_WITHIN
            };
            let is_back = |line: &&mut Line| {
                let has_provider_again = !role.providers.is_empty() && role.power <= line.power;
                line.has_name(name)
                    && line.gone().is_some_and(|gone| {
                        is_undone_typo(gone) || (gone.waits_for_provider && has_provider_again)
                    })
            };
            match self.lines.iter_mut().rfind(is_back) {
                Some(line) => line.bring_back(console),
                None => self.lines.push(Line {
                    id,
                    name: name.clone(),
                    power: role.power,
                    state: State::InSettings,
                }),
            }
        }
    }

    /// Marks the roles that have left the settings as gone.
    pub fn retire(&mut self, start: &Start, console: &mut Vec<Role>) {
        for line in &mut self.lines {
            let is_dormant = start.is_dormant(line);
            if start.lacks(line) {
                let added = console.iter().position(|role| role.id == line.id);
                line.state = State::Gone(Gone {
                    since: start.now,
                    settings_before: self.last_start.clone(),
                    waits_for_provider: is_dormant,
                    filter: added.map(|index| console.remove(index).filter).unwrap_or_default(),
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
        self.lines
            .retain(|line| line.id != id && !(line.state == State::Closed && line.has_name(name)));
        self.lines.push(Line {
            id: id.to_owned(),
            name: name.to_owned(),
            power: Power::None,
            state: State::Closed,
        });
        let is_closed = |line: &Line| line.state == State::Closed;
        if self.lines.iter().filter(|line| is_closed(line)).count() > MAX_CLOSED
            && let Some(oldest) = self.lines.iter().position(is_closed)
        {
            self.lines.remove(oldest);
        }
    }
}
