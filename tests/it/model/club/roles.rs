//! Who holds which role and power, and whether an admin remains.

use std::collections::BTreeSet;

use super::{
    AccountNo, Club, DAY, Day, FOR_GOOD, RoleNo, RoleSettings, SiteNo, Time, Verdict, require,
};

pub const REGULAR_USER: RoleNo = 0;
pub const ADMIN: RoleNo = 2;
/// The provider gives it.
pub(super) const STUDENT: &str = "student";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Power {
    None,
    Member,
    Admin,
}

impl Power {
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Member => "member",
            Self::Admin => "admin",
        }
    }
}

/// One for each source of facts: the user's mailbox, an admin, and the provider.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Filter {
    ChairAddress,
    BoardTeam,
    StaffGroup,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Settings,
    Console,
    Site(SiteNo),
    /// It left the settings, and its grants wait for an admin.
    Gone {
        since: Time,
        settings_before: RoleSettings,
    },
    Deleted,
}

#[derive(Clone)]
pub struct Role {
    pub name: String,
    pub place: Place,
    pub power: Power,
    /// The one that the console gave it.
    pub filter: Option<Filter>,
    /// Set while the settings name a role of the console. It has this power again afterwards.
    pub power_in_console: Option<Power>,
    /// As they were named. `Club::managing_users` follows merges and deletions.
    pub named_managers: Vec<AccountNo>,
    /// The roles whose holders manage this one.
    pub managed_by: BTreeSet<RoleNo>,
}

#[derive(Clone)]
pub struct Site {
    pub name: &'static str,
    pub id: String,
    pub secret: String,
    pub set_up_by: AccountNo,
    /// As they were named. `Club::owners` follows merges and deletions.
    pub named_owners: Vec<AccountNo>,
    /// The role that opens `/private`. Without a rule, anyone who is signed in gets there.
    pub rule: Option<RoleNo>,
    pub hidden_by_owner: bool,
    pub hidden_by_admin: bool,
    pub deleted: bool,
}

/// How far the club can count on having an admin.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cover {
    Nobody,
    ForATerm,
    Lasting,
}

pub(super) fn built_in() -> Vec<Role> {
    let roles = [
        ("regular_user", Power::None),
        ("member", Power::Member),
        ("admin", Power::Admin),
        (STUDENT, Power::None),
    ];
    roles.map(|(name, power)| Role { power, ..Role::new(name, Place::Settings) }).into()
}

impl Role {
    fn new(name: &str, place: Place) -> Self {
        let name = name.to_owned();
        Self {
            name,
            place,
            power: Power::None,
            filter: None,
            power_in_console: None,
            named_managers: Vec::new(),
            managed_by: BTreeSet::new(),
        }
    }

    /// While the settings name a role, they alone give it power. So a filter that is set meanwhile
    /// never meets a power from before.
    pub fn set_filter(&mut self, filter: Option<Filter>) {
        self.filter = filter;
        self.power_in_console = self.power_in_console.and(Some(Power::None));
    }
}

impl Club {
    pub fn add_role(&mut self, name: &str, place: Place) -> RoleNo {
        self.roles.push(Role::new(name, place));
        self.roles.len() - 1
    }

    pub fn filter_of(&self, role: RoleNo) -> Option<Filter> {
        if role == ADMIN && self.settings.roles.chair_is_admin {
            return Some(Filter::ChairAddress);
        }
        self.roles[role].filter
    }

    pub fn is_in_force(&self, role: RoleNo) -> bool {
        match self.roles[role].place {
            Place::Settings | Place::Console => true,
            Place::Site(site) => !self.sites[site].deleted,
            Place::Gone { .. } | Place::Deleted => false,
        }
    }

    pub fn roles_in_force(&self) -> impl Iterator<Item = RoleNo> {
        (0..self.roles.len()).filter(|&role| self.is_in_force(role))
    }

    pub fn manages_another(&self, role: RoleNo) -> bool {
        self.roles
            .iter()
            .any(|other| other.place != Place::Deleted && other.managed_by.contains(&role))
    }

