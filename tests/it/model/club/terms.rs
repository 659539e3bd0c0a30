//! The days on which someone is granted a role. The club's time zone is UTC.

use super::{AccountNo, Club, DAY, RoleNo, Verdict, require};

/// Days since the Unix epoch.
pub type Day = i64;
/// The first day of a term that has none.
pub const ALWAYS: Day = Day::MIN;
/// The last day of a term that has none.
pub const FOR_GOOD: Day = Day::MAX;

/// Both days count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Term {
    pub first: Day,
    pub last: Day,
}

impl Term {
    pub const LASTING: Self = Self::through(FOR_GOOD);

    pub const fn through(last: Day) -> Self {
        Self { first: ALWAYS, last }
    }
}

/// One person's terms in one role: the earliest first, with a gap between any two.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Terms(pub Vec<Term>);

impl Terms {
    pub fn cover(&self, day: Day) -> bool {
        self.0.iter().any(|term| (term.first..=term.last).contains(&day))
    }

    /// Those that are running or yet to begin.
    pub fn left_on(&self, today: Day) -> Vec<Term> {
        self.0.iter().copied().filter(|term| today <= term.last).collect()
    }

    /// No day is lost.
    pub fn add(&mut self, more: impl IntoIterator<Item = Term>) {
        let mut all = std::mem::take(&mut self.0);
        all.extend(more);
        all.sort();
        for term in all {
            match self.0.last_mut() {
                Some(earlier) if term.first <= earlier.last.saturating_add(1) => {
                    earlier.last = earlier.last.max(term.last);
                }
                _ => self.0.push(term),
            }
        }
    }
}

impl Club {
    pub fn today(&self) -> Day {
        self.now / DAY
    }

    pub fn terms(&self, who: AccountNo, role: RoleNo) -> Terms {
        self.accounts[who].grants.get(&role).cloned().unwrap_or_default()
    }

    pub fn set_terms(&mut self, who: AccountNo, role: RoleNo, terms: Vec<Term>) {
        if terms.is_empty() {
            self.accounts[who].grants.remove(&role);
        } else {
            self.accounts[who].grants.insert(role, Terms(terms));
        }
    }

    /// They keep the days that they have.
    pub fn add_term(&mut self, who: AccountNo, role: RoleNo, term: Term) {
        self.accounts[who].grants.entry(role).or_default().add([term]);
    }

    /// The running term gets this last day, or else the next. One that has ended runs again at once.
    pub fn renew(&mut self, who: AccountNo, role: RoleNo, last: Day) -> Verdict {
        let terms = self.terms(who, role);
        require(!terms.0.is_empty(), "they were not granted the role")?;
        let mut left = terms.left_on(self.today());
        let first = if left.is_empty() { ALWAYS } else { left.remove(0).first };
        require(first <= last, "their term begins after that day")?;
        self.set_terms(who, role, left);
        self.add_term(who, role, Term { first, last });
        Ok(())
    }
}
