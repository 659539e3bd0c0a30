//! What a list would change, and how far someone has agreed to that.

use std::collections::HashSet;

use super::remembered::Memory;
use super::role::ListRole;
use crate::crypto::secret;
use crate::model::admin::import::list::person::Person;
use crate::model::admin::import::list::table::Unit;
use crate::model::admin::import::stored::{Choices, Counts};
use crate::model::admin::import::{Member, Report};
use crate::model::id::UserId;
use crate::model::message::message;
use crate::model::switch::Switch;
use crate::model::users::User;
use crate::model::users::grant::Term;
use crate::service::{Error, Result};

pub struct Plan {
    pub report: Report,
    pub(super) choices: Choices,
    pub(super) role: Option<ListRole>,
    pub(super) unit: Unit,
    pub(super) steps: Vec<Step>,
    /// In the order of `RoleReport::leaves`.
    pub(super) leavers: Vec<UserId>,
    /// How many would have left, had every row been readable.
    pub(super) spared: usize,
    /// A hash of who is on the list, by which a second try at it is known.
    pub(super) digest: String,
    pub(super) brings_passwords: bool,
    pub(super) memory: Option<Memory>,
}

/// A row that changes something.
pub(super) struct Step {
    pub person: Person,
    /// `None` if the row gives no role.
    pub term: Option<Term>,
    pub is_new: bool,
    pub keeps_username: bool,
}

/// How far someone has agreed that people lose the role.
#[derive(Clone, Copy, PartialEq)]
pub enum Consent {
    None,
    IfAllRowsAreRead,
    DespiteUnreadableRows,
}

impl Consent {
    /// For the command line and the API, which have a switch for each degree.
    pub fn given(yes: Switch, despite_unreadable: Switch) -> Self {
        match (yes, despite_unreadable) {
            (Switch::Off, _) => Self::None,
            (Switch::On, Switch::Off) => Self::IfAllRowsAreRead,
            (Switch::On, Switch::On) => Self::DespiteUnreadableRows,
        }
    }
}

impl Plan {
    /// Returns how many people it changes.
    pub fn total(&self) -> usize {
        self.steps.len() + self.leavers.len()
    }

    pub fn spared(&self) -> usize {
        self.spared
    }

    /// Returns the first few whom it changes, as a sample of how the names were read.
    pub fn first_people(&self) -> Vec<Member> {
        let describe = |Step { person, .. }: &Step| Member {
            name: person.draft().name(),
            handle: person.handle(),
            term: None,
        };
        self.steps.iter().take(5).map(describe).collect()
    }

    pub fn removes(&self, user: &User) -> bool {
        self.leavers.contains(&user.id)
    }

    /// Changes whenever someone who has seen the preview must see it again.
    pub fn fingerprint(&self) -> String {
        let choices = Choices { send_invitations: false, ..self.choices.clone() };
        secret::hash(&format!("{choices:?} {:?}", self.leavers))
    }

    /// Refuses removals that nobody has agreed to, or takes them out of the plan.
    pub(super) fn confirm(&mut self, consent: Consent) -> Result<()> {
        let Some(role) = self.report.role.as_mut().filter(|role| !role.leaves.is_empty()) else {
            return Ok(());
        };
        if consent == Consent::None {
            let why = message!(
                "This list takes the role from people who are missing from it ({count}). Confirm that first.",
                count = role.leaves.len()
            );
            return Err(Error::refused(why));
        }
        if consent == Consent::IfAllRowsAreRead && role.unreadable > 0 {
            self.spared = self.leavers.len();
            self.leavers.clear();
            role.leaves.clear();
        }
        Ok(())
    }

    /// Spares everyone but these.
    pub(super) fn keep_leavers(&mut self, confirmed: &HashSet<UserId>) {
        let Some(role) = &mut self.report.role else { return };
        let all =
            std::mem::take(&mut self.leavers).into_iter().zip(std::mem::take(&mut role.leaves));
        (self.leavers, role.leaves) = all.filter(|(id, _)| confirmed.contains(id)).unzip();
    }

    pub(super) fn counts(&self) -> Counts {
        let Report { created, updated, skipped, role, .. } = &self.report;
        Counts {
            created: *created,
            updated: *updated,
            joined: role.as_ref().map_or(0, |role| role.joins.len()),
            left: role.as_ref().map_or(0, |role| role.leaves.len()),
            skipped: skipped.len(),
            spared: self.spared,
        }
    }
}
