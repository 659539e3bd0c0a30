//! A role that was given to a user by name, and the term for which it holds.

use serde::{Deserialize, Serialize};

use super::User;
use crate::model::id::RoleId;
use crate::model::message::{Message, message};
use crate::model::time::Timestamp;
use crate::model::time_zone::TimeZone;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grant {
    pub role_id: RoleId,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub from: Option<Timestamp>,
    pub until: Option<Timestamp>,
}

impl Grant {
    pub fn term(&self) -> Term {
        Term { from: self.from, until: self.until }
    }
}

/// The first and the last second in which a grant holds. Either end can be open.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Term {
    pub from: Option<Timestamp>,
    pub until: Option<Timestamp>,
}

/// What a holder is told of their term.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum News {
    Given,
    Changed,
    /// A handover took back a term that had hardly begun, or not at all.
    Withdrawn,
}

impl News {
    /// Returns what is new to someone whose term was `before`, or `None` if nothing is.
    pub fn between(before: Option<Term>, after: Term, now: Timestamp) -> Option<Self> {
        let Some(before) = before.filter(|term| !term.has_ended(now)) else {
            return Some(Self::Given).filter(|_| !after.has_ended(now));
        };
        let wait = |term: Term| term.from.filter(|_| !term.has_begun(now));
        let is_same = wait(before) == wait(after) && before.until == after.until;
        if is_same { None } else { Some(Self::Changed) }
    }
}

impl Term {
    pub const LASTING: Self = Self { from: None, until: None };

    pub fn holds(self, now: Timestamp) -> bool {
        self.has_begun(now) && !self.has_ended(now)
    }

    pub fn has_begun(self, now: Timestamp) -> bool {
        self.from.is_none_or(|from| from <= now)
    }

    pub fn has_ended(self, now: Timestamp) -> bool {
        self.until.is_some_and(|until| until < now)
    }

    /// Says where the term stands, as in "Until 31 May 2027".
    pub fn describe(self, now: Timestamp, zone: &TimeZone) -> Message {
        let first_day = self.from.filter(|_| !self.has_begun(now)).map(|from| zone.date(from));
        let last_day = self.until.map(|until| zone.date(until));
        match (first_day, last_day) {
            (_, Some(last)) if self.has_ended(now) => message!("Ended on {last}", last),
            (Some(first), Some(last)) => message!("From {first} until {last}", first, last),
            (Some(first), None) => message!("From {first}", first),
            (None, Some(last)) => message!("Until {last}", last),
            (None, None) => message!("No end date"),
        }
    }

    /// Whether at least a second lies between its end and the beginning of `later`.
    fn ends_before(self, later: Self) -> bool {
        self.until.zip(later.from).is_some_and(|(until, from)| until.0 + 1 < from.0)
    }

    /// Returns the two as one term, or `None` if there is a gap between them.
    fn joined(self, other: Self) -> Option<Self> {
        if self.ends_before(other) || other.ends_before(self) {
            return None;
        }
        Some(Self {
            from: self.from.zip(other.from).map(|(own, theirs)| own.min(theirs)),
            until: self.until.zip(other.until).map(|(own, theirs)| own.max(theirs)),
        })
    }
}

/// Adds a term to others, which are in order and have gaps between them. So has the result.
pub(super) fn with_added(others: Vec<Term>, mut added: Term) -> Vec<Term> {
    let mut terms = Vec::new();
    for other in others {
        match added.joined(other) {
            Some(both) => added = both,
            None => terms.push(other),
        }
    }
    terms.push(added);
    terms.sort_by_key(|term| term.from);
    terms
}

impl User {
    /// Returns the user's terms in a role, the earliest first. There are several only where a gap
    /// lies between them, as after a merge.
    pub fn terms(&self, role_id: &RoleId) -> impl Iterator<Item = Term> {
        self.grants.iter().filter(move |grant| grant.role_id == role_id).map(Grant::term)
    }

    /// Whether the user has a grant of the role, even one that has ended or not yet begun.
    pub fn has_grant(&self, role_id: &RoleId) -> bool {
        self.terms(role_id).next().is_some()
    }

    /// Returns the term that is running. Failing that the next one, and failing that the last.
    pub fn term_at(&self, role_id: &RoleId, now: Timestamp) -> Option<Term> {
        let running_or_next = self.terms(role_id).find(|term| !term.has_ended(now));
        running_or_next.or_else(|| self.terms(role_id).last())
    }

    /// Gives the role for this term, in place of any other.
    pub fn grant(&mut self, role_id: &RoleId, term: Term) {
        self.set_terms(role_id, [term]);
    }

    pub fn forget_ended_terms(&mut self, role_id: &RoleId, now: Timestamp) {
        self.grants.retain(|grant| grant.role_id != role_id || !grant.term().has_ended(now));
        for listed in self.listed_grants.iter_mut().filter(|listed| listed.role_id == role_id) {
            listed.by_hand.retain(|term| !term.has_ended(now));
            listed.term.take_if(|term| term.has_ended(now));
        }
    }

    /// Returns the next second in which one of the user's grants has newly begun or ended. Whatever
    /// copies their roles must not be trusted from then on.
    pub fn next_change_of_grants(&self, now: Timestamp) -> Option<Timestamp> {
        let beginnings = self.grants.iter().filter_map(|grant| grant.from);
        let last_seconds = self.grants.iter().filter_map(|grant| grant.until);
        let ends = last_seconds.map(|until| Timestamp(until.0 + 1));
        beginnings.chain(ends).filter(|change| now < *change).min()
    }

    pub fn revoke(&mut self, role_id: &RoleId) {
        self.grants.retain(|grant| grant.role_id != role_id);
        self.listed_grants.retain(|listed| listed.role_id != role_id);
    }

    /// Replaces the user's terms in the role. They must be in order, with gaps between them.
    pub fn set_terms(&mut self, role_id: &RoleId, terms: impl IntoIterator<Item = Term>) {
        self.revoke(role_id);
        for Term { from, until } in terms {
            self.grants.push(Grant { role_id: role_id.to_owned(), from, until });
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::property_config;

    fn any_term() -> impl Strategy<Value = Term> {
        let end = || prop::option::weighted(0.8, (0..20i64).prop_map(Timestamp));
        let in_order = |term: &Term| term.from.zip(term.until).is_none_or(|(a, b)| a <= b);
        (end(), end()).prop_map(|(from, until)| Term { from, until }).prop_filter("order", in_order)
    }

    proptest! {
        #![proptest_config(property_config())]

        #[test]
        fn added_terms_lose_no_second_and_gain_none(terms in prop::collection::vec(any_term(), 1..5)) {
            let role = RoleId::from("chair");
            let mut user = User::default();
            for term in &terms {
                user.grant_at_least(&role, *term);
            }
            for now in (-1..22).map(Timestamp) {
                let holds = user.term_at(&role, now).is_some_and(|term| term.holds(now));
                prop_assert_eq!(holds, terms.iter().any(|term| term.holds(now)));
            }
        }
    }
}