    /// The roles that have left the settings with something for an admin to decide on.
    pub fn gone_roles(&self) -> impl Iterator<Item = RoleNo> {
        let is_in_use = |role: RoleNo| {
            self.roles[role].filter.is_some()
                || self.granted(role).next().is_some()
                || self.has_managers(role)
                || self.manages_another(role)
                || self.open_sites().any(|site| self.sites[site].rule == Some(role))
        };
        (0..self.roles.len()).filter(move |&role| {
            matches!(self.roles[role].place, Place::Gone { .. }) && is_in_use(role)
        })
    }

    pub fn role_named(&self, name: &str) -> Option<RoleNo> {
        self.roles_in_force().find(|&role| self.roles[role].name == name)
    }

    pub fn granted(&self, role: RoleNo) -> impl Iterator<Item = AccountNo> {
        self.present().filter(move |&who| self.accounts[who].grants.contains_key(&role))
    }

    pub fn holds(&self, who: AccountNo, role: RoleNo) -> bool {
        self.holds_on(self.today(), who, role)
    }

    /// `day` is today or later.
    fn holds_on(&self, day: Day, who: AccountNo, role: RoleNo) -> bool {
        let account = &self.accounts[who];
        // A word can be renewed only while its provider is on.
        let words_count = self.settings.roles.provider || day == self.today();
        let fresh_words = || {
            account.outside.values().filter(|word| words_count && self.now < word.said_at + 7 * DAY)
        };
        let matches = |filter| match filter {
            Filter::ChairAddress => account.addresses.contains(&"chair"),
            Filter::BoardTeam => account.teams.contains("board"),
            Filter::StaffGroup => fresh_words().any(|word| word.is_staff),
        };
        self.is_in_force(role)
            && (role == REGULAR_USER
                || (self.roles[role].name == STUDENT && fresh_words().next().is_some())
                || account.grants.get(&role).is_some_and(|terms| terms.cover(day))
                || self.filter_of(role).is_some_and(matches))
    }

    pub fn role_names(&self, who: AccountNo) -> BTreeSet<String> {
        let held = self.roles_in_force().filter(|&role| self.holds(who, role));
        held.map(|role| self.roles[role].name.clone()).collect()
    }

    pub fn power(&self, who: AccountNo) -> Power {
        self.power_on(self.today(), who)
    }

    pub fn require_admin(&self, who: AccountNo) -> Verdict {
        require(self.power(who) == Power::Admin, "they are no admin")
    }

    fn power_on(&self, day: Day, who: AccountNo) -> Power {
        let held = self
            .roles_in_force()
            .filter(|&role| !self.accounts[who].disabled && self.holds_on(day, who, role));
        held.map(|role| self.roles[role].power).max().unwrap_or(Power::None)
    }

    fn working_admins(&self, day: Day) -> impl Iterator<Item = AccountNo> {
        self.present().filter(move |&who| {
            let can_sign_in = !self.accounts[who].invited && self.has_way_in(who);
            can_sign_in && self.power_on(day, who) == Power::Admin
        })
    }

    /// `FOR_GOOD` if there is no such day. A gap can only begin where a term or a word has ended.
    pub fn first_day_without_admin(&self) -> Day {
        let today = self.today();
        let grants = self.present().flat_map(|who| self.accounts[who].grants.values());
        let terms = grants.flat_map(|terms| terms.left_on(today));
        let days = terms.map(|term| term.last.saturating_add(1)).chain([today, today + 1]);
        days.filter(|&day| self.working_admins(day).next().is_none()).min().unwrap_or(FOR_GOOD)
    }

    fn cover(&self) -> Cover {
        match self.first_day_without_admin() {
            FOR_GOOD => Cover::Lasting,
            day if day == self.today() => Cover::Nobody,
            _ => Cover::ForATerm,
        }
    }

    pub fn is_only_admin(&self, who: AccountNo) -> bool {
        self.working_admins(self.today()).eq([who])
    }

    /// No change may take the last admin who can sign in, or the last whose role has no end date.
    pub fn keeps_an_admin_of(&self, before: &Club) -> bool {
        self.cover() >= before.cover()
    }

    pub fn open_sites(&self) -> impl Iterator<Item = SiteNo> {
        (0..self.sites.len()).filter(|&site| !self.sites[site].deleted)
    }

    pub fn owners(&self, site: SiteNo) -> BTreeSet<AccountNo> {
        self.sites[site].named_owners.iter().filter_map(|&owner| self.heir(owner)).collect()
    }
}
