//! Who decides on a role, and the requests for access that they answer.

use std::collections::BTreeSet;

use super::{
    AccountNo, Club, DAY, Place, Power, REGULAR_USER, RoleNo, SiteNo, Time, Verdict, require,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Answer {
    Approved,
    Declined {
        at: Time,
    },
    Withdrawn,
    /// A merge kept the other account's request for the same role.
    Dropped,
}

#[derive(Clone)]
pub struct Request {
    pub id: String,
    /// `Club::heir` follows merges and deletions.
    pub asker: AccountNo,
    pub role: RoleNo,
    pub site: SiteNo,
    pub asked: Time,
    pub answer: Option<Answer>,
}

impl Club {
    /// The club roles that have a page under Committees.
    pub fn committees(&self) -> impl Iterator<Item = RoleNo> {
        self.roles_in_force().filter(|&role| {
            role != REGULAR_USER && !matches!(self.roles[role].place, Place::Site(_))
        })
    }

    pub fn managing_users(&self, role: RoleNo) -> BTreeSet<AccountNo> {
        self.roles[role].named_managers.iter().filter_map(|&who| self.heir(who)).collect()
    }

    /// One that has left the settings waits, and one that was deleted is off the list.
    pub fn managing_roles(&self, role: RoleNo) -> BTreeSet<RoleNo> {
        let named = self.roles[role].managed_by.iter().copied();
        named.filter(|&managing| self.roles[managing].place != Place::Deleted).collect()
    }

    pub fn has_managers(&self, role: RoleNo) -> bool {
        !self.managing_users(role).is_empty() || !self.managing_roles(role).is_empty()
    }

    /// As a manager of a club role, or as an owner of a site role's site.
    pub fn is_in_charge(&self, who: AccountNo, role: RoleNo) -> bool {
        if let Place::Site(site) = self.roles[role].place {
            return self.owners(site).contains(&who);
        }
        let is_manager = self.managing_users(role).contains(&who)
            || self.managing_roles(role).into_iter().any(|managing| self.holds(who, managing));
        is_manager && self.roles[role].power != Power::Admin
    }

    pub fn may_decide(&self, who: AccountNo, role: RoleNo) -> bool {
        self.power(who) == Power::Admin || self.is_in_charge(who, role)
    }

    pub fn require_say(&self, who: AccountNo, role: RoleNo) -> Verdict {
        require(self.may_decide(who, role), "they have no say in the role")
    }

    /// What a role that has left the settings hands to the one that it is restored to.
    pub fn pass_managers_on(&mut self, gone: RoleNo, heir: RoleNo) {
        let old = self.roles[gone].clone();
        let can_have_them = heir != REGULAR_USER && self.roles[heir].power != Power::Admin;
        if can_have_them && !self.has_managers(heir) && self.roles[heir].power <= old.power {
            self.roles[heir].named_managers = old.named_managers;
            self.roles[heir].managed_by = old.managed_by;
        }
        for role in &mut self.roles {
            if role.managed_by.remove(&gone) && heir != REGULAR_USER {
                role.managed_by.insert(heir);
            }
        }
    }

    /// It goes with its user, its role and its site.
    fn request_stands(&self, request: &Request) -> bool {
        self.heir(request.asker).is_some()
            && self.is_in_force(request.role)
            && !self.sites[request.site].deleted
    }

    pub fn request_waits(&self, number: usize) -> bool {
        let request = &self.requests[number];
        self.request_stands(request)
            && request.answer.is_none()
            && self.now < request.asked + 14 * DAY
    }

    pub fn request_is_listed(&self, number: usize) -> bool {
        let Request { asker, role, .. } = self.requests[number];
        let needs_it = |who: AccountNo| !self.accounts[who].disabled && !self.holds(who, role);
        self.request_waits(number) && self.heir(asker).is_some_and(needs_it)
    }

    /// The request that keeps them from asking for the role: one that waits, or was declined lately.
    pub fn request_in_the_way(&self, who: AccountNo, role: RoleNo) -> Option<usize> {
        (0..self.requests.len()).find(|&number| {
            let request = &self.requests[number];
            let is_in_the_way = match request.answer {
                Some(Answer::Declined { at }) => {
                    self.request_stands(request) && self.now < at + 7 * DAY
                }
                _ => self.request_waits(number),
            };
            is_in_the_way && request.role == role && self.heir(request.asker) == Some(who)
        })
    }

    /// The first answer counts.
    pub fn answer_request(&mut self, number: usize, answer: Answer) -> Verdict {
        require(self.request_waits(number), "the request no longer waits")?;
        self.requests[number].answer = Some(answer);
        Ok(())
    }

    pub(super) fn drop_requests_of_both(&mut self, kept: AccountNo, gone: AccountNo) {
        for role in 0..self.roles.len() {
            if self.request_in_the_way(kept, role).is_some()
                && let Some(number) = self.request_in_the_way(gone, role)
            {
                self.requests[number].answer = Some(Answer::Dropped);
            }
        }
    }
}
