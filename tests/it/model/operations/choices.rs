//! What operations pick from. The pools are small, so that the same names keep meeting.

use crate::model::club::{
    AccountNo, Address, Day, FOR_GOOD, Fate, Outside, Power, SessionNo, Term, Verdict, Word,
};

use crate::model::world::World;
use crate::support::*;

/// `chair` can make an admin, and the last two suggest usernames that can be reserved.
const ADDRESSES: [Address; 11] =
    ["ada", "bo", "cy", "di", "eve", "fay", "gus", "hal", "chair", "root", "president"];
const OUTSIDE_ACCOUNTS: [Outside; 3] = ["campus-1", "campus-2", "campus-3"];

/// A user as an admin or an owner names one.
pub struct Named {
    pub typed: String,
    /// For the story.
    pub words: String,
    /// Whom that must lead to.
    pub who: Verdict<AccountNo>,
}

/// A sign-in at the provider.
pub struct Visit {
    pub outside: Outside,
    pub address: Address,
    pub word: Word,
    pub claims: Value,
    pub words: String,
}

impl World {
    pub fn any_address(&self) -> Address {
        self.dice.pick(ADDRESSES).unwrap()
    }

    pub fn mostly_free_address(&self) -> Address {
        self.dice.prefer(ADDRESSES, |address| self.club.owner_of(address).is_none()).unwrap()
    }

    pub fn free_address(&self) -> Option<Address> {
        self.dice
            .pick(ADDRESSES.into_iter().filter(|address| self.club.owner_of(address).is_none()))
    }

    pub fn mostly_taken_address(&self) -> Address {
        self.dice.prefer(ADDRESSES, |address| self.club.owner_of(address).is_some()).unwrap()
    }

    /// An open session, mostly a recent one, of an account that `fits`.
    pub fn session_where(
        &self,
        fits: impl Fn(AccountNo) -> bool,
    ) -> Option<(SessionNo, AccountNo)> {
        let club = &self.club;
        let fitting = club.open_sessions().filter(|&session| fits(club.sessions[session].who));
        let session = self.dice.prefer(fitting, |&session| club.is_recent(session))?;
        Some((session, club.sessions[session].who))
    }

    pub fn any_session(&self) -> Option<(SessionNo, AccountNo)> {
        self.session_where(|_| true)
    }

    /// A session of someone who `may` do a thing, or if the step seeks a refusal, of someone who may not.
    pub fn right_or_wrong(
        &self,
        may: impl Fn(AccountNo) -> bool,
    ) -> Option<(SessionNo, AccountNo)> {
        self.session_where(|who| may(who) != self.seeks_refusal)
    }

    /// An item that `works`, or if the step seeks a refusal, one that does not.
    pub fn good_or_bad<T>(
        &self,
        items: impl Iterator<Item = T>,
        works: impl Fn(&T) -> bool,
    ) -> Option<T> {
        self.dice.pick(items.filter(|item| works(item) != self.seeks_refusal))
    }

    pub fn admin_or_not(&self) -> Option<(SessionNo, AccountNo)> {
        self.right_or_wrong(|who| self.club.power(who) == Power::Admin)
    }

    /// Only a session shows what a role opens.
    pub fn mostly_signed_in_user(&self) -> Option<Named> {
        let signed_in = self.any_session().filter(|_| !self.dice.one_in(3));
        signed_in.map(|(_, who)| self.name(who)).or_else(|| self.any_user())
    }

    /// Mostly one with something to lose. Now and then it is the id of one that was deleted.
    pub fn any_user(&self) -> Option<Named> {
        let club = &self.club;
        let deleted = (0..club.accounts.len()).filter(|&n| club.accounts[n].fate == Fate::Deleted);
        if let Some(who) = self.dice.pick(deleted).filter(|_| self.dice.one_in(12)) {
            let words = format!("deleted account {who} (by id)");
            let typed = self.id_of(who).to_owned();
            return Some(Named { typed, words, who: Err("that account was deleted") });
        }
        let admins_too = self.dice.one_in(3);
        let is_at_stake = |&who: &AccountNo| {
            club.has_open_proof(who) || (admins_too && club.power(who) == Power::Admin)
        };
        self.dice.prefer(club.present(), is_at_stake).map(|who| self.name(who))
    }

    pub fn user_where(&self, fits: impl Fn(AccountNo) -> bool) -> Option<(Named, AccountNo)> {
        let who = self.dice.pick(self.club.present().filter(|&who| fits(who)))?;
        Some((self.name(who), who))
    }

    pub fn name(&self, who: AccountNo) -> Named {
        let account = &self.club.accounts[who];
        let mut names = vec![("id", account.id.clone()), ("username", account.username.clone())];
        names.extend(account.addresses.last().map(|address| ("address", email(address))));
        names.extend(self.club.former_ids(who).map(|id| ("former id", id.clone())));
        let (kind, typed) = self.dice.pick(names).unwrap();
        Named { typed, words: format!("account {who} (by {kind})"), who: Ok(who) }
    }

    /// A username to ask for, and how the story says it.
    pub fn any_username(&self) -> (String, String) {
        let club = &self.club;
        let plain = match self.dice.below(5) {
            0 => {
                let who = self.dice.below(club.accounts.len());
                return (self.id_of(who).to_owned(), format!("the id of account {who}"));
            }
            1 | 2 => &self.dice.pick(&club.usernames).unwrap().0,
            _ => self.dice.pick(["kim", "lou", "max", "noor", "root", "president"]).unwrap(),
        };
        (plain.to_owned(), format!("“{plain}”"))
    }

    pub fn any_last_day(&self) -> Day {
        self.any_last_day_from(self.club.today())
    }

    pub fn any_last_day_from(&self, first: Day) -> Day {
        self.dice.pick([FOR_GOOD, FOR_GOOD, FOR_GOOD, first, first + 3]).unwrap()
    }

    /// Mostly one that begins at once.
    pub fn any_term(&self) -> Term {
        if !self.dice.one_in(3) {
            return Term::through(self.any_last_day());
        }
        let first = self.club.today() + self.dice.pick([0, 1, 5]).unwrap();
        Term { first, last: self.any_last_day_from(first) }
    }

    pub fn any_visit(&self) -> Visit {
        let outside = self.dice.pick(OUTSIDE_ACCOUNTS).unwrap();
        let address = self.any_address();
        let is_staff = self.dice.one_in(2);
        let group = if is_staff { "staff" } else { "students" };
        let claims = json!({
            "sub": outside, "email": email(address), "email_verified": true, "groups": [group],
        });
        let words = format!("{outside} ({address}@, in the group {group})");
        Visit { outside, address, word: Word { said_at: self.club.now, is_staff }, claims, words }
    }

    /// One that no account has had.
    pub fn new_password(&self) -> String {
        format!("{PASSWORD} {}", self.steps_taken())
    }

    /// The mail with this in its subject that the step has sent to the address.
    pub async fn mail_to(&self, address: Address, subject: &str) -> Option<Mail> {
        let mut mails = self.app.take_all_mail().await.into_iter();
        mails.find(|mail| mail.to == email(address) && mail.subject.contains(subject))
    }
}
