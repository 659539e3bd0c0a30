//! One site in the role index, and the blocks of sites whose filters are matched in one go.

use std::collections::HashSet;
use std::sync::{Arc, OnceLock};

use super::rule::{Holding, Rule};
use crate::model::forward_auth::PathRules;
use crate::model::id::RoleId;
use crate::model::sites::Site;
use crate::model::sites::filter_set::FilterSet;
use crate::model::time::Timestamp;
use crate::model::users::User;

/// A site with its roles and path rules compiled.
pub struct Entry {
    pub site: Site,
    /// The version of the stored record that this was made from.
    pub version: i64,
    pub rules: Vec<Rule>,
    pub paths: PathRules,
    /// The ids of the site's own roles, and of those that its path rules name.
    pub group_ids: Vec<RoleId>,
    /// The site's filters as one set. It is used if the filters of its block make no set. If these
    /// make none either, each filter is matched alone.
    filters: OnceLock<Option<FilterSet>>,
}

impl Entry {
    pub fn new(site: Site, version: i64) -> Self {
        let own_ids = site.roles.iter().map(|role| &role.id);
        let all_ids = own_ids.chain(site.rule_role_ids());
        let mut seen = HashSet::new();
        let group_ids = all_ids.filter(|id| seen.insert(*id)).cloned().collect();

        Self {
            group_ids,
            paths: PathRules::new(&site.paths),
            rules: site.roles.iter().cloned().map(Rule::new).collect(),
            filters: OnceLock::new(),
            site,
            version,
        }
    }

    /// Returns whether this is the record that stores the club's roles, which is no real site.
    pub(super) fn is_club_roles(&self) -> bool {
        self.site.id == Site::CLUB_ROLES_ID
    }

    /// Returns, for each rule, whether its filter matches the user.
    fn verdicts(&self, user: &User) -> Vec<bool> {
        let compile = || FilterSet::compile(self.rules.iter().map(|rule| &rule.role.filter));
        match self.filters.get_or_init(compile) {
            Some(set) => set.matches(user),
            None => self.rules.iter().map(|rule| rule.filter_matches(user)).collect(),
        }
    }
}

/// Some sites whose filters are matched together.
pub(super) struct Block {
    entries: Vec<Arc<Entry>>,
    /// This holds `None` if the filters make no set. Each site is then matched alone.
    filters: OnceLock<Option<FilterSet>>,
}

impl Block {
    pub(super) fn new(entries: &[Arc<Entry>]) -> Self {
        Self { entries: entries.into(), filters: OnceLock::new() }
    }

    /// Returns whether both blocks hold the very same entries, so that none of the sites changed.
    pub(super) fn has_same_entries(&self, other: &Block) -> bool {
        let own = self.entries.iter().map(Arc::as_ptr);
        let theirs = other.entries.iter().map(Arc::as_ptr);
        own.eq(theirs)
    }

    /// Returns the rules of all its sites, each with its site.
    pub(super) fn rules(&self) -> impl Iterator<Item = (&Rule, &Site)> {
        self.entries.iter().flat_map(|entry| entry.rules.iter().map(|rule| (rule, &entry.site)))
    }

    /// Returns the roles of its sites that the user holds.
    pub(super) fn holdings<'a>(
        &'a self,
        user: &User,
        now: Timestamp,
    ) -> impl Iterator<Item = Holding<'a>> {
        let compile = || FilterSet::compile(self.rules().map(|(rule, _)| &rule.role.filter));
        let verdicts = match self.filters.get_or_init(compile) {
            Some(set) => set.matches(user),
            None => self.entries.iter().flat_map(|entry| entry.verdicts(user)).collect(),
        };

        self.rules().zip(verdicts).filter_map(move |((rule, site), matches)| {
            let reason = rule.reason_given(user, now, || matches)?;
            Some(Holding { reason, role: &rule.role, site: Some(site) })
        })
    }
}
