//! Every site and role, with filters compiled, ready to say who holds what.
//!
//! Start at `RoleIndex::holdings`. `rule` decides for one role, and `entry` holds one site and
//! matches the filters of many sites at once. `service::base::role_index` keeps the index fresh.

mod entry;
mod managers;
mod rule;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use self::entry::Block;
pub use self::entry::Entry;
pub use self::rule::{Holding, Reason, Rule};
use crate::model::club::role_details::RoleDetails;
use crate::model::id::{RoleId, SiteId};
use crate::model::message::{Message, message};
use crate::model::settings::Settings;
use crate::model::sites::Site;
use crate::model::sites::role::{DEFAULTS, Power, Role, name_key};
use crate::model::sites::role_register::Line;
use crate::model::time::Timestamp;
use crate::model::time_zone::TimeZone;
use crate::model::users::User;
use crate::model::users::grant::Grant;
use crate::model::users::vouching::Vouching;

/// When one site changes, the filters of this many sites are compiled again.
const SITES_PER_BLOCK: usize = 32;

pub struct RoleIndex {
    club_roles: Vec<Rule>,
    club_role_names: HashSet<String>,
    /// Names that are, were or may become a club role's.
    reserved_names: HashSet<String>,
    gone: Vec<Line>,
    pub vouching: Vouching,
    time_zone: TimeZone,
    details: HashMap<RoleId, RoleDetails>,
    entries: Vec<Arc<Entry>>,
    blocks: Vec<Arc<Block>>,
    // These three give a site's position in `entries`.
    by_host: HashMap<String, usize>,
    by_id: HashMap<String, usize>,
    by_secret_hash: HashMap<String, usize>,
}

impl RoleIndex {
    pub fn new(settings: &Settings, entries: Vec<Arc<Entry>>) -> Self {
        let club_entry = entries.iter().find(|entry| entry.is_club_roles());
        let stored_roles = club_entry.map_or(&[][..], |entry| &entry.site.roles);
        let club_roles = combine(&settings.roles, stored_roles);

        let register = club_entry.and_then(|entry| entry.site.register.as_ref());
        let lines = register.map_or(&[][..], |register| &register.lines);

        let details = club_entry.map_or(&[][..], |entry| &entry.site.role_details);

        let mut sites = entries.clone();
        sites.retain(|entry| !entry.is_club_roles());

        Self {
            blocks: sites.chunks(SITES_PER_BLOCK).map(Block::new).map(Arc::new).collect(),
            club_roles: club_roles.iter().cloned().map(Rule::new).collect(),
            club_role_names: club_roles.iter().map(|role| name_key(&role.name)).collect(),
            reserved_names: reserved_names(settings, &club_roles, lines),
            gone: lines.iter().filter(|line| line.gone().is_some()).cloned().collect(),
            vouching: Vouching::new(settings.all_providers()),
            time_zone: settings.time_zone.clone(),
            details: details.iter().map(|one| (one.role_id.clone(), one.clone())).collect(),
            by_host: positions_by(&entries, |site| &site.host),
            by_id: positions_by(&entries, |site| &site.id),
            by_secret_hash: positions_by(&entries, |site| &site.secret_hash),
            entries,
        }
    }

    /// Takes over what `previous` has compiled for sites that did not change.
    pub fn succeeding(mut self, previous: &RoleIndex) -> Self {
        for (block, old) in self.blocks.iter_mut().zip(&previous.blocks) {
            if block.has_same_entries(old) {
                *block = old.clone();
            }
        }
        self
    }

    /// Returns the entries of all sites, and the one that stores the club's roles.
    pub fn entries(&self) -> &[Arc<Entry>] {
        &self.entries
    }

    pub fn at_host(&self, host: &str) -> Option<&Entry> {
        self.by_host.get(host).map(|&index| &*self.entries[index])
    }

    pub fn site(&self, id: &SiteId) -> Option<&Arc<Entry>> {
        self.by_id.get(id.as_str()).map(|&index| &self.entries[index])
    }

    pub fn with_secret(&self, hash: &str) -> Option<&Arc<Entry>> {
        self.by_secret_hash.get(hash).map(|&index| &self.entries[index])
    }

    pub fn sites(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().map(Arc::as_ref).filter(|entry| !entry.is_club_roles())
    }

    /// Returns the rule of every role, each with its site. Club roles have none, and come first.
    pub fn rules(&self) -> impl Iterator<Item = (&Rule, Option<&Site>)> {
        let of_club = self.club_roles.iter().map(|rule| (rule, None));
        let of_sites = self.blocks.iter().flat_map(|block| block.rules());
        of_club.chain(of_sites.map(|(rule, site)| (rule, Some(site))))
    }

    pub fn club_roles(&self) -> impl Iterator<Item = &Role> {
        self.club_roles.iter().map(|rule| &rule.role)
    }

