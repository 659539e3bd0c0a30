//! Who has which account, and by which ways they get into it.

use std::collections::{BTreeMap, BTreeSet};

use super::{AccountNo, Address, Club, Outside, RoleNo, Terms, Time, Verdict, require};

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Fate {
    #[default]
    Present,
    MergedInto(AccountNo),
    Deleted,
}

/// Whose choice a username is. Only an admin's may be a reserved one.
#[derive(Clone, Copy, PartialEq)]
pub enum Chooser {
    User,
    Admin,
}

/// What the provider last said of an outside account.
#[derive(Clone, Copy)]
pub struct Word {
    pub said_at: Time,
    pub is_staff: bool,
}

#[derive(Clone, Default)]
pub struct Account {
    pub fate: Fate,
    /// The server chooses this and the first username.
    pub id: String,
    pub username: String,
    /// The first is the primary one.
    pub addresses: Vec<Address>,
    pub password: Option<String>,
    pub outside: BTreeMap<Outside, Word>,
    /// These do not join again by their address alone.
    pub unlinked: BTreeSet<Outside>,
    /// The values of the attribute `team`.
    pub teams: BTreeSet<&'static str>,
    /// Terms that have ended stay in it.
    pub grants: BTreeMap<RoleNo, Terms>,
    /// An admin made it, and it has never signed in.
    pub invited: bool,
    pub disabled: bool,
    /// The removed address whose link froze it.
    pub frozen_by: Option<Address>,
    pub own_renames: usize,
    /// The version of the club rules.
    pub rules_accepted: Option<u64>,
    pub picture: Option<usize>,
}

impl Club {
    pub fn present(&self) -> impl Iterator<Item = AccountNo> {
        (0..self.accounts.len()).filter(|&who| self.accounts[who].fate == Fate::Present)
    }

    /// The account that this one is now, after any merges.
    pub fn heir(&self, who: AccountNo) -> Option<AccountNo> {
        match self.accounts[who].fate {
            Fate::Present => Some(who),
            Fate::MergedInto(kept) => self.heir(kept),
            Fate::Deleted => None,
        }
    }

    pub fn former_ids(&self, who: AccountNo) -> impl Iterator<Item = &String> {
        let merged = (0..self.accounts.len())
            .filter(move |&other| other != who && self.heir(other) == Some(who));
        merged.map(|other| &self.accounts[other].id)
    }

    pub fn owner_of(&self, address: Address) -> Option<AccountNo> {
        self.present().find(|&who| self.accounts[who].addresses.contains(&address))
    }

    pub fn linked_to(&self, outside: Outside) -> Option<AccountNo> {
        self.present().find(|&who| self.accounts[who].outside.contains_key(outside))
    }

    pub fn has_way_in(&self, who: AccountNo) -> bool {
        let account = &self.accounts[who];
        self.settings.mail
            || (self.settings.passwords && account.password.is_some())
            || (self.settings.roles.provider && !account.outside.is_empty())
    }

    pub fn create(&mut self, address: Address) -> AccountNo {
        let who = self.accounts.len();
        self.accounts.push(Account::default());
        self.add_address(who, address);
        who
    }

    pub fn add_address(&mut self, who: AccountNo, address: Address) {
        self.accounts[who].addresses.push(address);
        self.end_registrations(address);
        self.stop_waiting(address);
    }

    pub fn end_registrations(&mut self, address: Address) {
        for registration in &mut self.registrations {
            registration.ended |= registration.address == address;
        }
    }

    pub fn picture_is_used(&self, number: usize) -> bool {
        self.present().any(|who| self.accounts[who].picture == Some(number))
    }

    pub fn rename(&mut self, who: AccountNo, name: &str, chooser: Chooser) -> Verdict {
        if self.accounts[who].username == name {
            return Ok(());
        }
        if let Some(&(_, last)) = self.usernames.iter().rfind(|(used, _)| used == name) {
            let is_in_use = self.present().any(|other| self.accounts[other].username == name);
            let passes_on = chooser == Chooser::Admin && self.settings.is_office(name);
            require(!is_in_use, "the name is someone else's")?;
            require(passes_on || self.heir(last) == Some(who), "the name was someone else's")?;
        }
        require(self.accounts.iter().all(|account| account.id != name), "the name is an id")?;
        let is_reserved = chooser == Chooser::User && self.settings.reserves(name);
        require(!is_reserved, "the name is reserved")?;
        self.accounts[who].username = name.to_owned();
        self.usernames.push((name.to_owned(), who));
        Ok(())
    }

    pub fn merge(&mut self, kept: AccountNo, gone: AccountNo) {
        self.sign_out_everywhere(gone);
        self.drop_requests_of_both(kept, gone);
        let other = self.accounts[gone].clone();
        self.accounts[gone].fate = Fate::MergedInto(kept);
        let account = &mut self.accounts[kept];
        account.addresses.extend(other.addresses);
        account.outside.extend(other.outside);
        account.unlinked.extend(other.unlinked);
        account.teams.extend(other.teams);
        account.password = account.password.take().or(other.password);
        account.invited &= other.invited;
        account.rules_accepted = account.rules_accepted.max(other.rules_accepted);
        account.picture = account.picture.or(other.picture);
        for (role, terms) in other.grants {
            account.grants.entry(role).or_default().add(terms.0);
        }
    }

    pub fn delete(&mut self, who: AccountNo) {
        self.sign_out_everywhere(who);
        self.accounts[who].fate = Fate::Deleted;
    }

    pub fn unlink(&mut self, who: AccountNo, outside: Outside) {
        self.accounts[who].outside.remove(outside);
        self.accounts[who].unlinked.insert(outside);
    }
}
