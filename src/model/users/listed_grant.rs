//! Tells the part of a grant that a member list gave from the part that was given by hand.
//!
//! A user's `grants` always hold both together, so nothing that reads them needs to know of lists.

use serde::{Deserialize, Serialize};

use super::User;
use super::grant::{Term, with_added};
use crate::model::id::RoleId;

/// What lists have done to one role of a user. Replacing or revoking the grant by hand ends it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ListedGrant {
    pub role_id: RoleId,
    /// What a list gives them now. It never has a first day.
    pub term: Option<Term>,
    /// What they keep if they leave the list.
    pub by_hand: Vec<Term>,
    /// The last run of a list that changed `term`. It is empty once that run is undone.
    pub run: String,
    /// What `term` was before that run.
    pub before: Option<Term>,
}

impl ListedGrant {
    fn term_before(&self, run: &str) -> Option<Term> {
        if self.run == run { self.before } else { self.term }
    }
}

/// Returns the one of two lists' terms that ends later.
pub fn longer(one: Option<Term>, other: Option<Term>) -> Option<Term> {
    one.into_iter().chain(other).max_by_key(|term| (term.until.is_none(), term.until))
}

impl User {
    pub fn listed(&self, role_id: &RoleId) -> Option<&ListedGrant> {
        self.listed_grants.iter().find(|listed| listed.role_id == role_id)
    }

    /// Like `listed`, but for a role that no list has touched it says that all was given by hand.
    fn listed_or_new(&self, role_id: &RoleId) -> ListedGrant {
        self.listed(role_id).cloned().unwrap_or_else(|| ListedGrant {
            role_id: role_id.clone(),
            by_hand: self.terms(role_id).collect(),
            ..ListedGrant::default()
        })
    }

    pub fn listed_term(&self, role_id: &RoleId) -> Option<Term> {
        self.listed(role_id)?.term
    }

    /// Sets what a list gives the user, and keeps what it gave before this run for an undo.
    pub fn set_listed_term(&mut self, role_id: &RoleId, term: Option<Term>, run: &str) {
        let listed = self.listed_or_new(role_id);
        let before = listed.term_before(run);
        self.put_listed(ListedGrant { term, before, run: run.to_owned(), ..listed });
    }

    /// Does nothing if the user's role has been changed by another run since, or by hand.
    pub fn undo_list(&mut self, role_id: &RoleId, run: &str) {
        if let Some(listed) = self.listed(role_id).filter(|listed| listed.run == run).cloned() {
            let term = listed.before;
            self.put_listed(ListedGrant { term, before: None, run: String::new(), ..listed });
        }
    }

    /// Adds what `other` has in the role `theirs` to this user's role `own`. Each part stays by
    /// hand or by list, as it was.
    pub fn inherit_role(&mut self, own: &RoleId, other: &User, theirs: &RoleId) {
        let ours = self.listed_or_new(own);
        let inherited = other.listed_or_new(theirs);
        // Runs have ids in the order of time, and only the last can be undone.
        let run = if own == theirs { (&ours.run).max(&inherited.run) } else { &ours.run };
        self.put_listed(ListedGrant {
            role_id: own.clone(),
            term: longer(ours.term, inherited.term),
            before: longer(ours.term_before(run), inherited.term_before(run)),
            run: run.clone(),
            by_hand: inherited.by_hand.into_iter().fold(ours.by_hand.clone(), with_added),
        });
    }

    /// Gives the role for this term too. The user keeps every day that they already had.
    pub fn grant_at_least(&mut self, role_id: &RoleId, added: Term) {
        let listed = self.listed_or_new(role_id);
        self.put_listed(ListedGrant { by_hand: with_added(listed.by_hand, added), ..listed });
    }

    fn put_listed(&mut self, listed: ListedGrant) {
        let terms = listed.term.into_iter().fold(listed.by_hand.clone(), with_added);
        self.set_terms(&listed.role_id, terms);
        if listed.term.is_some() || !listed.run.is_empty() {
            self.listed_grants.push(listed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::time::Timestamp;

    fn until(second: i64) -> Term {
        Term { from: None, until: Some(Timestamp(second)) }
    }

    fn terms(user: &User) -> Vec<Term> {
        user.terms(&"crew".into()).collect()
    }

    #[test]
    fn leaving_a_list_takes_only_what_it_gave() {
        let role = RoleId::from("crew");
        let mut user = User::default();
        user.grant(&role, until(5));
        user.set_listed_term(&role, Some(Term::LASTING), "1");
        user.grant_at_least(&role, until(7));
        assert_eq!(terms(&user), [Term::LASTING]);

        user.set_listed_term(&role, None, "2");
        assert_eq!(terms(&user), [until(7)]);
        user.undo_list(&role, "1");
        assert_eq!(terms(&user), [until(7)]);
        user.undo_list(&role, "2");
        assert_eq!(terms(&user), [Term::LASTING]);
    }

    #[test]
    fn an_undo_after_a_merge_leaves_what_either_account_had_before() {
        let role = RoleId::from("crew");
        let mut old_hand = User::default();
        old_hand.set_listed_term(&role, Some(until(5)), "1");
        let mut newcomer = User::default();
        newcomer.set_listed_term(&role, Some(until(9)), "2");

        for (mut kept, gone) in [(old_hand.clone(), &newcomer), (newcomer.clone(), &old_hand)] {
            kept.inherit_role(&role, gone, &role);
            assert_eq!(terms(&kept), [until(9)]);
            kept.undo_list(&role, "2");
            assert_eq!(terms(&kept), [until(5)]);
        }
    }
}
