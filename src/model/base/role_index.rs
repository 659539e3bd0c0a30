//! Every client and role, with filters compiled, ready to say who holds what.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, OnceLock};

use crate::model::forward_auth::PathRules;
use crate::model::id::{RoleId, SiteId};
use crate::model::settings::Settings;
use crate::model::sites::Site;
use crate::model::sites::filter::Filter;
use crate::model::sites::filter_set::FilterSet;
use crate::model::sites::role::{DEFAULTS, Power, Role, name_key};
use crate::model::sites::role_register::Line;
use crate::model::time::Timestamp;
use crate::model::users::User;
use crate::model::users::vouching::Vouching;

/// A change to one client compiles the filters of this many again.
const SITES_PER_BLOCK: usize = 32;

pub struct Rule {
    pub role: Role,
    /// Compiled at first use, since most filters are only ever matched as part of a block.
    filter: OnceLock<Option<Filter>>,
}

/// Why a user holds a role.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    Everyone,
    Granted { until: Option<Timestamp> },
    Provider,
    Filter,
}

impl std::fmt::Display for Reason {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Everyone => f.write_str("Everyone has it"),
            Self::Granted { until: None } => f.write_str("Granted"),
            Self::Granted { until: Some(until) } => write!(f, "Granted until {}", until.date()),
            Self::Provider => f.write_str("A linked account gives it"),
            Self::Filter => f.write_str("Its filter matches"),
        }
    }
}

impl Rule {
    fn new(role: Role) -> Self {
        Self { filter: OnceLock::new(), role }
    }

    /// `None` if the stored filter does not compile, which then matches nobody.
    fn filter(&self) -> Option<&Filter> {
        self.filter.get_or_init(|| Filter::compile(&self.role.filter).ok()).as_ref()
    }

    fn reason(&self, user: &User, now: Timestamp) -> Option<Reason> {
        self.reason_given(user, now, || self.matches(user))
    }

    fn matches(&self, user: &User) -> bool {
        self.filter().is_some_and(|filter| filter.matches(user))
    }

    /// `matches` gives the filter's verdict.
    fn reason_given(
        &self,
        user: &User,
        now: Timestamp,
        matches: impl Fn() -> bool,
    ) -> Option<Reason> {
        if self.role.everyone {
            return Some(Reason::Everyone);
        }
        if let Some(grant) = user.grant_of(&self.role.id).filter(|grant| grant.holds(now)) {
            return Some(Reason::Granted { until: grant.until });
        }
        if self.role.providers.iter().any(|provider| user.has_provider(provider)) {
            return Some(Reason::Provider);
        }
        matches().then_some(Reason::Filter)
    }

    /// For a user to whom `reason` gives none.
    fn why_not(&self, user: &User) -> String {
        let mut causes = vec![match user.grant_of(&self.role.id).and_then(|grant| grant.until) {
            Some(until) => format!("The grant ended on {}", until.date()),
            None => "Not granted".into(),
        }];
        causes.extend(
            self.role.providers.iter().map(|provider| format!("no {provider} account is linked")),
        );
        causes.extend(
            self.filter().iter().flat_map(|filter| filter.failures(user, &self.role.filter)),
        );
        causes.join("; ")
    }
}

pub struct Entry {
    pub site: Site,
    pub version: i64,
    pub rules: Vec<Rule>,
    pub paths: PathRules,
    /// The ids of its own roles, and of those that its path rules name.
    pub group_ids: Vec<RoleId>,
    /// For when its block makes no set. If it makes none either, each filter is matched alone.
    filters: OnceLock<Option<FilterSet>>,
}

impl Entry {
    pub fn new(site: Site, version: i64) -> Self {
        let mut seen = HashSet::new();
        let ids = site.roles.iter().map(|role| &role.id).chain(site.rule_role_ids());
        let group_ids = ids.filter(|id| seen.insert(*id)).cloned().collect();
        Self {
            group_ids,
            paths: PathRules::new(&site.paths),
            rules: site.roles.iter().cloned().map(Rule::new).collect(),
            filters: OnceLock::new(),
            site,
            version,
        }
    }

    /// For each rule, whether its filter matches.
    fn verdicts(&self, user: &User) -> Vec<bool> {
        let compile = || FilterSet::compile(self.rules.iter().map(|rule| &rule.role.filter));
        match self.filters.get_or_init(compile) {
            Some(set) => set.matches(user),
            None => self.rules.iter().map(|rule| rule.matches(user)).collect(),
        }
    }
}

