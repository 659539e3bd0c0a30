//! What becomes of two accounts that turn out to be one person.

use serde::{Deserialize, Serialize};

use crate::model::email::Email;
use crate::model::sign_in::provider::OutsideAccount;
use crate::model::users::User;

/// Marks both accounts while a merge is under way, so that no other merge or deletion cuts in.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Merging {
    pub id: String,
    /// This is set on the account that goes, once the merge can no longer be called off.
    pub handover: Option<Handover>,
}

/// The addresses and outside accounts that are moving. Each can belong to only one user at a time,
/// so it waits here between leaving one account and joining the other.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Handover {
    pub emails: Vec<Email>,
    #[serde(rename = "social_accounts")]
    pub outside_accounts: Vec<OutsideAccount>,
}

impl User {
    pub fn handover(&self) -> Option<&Handover> {
        self.merging.as_ref()?.handover.as_ref()
    }

    /// Adds all that `other` has to this user. A second call with the same account does nothing.
    pub fn absorb(&mut self, other: &User, handover: &Handover) {
        if self.former_ids.contains(&other.id) {
            return;
        }
        self.former_ids.push(other.id.clone());
        self.former_ids.extend(other.former_ids.iter().cloned());

        add_missing(&mut self.emails, &handover.emails);
        add_missing(&mut self.outside_accounts, &handover.outside_accounts);
        add_missing(&mut self.discord_links, &other.discord_links);
        self.sealed_secrets.extend(other.sealed_secrets.clone());
        self.second_step.absorb(&other.second_step);
        add_missing(&mut self.former_emails, &other.former_emails);
        add_missing(&mut self.unlinked, &other.unlinked);
        add_missing(&mut self.attributes, &other.attributes);
        add_missing(&mut self.join_links, &other.join_links);
        let acceptances = self.rules_accepted.into_iter().chain(other.rules_accepted);
        self.rules_accepted = acceptances.max_by_key(|accepted| accepted.version);

        let granted = other.grants.iter().map(|grant| &grant.role_id);
        for role_id in granted.chain(other.listed_grants.iter().map(|listed| &listed.role_id)) {
            self.inherit_role(role_id, other, role_id);
        }

        // The merged user counts as only invited if neither account was ever used.
        self.invited &= other.invited;
        self.last_seen_at = self.last_seen_at.max(other.last_seen_at);
        self.watched_since = self.watched_since.max(other.watched_since);
        if self.picture.is_none() {
            self.picture.clone_from(&other.picture);
        }
        if self.password_hash.is_none() {
            self.password_hash.clone_from(&other.password_hash);
        }
    }
}

fn add_missing<T: Clone + PartialEq>(own: &mut Vec<T>, theirs: &[T]) {
    for item in theirs {
        if !own.contains(item) {
            own.push(item.clone());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::time::Timestamp;
    use crate::model::users::grant::Term;

    #[test]
    fn the_longer_grant_wins() {
        let early = Some(Timestamp(1));
        let late = Some(Timestamp(2));
        for (own, theirs, kept) in
            [(early, late, late), (late, early, late), (None, late, None), (late, None, None)]
        {
            let mut user = User::default();
            let mut other = User::default();
            user.grant(&"r".into(), Term { from: None, until: own });
            other.grant(&"r".into(), Term { from: None, until: theirs });
            user.absorb(&other, &Handover { emails: vec![], outside_accounts: vec![] });
            assert_eq!(user.grants.iter().map(|grant| grant.until).collect::<Vec<_>>(), [kept]);
        }
    }
}