    pub fn roles(&self) -> impl Iterator<Item = &Role> {
        self.rules().map(|(rule, _)| &rule.role)
    }

    pub fn role(&self, id: &RoleId) -> Option<&Role> {
        self.roles().find(|role| role.id == id)
    }

    /// Returns the rule of a role that someone can hold. A suspended role is not found.
    pub fn rule(&self, id: &RoleId) -> Option<&Rule> {
        let (rule, site) = self.rules().find(|(rule, _)| rule.role.id == id)?;
        (!self.is_suspended(&rule.role, site)).then_some(rule)
    }

    /// Whether the user holds the role of a rule that `rule` has returned.
    pub fn holds(&self, rule: &Rule, user: &User, now: Timestamp) -> bool {
        rule.reason(&self.vouching.vouched(user, now), now).is_some()
    }

    /// Whether the user loses the role when this grant ends. A filter or a provider may give it too.
    pub fn ends_with(&self, user: &User, grant: &Grant) -> bool {
        let end_and_rule = grant.until.zip(self.rule(&grant.role_id));
        end_and_rule.is_some_and(|(until, rule)| !self.holds(rule, user, Timestamp(until.0 + 1)))
    }

    /// Returns the name of a role, even of one that has left the settings.
    pub fn name_of(&self, id: &RoleId) -> Option<&str> {
        let gone = || self.gone.iter().find(|line| line.id == id).map(|line| line.name.as_str());
        self.role(id).map(|role| role.name.as_str()).or_else(gone)
    }

    /// Returns the role with its site. A club role has none.
    pub fn role_and_site(&self, id: &RoleId) -> Option<(&Role, Option<&Site>)> {
        self.rules().map(|(rule, site)| (&rule.role, site)).find(|(role, _)| role.id == id)
    }

    /// Returns a club role's title, description and managers, if it was given any.
    pub fn details(&self, id: &RoleId) -> Option<&RoleDetails> {
        self.details.get(id)
    }

    /// Returns the details of every club role that has any, also of those that are gone.
    pub fn all_details(&self) -> impl Iterator<Item = &RoleDetails> {
        self.details.values()
    }

    /// Returns what people call the role: its title, or else its name.
    pub fn title<'a>(&'a self, role: &'a Role) -> &'a str {
        match self.details(&role.id) {
            Some(details) if !details.title.is_empty() => &details.title,
            _ => &role.name,
        }
    }

    /// Finds a role by its name, in any case. A suspended role is not found.
    pub fn role_named(&self, name: &str) -> Result<&Role, Message> {
        for (rule, site) in self.rules() {
            let role = &rule.role;
            if !self.is_suspended(role, site) && role.name.eq_ignore_ascii_case(name.trim()) {
                return Ok(role);
            }
        }
        Err(message!("There is no role “{name}”.", name))
    }

    /// Returns the ids of the roles with these names, which are separated by commas or spaces.
    pub fn role_ids(&self, names: &str) -> Result<Vec<RoleId>, Message> {
        let mut ids = Vec::new();
        for name in names.split([',', ' ']).filter(|name| !name.is_empty()) {
            let role = self.role_named(name)?;
            ids.push(role.id.clone());
        }
        Ok(ids)
    }

    pub fn is_club_role(&self, name: &str) -> bool {
        self.club_role_names.contains(&name_key(name))
    }

    pub fn is_reserved(&self, name: &str) -> bool {
        self.reserved_names.contains(&name_key(name))
    }

    /// Returns whether this is a site role with a reserved name, which nobody then holds. That
    /// happens when the settings take a name after a site has.
    pub fn is_suspended(&self, role: &Role, site: Option<&Site>) -> bool {
        site.is_some() && self.is_reserved(&role.name)
    }

    /// Returns the club roles that have left the settings, whether or not anything points at them.
    pub fn gone(&self) -> &[Line] {
        &self.gone
    }