/// Some clients, whose filters are matched together.
struct Block {
    entries: Vec<Arc<Entry>>,
    /// `None` if they make no set. Each client is then matched alone.
    filters: OnceLock<Option<FilterSet>>,
}

impl Block {
    fn rules(&self) -> impl Iterator<Item = (&Rule, &Site)> {
        self.entries.iter().flat_map(|entry| entry.rules.iter().map(|rule| (rule, &entry.site)))
    }

    fn holdings<'a>(&'a self, user: &User, now: Timestamp) -> impl Iterator<Item = Holding<'a>> {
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

pub struct Holding<'a> {
    pub role: &'a Role,
    /// `None` for a universal role.
    pub site: Option<&'a Site>,
    pub reason: Reason,
}

pub struct RoleIndex {
    club_roles: Vec<Rule>,
    club_role_names: HashSet<String>,
    /// Names that are, were or may become a club role's.
    reserved_names: HashSet<String>,
    gone: Vec<Line>,
    pub vouching: Vouching,
    entries: Vec<Arc<Entry>>,
    blocks: Vec<Arc<Block>>,
    by_host: HashMap<String, usize>,
    by_id: HashMap<String, usize>,
    by_secret_hash: HashMap<String, usize>,
}

impl RoleIndex {
    pub fn new(settings: &Settings, entries: Vec<Arc<Entry>>) -> Self {
        let stored = entries.iter().find(|entry| entry.site.id == Site::CLUB_ROLES_ID);
        let club_roles = combine(&settings.roles, stored.map_or(&[], |entry| &entry.site.roles));
        let register = stored.and_then(|entry| entry.site.register.as_ref());
        let lines = register.map_or(&[][..], |register| &register.lines);
        let reserved_names = (club_roles.iter().map(|role| role.name.as_str()))
            .chain(lines.iter().map(|line| line.name.as_str()))
            .chain(settings.dormant_roles())
            .chain(DEFAULTS.map(|(name, ..)| name))
            .map(name_key)
            .collect();
        let gone = lines.iter().filter(|line| line.gone().is_some()).cloned().collect();
        let index = |key: fn(&Site) -> &str| {
            let sites = entries
                .iter()
                .enumerate()
                .filter(|(_, entry)| entry.site.id != Site::CLUB_ROLES_ID);
            sites.map(|(at, entry)| (key(&entry.site).to_owned(), at)).collect()
        };
        let mut sites = entries.clone();
        sites.retain(|entry| entry.site.id != Site::CLUB_ROLES_ID);
        let block = |part: &[_]| Arc::new(Block { entries: part.into(), filters: OnceLock::new() });
        Self {
            blocks: sites.chunks(SITES_PER_BLOCK).map(block).collect(),
            club_roles: club_roles.iter().cloned().map(Rule::new).collect(),
            club_role_names: club_roles.iter().map(|role| name_key(&role.name)).collect(),
            reserved_names,
            gone,
            vouching: Vouching::new(settings.all_providers()),
            by_host: index(|site| &site.host),
            by_id: index(|site| &site.id),
            by_secret_hash: index(|site| &site.secret_hash),
            entries,
        }
    }

