//! A role goes to its next holders on a day, with something that the outgoing people own.

use std::collections::BTreeSet;

use super::{AccountNo, Club, Day, Power, RoleNo, SiteNo, Term, Terms, Verdict, require};

#[derive(Clone, Copy)]
pub enum Thing {
    Site(SiteNo),
    /// A role that they manage by name.
    Role(RoleNo),
}

#[derive(Clone)]
struct Gift {
    thing: Thing,
    givers: Vec<AccountNo>,
    heir: AccountNo,
    heir_had_it: bool,
}

#[derive(Clone)]
struct Seat {
    who: AccountNo,
    before: Terms,
    after: Terms,
}

/// One that waits for its day.
#[derive(Clone)]
pub struct Handover {
    pub role: RoleNo,
    pub day: Day,
    /// Who planned it, unless an admin did.
    manager: Option<AccountNo>,
    seats: Vec<Seat>,
    gift: Option<Gift>,
}

impl Club {
    pub fn handover_of(&self, role: RoleNo) -> Option<&Handover> {
        self.handovers.iter().find(|handover| handover.role == role)
    }

    /// Those whose term is running or yet to begin.
    pub fn office_holders(&self, role: RoleNo) -> impl Iterator<Item = AccountNo> {
        let today = self.today();
        self.present().filter(move |&who| !self.terms(who, role).left_on(today).is_empty())
    }

    /// Nobody shares in what is deleted, nor in a role with admin power.
    pub fn sharers(&self, thing: Thing) -> BTreeSet<AccountNo> {
        match thing {
            Thing::Site(site) if !self.sites[site].deleted => self.owners(site),
            Thing::Role(role)
                if self.is_in_force(role) && self.roles[role].power != Power::Admin =>
            {
                self.managing_users(role)
            }
            _ => BTreeSet::new(),
        }
    }

    fn set_sharers(&mut self, thing: Thing, sharers: BTreeSet<AccountNo>) {
        match thing {
            Thing::Site(site) => self.sites[site].named_owners = Vec::from_iter(sharers),
            Thing::Role(role) => self.roles[role].named_managers = Vec::from_iter(sharers),
        }
    }

    /// An admin passes anything on, and a manager only a site that they own.
    fn may_pass(&self, manager: Option<AccountNo>, thing: Thing) -> bool {
        let Some(manager) = manager else { return true };
        let owns_it =
            |who: AccountNo| !self.accounts[who].disabled && self.sharers(thing).contains(&who);
        matches!(thing, Thing::Site(_)) && self.heir(manager).is_some_and(owns_it)
    }

    pub fn hand_over(
        &mut self,
        planner: AccountNo,
        role: RoleNo,
        next: &BTreeSet<AccountNo>,
        term: Term,
        gift: Option<(Thing, AccountNo)>,
    ) -> Verdict {
        self.require_say(planner, role)?;
        require(self.handover_of(role).is_none(), "a handover is planned already")?;
        let manager = Some(planner).filter(|&who| self.power(who) != Power::Admin);
        let outgoing: Vec<_> =
            self.office_holders(role).filter(|who| !next.contains(who)).collect();
        let gift =
            gift.map(|(thing, heir)| self.give(manager, &outgoing, thing, heir)).transpose()?;

        let gap_before = self.first_day_without_admin();
        let mut seats = Vec::new();
        for &who in next.iter().chain(&outgoing) {
            let before = self.terms(who, role);
            let mut terms = before.left_on(self.today());
            terms.retain(|own| own.first < term.first);
            match (next.contains(&who), terms.last_mut()) {
                (true, Some(own)) => own.last = term.last,
                (true, None) => terms.push(term),
                (false, Some(own)) => own.last = term.first - 1,
                (false, None) => {}
            }
            self.set_terms(who, role, terms);
            seats.push(Seat { who, before, after: self.terms(who, role) });
        }
        let gap = self.first_day_without_admin();
        require(term.first < gap || gap_before <= gap, "no admin would be there on the day")?;

        self.handovers.push(Handover { role, day: term.first, manager, seats, gift });
        self.finish_handovers();
        Ok(())
    }

    /// The heir shares in it at once.
    fn give(
        &mut self,
        manager: Option<AccountNo>,
        outgoing: &[AccountNo],
        thing: Thing,
        heir: AccountNo,
    ) -> Verdict<Gift> {
        let mut sharers = self.sharers(thing);
        let givers: Vec<_> = outgoing.iter().copied().filter(|who| sharers.contains(who)).collect();
        require(!givers.is_empty(), "no outgoing person owns that")?;
        require(self.may_pass(manager, thing), "that is not theirs to pass on")?;
        require(!outgoing.contains(&heir), "the heir is leaving")?;
        let heir_had_it = !sharers.insert(heir);
        self.set_sharers(thing, sharers);
        Ok(Gift { thing, givers, heir, heir_had_it })
    }

    /// Ends those whose day has come, and returns their roles.
    pub fn finish_handovers(&mut self) -> Vec<RoleNo> {
        let today = self.today();
        let due: Vec<_> = self.handovers.extract_if(.., |handover| handover.day <= today).collect();
        for handover in &due {
            self.let_go(handover);
        }
        due.iter().map(|handover| handover.role).collect()
    }

    fn let_go(&mut self, handover: &Handover) {
        let Some(gift) = &handover.gift else { return };
        let Some(heir) = self.heir(gift.heir) else { return };
        let mut sharers = self.sharers(gift.thing);
        if !self.is_in_force(handover.role)
            || self.accounts[heir].disabled
            || !sharers.contains(&heir)
            || !self.may_pass(handover.manager, gift.thing)
        {
            return;
        }
        for giver in gift.givers.iter().filter_map(|&giver| self.heir(giver)) {
            if giver != heir && !self.terms(giver, handover.role).cover(self.today()) {
                sharers.remove(&giver);
            }
        }
        self.set_sharers(gift.thing, sharers);
    }

    pub fn call_off(&mut self, caller: AccountNo, role: RoleNo) -> Verdict {
        self.require_say(caller, role)?;
        let handover = self.handover_of(role).cloned().ok_or("no handover is planned")?;
        let is_admin = self.power(caller) == Power::Admin;
        let is_own = handover.manager.and_then(|who| self.heir(who)) == Some(caller);
        require(is_admin || is_own || handover.gift.is_none(), "it passes on others' things")?;
        self.handovers.retain(|other| other.role != role);

        for seat in handover.seats.into_iter().rev() {
            if let Some(who) = self.heir(seat.who)
                && self.terms(who, role) == seat.after
            {
                self.set_terms(who, role, seat.before.0);
            }
        }
        let manager = Some(caller).filter(|_| !is_admin);
        if let Some(gift) = handover.gift.filter(|gift| self.may_pass(manager, gift.thing)) {
            self.take_back(&gift);
        }
        Ok(())
    }

    /// The heir keeps what was theirs anyway, and a site keeps its last owner.
    fn take_back(&mut self, gift: &Gift) {
        let Some(heir) = self.heir(gift.heir) else { return };
        let was_theirs =
            gift.heir_had_it || gift.givers.iter().any(|&giver| self.heir(giver) == Some(heir));
        let mut sharers = self.sharers(gift.thing);
        let is_last_owner = matches!(gift.thing, Thing::Site(_)) && sharers.len() == 1;
        if !was_theirs && !is_last_owner && sharers.remove(&heir) {
            self.set_sharers(gift.thing, sharers);
        }
    }
}