    /// Returns every role that the user holds. Club roles come first.
    pub fn holdings<'a>(&'a self, user: &User, now: Timestamp) -> std::vec::IntoIter<Holding<'a>> {
        let vouched = self.vouching.vouched(user, now);
        self.holdings_as_given(&vouched, now).into_iter()
    }

    /// Like `holdings`, but every outside account of this user counts, even one that has lapsed.
    fn holdings_as_given<'a>(&'a self, user: &User, now: Timestamp) -> Vec<Holding<'a>> {
        let of_club = self.club_roles.iter().filter_map(|rule| {
            let reason = rule.reason(user, now)?;
            Some(Holding { reason, role: &rule.role, site: None })
        });
        let of_sites = self.blocks.iter().flat_map(|block| block.holdings(user, now));
        of_club.chain(of_sites).filter(|held| !self.is_suspended(held.role, held.site)).collect()
    }

    /// Returns the roles that the user lacks only because a provider's word has lapsed, and that a
    /// new sign-in there can renew.
    pub fn lapsed_roles(&self, user: &User, now: Timestamp) -> Vec<&Role> {
        let renewable = self.vouching.renewable(user, now);
        if renewable.is_empty() {
            return Vec::new();
        }

        let held: HashSet<&RoleId> = self.holdings(user, now).map(|held| &held.role.id).collect();
        let mut renewed = self.vouching.vouched(user, now).into_owned();
        renewed.outside_accounts.extend(renewable.into_iter().cloned());

        let roles = self.holdings_as_given(&renewed, now).into_iter().map(|held| held.role);
        roles.filter(|role| !held.contains(&role.id)).collect()
    }

    /// Returns why the user holds the role. If they do not, the error says why not.
    pub fn explain(
        &self,
        rule: &Rule,
        site: Option<&Site>,
        user: &User,
        now: Timestamp,
    ) -> Result<Reason, Message> {
        if self.is_suspended(&rule.role, site) {
            let why_not =
                message!("Its name is kept for the club's roles, so its site must rename it");
            return Err(why_not);
        }

        let vouched = self.vouching.vouched(user, now);
        if let Some(reason) = rule.reason(&vouched, now) {
            return Ok(reason);
        }
        if rule.reason(user, now).is_none() {
            return Err(rule.why_not(user, now, &self.time_zone));
        }

        // The user would hold the role, if the word of all their outside accounts counted.
        let has_lapsed = |account| self.vouching.has_lapsed(account, now);
        let why_not = if user.outside_accounts.iter().any(has_lapsed) {
            message!("What the outside account said has lapsed")
        } else {
            message!("The outside account is only a guest there")
        };
        Err(why_not)
    }

    /// Returns the user's club roles, then each site's first role, then each site's second, and so
    /// on. A full cookie is cut from the end, so one site with many roles cannot crowd out the
    /// others.
    pub fn ranked_holdings(&self, user: &User, now: Timestamp) -> Vec<Holding<'_>> {
        let mut ranked = Vec::new();
        let mut previous_site = None;
        let mut rank = 0;
        for held in self.holdings(user, now) {
            let site = held.site.map(|site| &site.id);
            let is_same_site = site.is_some() && site == previous_site;
            rank = if is_same_site { rank + 1 } else { 0 };
            previous_site = site;
            ranked.push((rank, held));
        }

        // The sort is stable, so the club roles stay ahead of the sites' first roles.
        ranked.sort_by_key(|(rank, _)| *rank);
        ranked.into_iter().map(|(_, held)| held).collect()
    }

    pub fn role_names(&self, user: &User, now: Timestamp) -> Vec<String> {
        self.ranked_holdings(user, now).iter().map(|held| held.role.name.clone()).collect()
    }

    /// Returns the greatest power that any of the user's club roles gives.
    pub fn power(&self, user: &User, now: Timestamp) -> Power {
        self.power_among(user, now, |_| true)
    }

    /// Like `power`, but only the roles whose names `counts` accepts are looked at.
    pub fn power_among(&self, user: &User, now: Timestamp, counts: impl Fn(&str) -> bool) -> Power {
        let user = &*self.vouching.vouched(user, now);
        let held = self.club_roles.iter().filter(|rule| {
            counts(&rule.role.name) && !user.disabled && rule.reason(user, now).is_some()
        });
        held.map(|rule| rule.role.power).max().unwrap_or_default()
    }
}

/// Returns the club roles from the settings and from the console. The settings have the last word:
/// to a role of theirs, the console can only add a filter, and only if they give it none.
fn combine(configured: &[Role], stored: &[Role]) -> Vec<Role> {
    let mut roles = configured.to_vec();
    for role in stored {
        let same_name = roles.iter_mut().find(|known| known.name.eq_ignore_ascii_case(&role.name));
        let Some(known) = same_name else {
            roles.push(role.clone());
            continue;
        };

        let filtered = Role { filter: role.filter.clone(), ..known.clone() };
        if known.filter.is_empty() && filtered.check_power().is_ok() {
            *known = filtered;
        }
    }
    roles
}

/// Returns the keys of the names that no site role may have. `lines` are the role register's.
fn reserved_names(settings: &Settings, club_roles: &[Role], lines: &[Line]) -> HashSet<String> {
    let present = club_roles.iter().map(|role| role.name.as_str());
    let registered = lines.iter().map(|line| line.name.as_str());
    let defaults = DEFAULTS.map(|(name, ..)| name);

    let names = present.chain(registered).chain(settings.dormant_roles()).chain(defaults);
    names.map(name_key).collect()
}

/// Maps each site's `key` to its position in `entries`.
fn positions_by(entries: &[Arc<Entry>], key: fn(&Site) -> &str) -> HashMap<String, usize> {
    let sites = entries.iter().enumerate().filter(|(_, entry)| !entry.is_club_roles());
    sites.map(|(position, entry)| (key(&entry.site).to_owned(), position)).collect()
}