    /// Takes over what `previous` has compiled for clients that did not change.
    pub fn succeeding(mut self, previous: &RoleIndex) -> Self {
        for (block, old) in self.blocks.iter_mut().zip(&previous.blocks) {
            if block.entries.iter().map(Arc::as_ptr).eq(old.entries.iter().map(Arc::as_ptr)) {
                *block = old.clone();
            }
        }
        self
    }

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
        self.entries
            .iter()
            .map(|entry| &**entry)
            .filter(|entry| entry.site.id != Site::CLUB_ROLES_ID)
    }

    /// Every role, the universal ones first, each with its client.
    pub fn rules(&self) -> impl Iterator<Item = (&Rule, Option<&Site>)> {
        let custom = self
            .blocks
            .iter()
            .flat_map(|block| block.rules())
            .map(|(rule, site)| (rule, Some(site)));
        self.club_roles.iter().map(|rule| (rule, None)).chain(custom)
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

    pub fn role_named(&self, name: &str) -> Result<&Role, String> {
        let mut usable = self.rules().filter(|(rule, site)| !self.is_suspended(&rule.role, *site));
        let rule = usable.find(|(rule, _)| rule.role.name.eq_ignore_ascii_case(name.trim()));
        let role = rule.map(|(rule, _)| &rule.role);
        role.ok_or_else(|| format!("There is no role “{name}”."))
    }

    /// The ids of roles whose names are separated by commas or spaces.
    pub fn role_ids(&self, names: &str) -> Result<Vec<RoleId>, String> {
        let names = names.split([',', ' ']).filter(|name| !name.is_empty());
        names.map(|name| self.role_named(name).map(|role| role.id.clone())).collect()
    }

    pub fn is_club_role(&self, name: &str) -> bool {
        self.club_role_names.contains(&name_key(name))
    }

    pub fn is_reserved(&self, name: &str) -> bool {
        self.reserved_names.contains(&name_key(name))
    }

    /// Nobody holds a site's role that has a reserved name, as when the settings took the name later.
    pub fn is_suspended(&self, role: &Role, site: Option<&Site>) -> bool {
        site.is_some() && self.is_reserved(&role.name)
    }

    /// The club roles that have left the settings, whether or not anything points at them.
    pub fn gone(&self) -> &[Line] {
        &self.gone
    }

    /// Universal roles come first.
    pub fn holdings<'a>(&'a self, user: &User, now: Timestamp) -> std::vec::IntoIter<Holding<'a>> {
        self.holdings_as_given(&self.vouching.vouched(user, now), now).into_iter()
    }

    fn holdings_as_given<'a>(&'a self, user: &User, now: Timestamp) -> Vec<Holding<'a>> {
        let club_roles = self.club_roles.iter().filter_map(|rule| {
            Some(Holding { reason: rule.reason(user, now)?, role: &rule.role, site: None })
        });
        club_roles
            .chain(self.blocks.iter().flat_map(|block| block.holdings(user, now)))
            .filter(|held| !self.is_suspended(held.role, held.site))
            .collect()
    }

    /// The roles that the user lacks only because a provider's word has lapsed, and can be renewed.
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

    /// Why the user holds the role, or else, in words, why not.
    pub fn explain(
        &self,
        rule: &Rule,
        site: Option<&Site>,
        user: &User,
        now: Timestamp,
    ) -> Result<Reason, String> {
        if self.is_suspended(&rule.role, site) {
            return Err("Its name is kept for the club's roles, so its site must rename it".into());
        }
        match rule.reason(&self.vouching.vouched(user, now), now) {
            Some(reason) => Ok(reason),
            None if rule.reason(user, now).is_none() => Err(rule.why_not(user)),
            None if user.outside_accounts.iter().any(|own| self.vouching.has_lapsed(own, now)) => {
                Err("What the outside account said has lapsed".into())
            }
            None => Err("The outside account is only a guest there".into()),
        }
    }

    /// Universal roles, then each client's first, then each client's second, and so on. A full
    /// cookie is cut from the end, so one client with many roles cannot crowd out the others.
    pub fn ranked_holdings(&self, user: &User, now: Timestamp) -> Vec<Holding<'_>> {
        let (mut previous, mut turn) = (None, 0);
        let mut ranked = Vec::new();
        for held in self.holdings(user, now) {
            let site = held.site.map(|site| &site.id);
            turn = if site.is_some() && site == previous { turn + 1 } else { 0 };
            previous = site;
            ranked.push((turn, held));
        }
        ranked.sort_by_key(|(turn, _)| *turn);
        ranked.into_iter().map(|(_, held)| held).collect()
    }

    pub fn role_names(&self, user: &User, now: Timestamp) -> Vec<String> {
        self.ranked_holdings(user, now).iter().map(|held| held.role.name.clone()).collect()
    }

    pub fn power(&self, user: &User, now: Timestamp) -> Power {
        self.power_among(user, now, |_| true)
    }

    /// Counting only the roles whose names pass.
    pub fn power_among(&self, user: &User, now: Timestamp, counts: impl Fn(&str) -> bool) -> Power {
        let user = &*self.vouching.vouched(user, now);
        let held = self.club_roles.iter().filter(|rule| {
            counts(&rule.role.name) && !user.disabled && rule.reason(user, now).is_some()
        });
        held.map(|rule| rule.role.power).max().unwrap_or_default()
    }
}

/// The settings file has the last word. The console can only add a filter where it gives none.
fn combine(configured: &[Role], stored: &[Role]) -> Vec<Role> {
    let mut roles = configured.to_vec();
    for role in stored {
        match roles.iter_mut().find(|known| known.name.eq_ignore_ascii_case(&role.name)) {
            None => roles.push(role.clone()),
            Some(known) => {
                let filtered = Role { filter: role.filter.clone(), ..known.clone() };
                if known.filter.is_empty() && filtered.check_power().is_ok() {
                    *known = filtered;
                }
            }
        }
    }
    roles
}
