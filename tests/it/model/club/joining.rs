//! How someone gets an account and a session: join links, approval, invitations and the club rules.

use std::collections::BTreeMap;

use super::{
    AccountNo, Address, BrowserNo, Club, DAY, Day, Outside, Policy, Power, RoleNo, Session, Term,
    Time, Verdict, Way, Word, require,
};

#[derive(Clone)]
pub struct JoinLink {
    pub id: String,
    pub path: String,
    /// With its last day.
    pub role: Option<(RoleNo, Day)>,
    pub last_day: Day,
    pub most_uses: Option<usize>,
    /// One from a key of the command line has none.
    pub maker: Option<AccountNo>,
    pub users: Vec<AccountNo>,
    pub revoked: bool,
}

/// Someone with no account who has proved an address, and the ways in that they bring.
#[derive(Clone, Default)]
pub struct Applicant {
    pub address: Address,
    pub password: Option<String>,
    pub outside: BTreeMap<Outside, Word>,
}

#[derive(Clone)]
pub struct Newcomer {
    pub applicant: Applicant,
    pub since: Time,
    pub ended: bool,
}

#[derive(Clone)]
pub struct Invitation {
    pub who: AccountNo,
    pub link: String,
    pub sent: Time,
    pub ended: bool,
}

/// Someone who has proved that an account is theirs.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub who: AccountNo,
    pub browser: BrowserNo,
    /// `None` if the session is not a remembered one, so that its browser is put away.
    pub way: Option<Way>,
    /// The outside account that they came by.
    pub outside: Option<(Outside, Word)>,
    pub join_link: Option<usize>,
}

impl Arrival {
    pub fn by(way: Way, who: AccountNo, browser: BrowserNo) -> Self {
        Self { who, browser, way: Some(way), outside: None, join_link: None }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Rules {
    /// Publishing and withdrawing each make a new one.
    pub version: u64,
    pub are_in_force: bool,
}

impl Club {
    /// In the API's words.
    pub fn link_status(&self, number: usize) -> &'static str {
        let link = &self.join_links[number];
        let is_admin = |who| self.heir(who).is_some_and(|who| self.power(who) == Power::Admin);
        let administers = |role| self.is_in_force(role) && self.roles[role].power == Power::Admin;
        let roles_last_day = link.role.map_or(link.last_day, |(_, last)| last);
        if link.revoked {
            "revoked"
        } else if link.last_day.min(roles_last_day) < self.today() {
            "expired"
        } else if link.most_uses == Some(link.users.len()) {
            "used_up"
        } else if link.role.is_some_and(|(role, _)| administers(role)) {
            "gives_admin_power"
        } else if link.most_uses.is_none()
            && link.role.is_some_and(|(role, _)| self.makes_managers(role))
        {
            "makes_managers"
        } else if !link.maker.is_none_or(is_admin) {
            "maker_is_no_admin"
        } else {
            "open"
        }
    }

    pub fn makes_managers(&self, role: RoleNo) -> bool {
        self.is_in_force(role) && self.manages_another(role)
    }

    pub fn link_works(&self, number: usize) -> bool {
        self.link_status(number) == "open"
    }

    pub fn use_link(&mut self, number: usize, who: AccountNo) -> Verdict {
        require(self.link_works(number), "the link has ended")?;
        let link = &self.join_links[number];
        let is_first_use = link.users.iter().all(|&user| self.heir(user) != Some(who));
        require(is_first_use, "they have used the link before")?;
        if let Some((role, last)) = link.role.filter(|&(role, _)| self.is_in_force(role)) {
            self.add_term(who, role, Term::through(last));
        }
        self.join_links[number].users.push(who);
        Ok(())
    }

    pub fn require_welcome(&self, join_link: Option<usize>) -> Verdict {
        let has_link = join_link.is_some_and(|number| self.link_works(number));
        require(has_link || self.settings.policy != Policy::Invite, "only invited people may join")
    }

    pub fn waiting(&self) -> impl Iterator<Item = &Applicant> {
        let waits = |one: &&Newcomer| !one.ended && self.now < one.since + 30 * DAY;
        self.newcomers.iter().filter(waits).map(|one| &one.applicant)
    }

    pub fn waiting_as(&self, address: Address) -> Option<&Applicant> {
        self.waiting().find(|applicant| applicant.address == address)
    }

    pub fn stop_waiting(&mut self, address: Address) {
        for newcomer in &mut self.newcomers {
            newcomer.ended |= newcomer.applicant.address == address;
        }
    }

    /// The account that the applicant's address opens. One that has none gets one, or else waits
    /// for approval, which is `None`.
    pub fn open_or_join(
        &mut self,
        mut applicant: Applicant,
        join_link: Option<usize>,
    ) -> Verdict<Option<AccountNo>> {
        if let Some(owner) = self.owner_of(applicant.address) {
            return Ok(Some(owner));
        }
        self.require_welcome(join_link)?;
        if let Some(earlier) = self.waiting_as(applicant.address).cloned() {
            applicant.password = applicant.password.or(earlier.password);
            applicant.outside = earlier.outside.into_iter().chain(applicant.outside).collect();
        }
        let join_link = join_link.filter(|&number| self.link_works(number));
        if self.settings.policy == Policy::Approval && join_link.is_none() {
            return self.wait_for_approval(applicant).map(|()| None);
        }
        let who = self.admit(applicant)?;
        if let Some(number) = join_link {
            self.use_link(number, who)?;
        }
        Ok(Some(who))
    }

    /// Whoever waits already keeps their time.
    fn wait_for_approval(&mut self, applicant: Applicant) -> Verdict {
        let address = applicant.address;
        self.require_unfrozen(address)?;
        self.end_registrations(address);
        let earlier = self.newcomers.iter().rfind(|one| one.applicant.address == address);
        let since = self.waiting_as(address).and(earlier).map_or(self.now, |one| one.since);
        self.stop_waiting(address);
        self.newcomers.push(Newcomer { applicant, since, ended: false });
        Ok(())
    }

    /// An outside account that someone has linked in the meantime stays theirs.
    pub fn admit(&mut self, applicant: Applicant) -> Verdict<AccountNo> {
        let Applicant { address, password, mut outside } = applicant;
        self.require_unfrozen(address)?;
        outside.retain(|outside, _| self.linked_to(outside).is_none());
        let who = self.create(address);
        self.accounts[who].password = password;
        self.accounts[who].outside = outside;
        Ok(who)
    }

    fn require_unfrozen(&self, address: Address) -> Verdict {
        let froze_one = self.present().any(|who| self.accounts[who].frozen_by == Some(address));
        require(!froze_one, "the address waits to get its frozen account back")
    }

    pub fn invitation_works(&self, number: usize) -> bool {
        let invitation = &self.invitations[number];
        !invitation.ended
            && self.accounts[invitation.who].invited
            && self.now < invitation.sent + 7 * DAY
    }

    /// Signs them in, unless the club rules stop them first.
    pub fn arrive(&mut self, arrival: Arrival) -> Verdict {
        let Arrival { who, browser, way, outside, join_link } = arrival;
        let account = &mut self.accounts[who];
        require(!account.disabled, "the account is disabled")?;
        if self.rules.are_in_force && account.rules_accepted != Some(self.rules.version) {
            self.at_the_rules = Some(arrival);
            return Ok(());
        }
        account.invited = false;
        account.outside.extend(outside);
        let began = self.now;
        self.sessions.extend(way.map(|way| Session { who, browser, way, began, ended: false }));
        // A link that gives them nothing does not keep them out.
        if let Some(number) = join_link {
            let _ = self.use_link(number, who);
        }
        Ok(())
    }
}
