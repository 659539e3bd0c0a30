//! Everything that lets its holder in, and for how long it does.

use super::{
    AccountNo, Address, BrowserNo, Club, DAY, HOUR, MINUTE, Power, SessionNo, SiteNo, Time,
    Verdict, require,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Way {
    Mail,
    Password,
    Provider,
}

/// Always with "Keep me signed in", and in a browser of its own.
#[derive(Clone)]
pub struct Session {
    pub who: AccountNo,
    pub browser: BrowserNo,
    pub way: Way,
    pub began: Time,
    pub ended: bool,
}

#[derive(Clone)]
pub struct Code {
    pub address: Address,
    /// Who had the address when the code was sent.
    pub owner: Option<AccountNo>,
    /// The session that asked to add the address. `None` for a code that signs in.
    pub adds_to: Option<SessionNo>,
    /// The one whose page asked for it.
    pub join_link: Option<usize>,
    pub browser: BrowserNo,
    pub form: String,
    pub digits: String,
    pub link: String,
    pub sent: Time,
    pub ended: bool,
}

/// One with a password, whose address is not verified yet.
#[derive(Clone)]
pub struct Registration {
    pub address: Address,
    pub password: String,
    pub link: String,
    pub sent: Time,
    pub ended: bool,
}

#[derive(Clone)]
pub struct ResetLink {
    pub address: Address,
    pub who: AccountNo,
    pub link: String,
    pub sent: Time,
    pub ended: bool,
}

/// An offer to merge.
#[derive(Clone)]
pub struct Offer {
    pub session: SessionNo,
    pub other: AccountNo,
    pub page: String,
    pub ended: bool,
}

#[derive(Clone)]
pub struct FreezeLink {
    pub address: Address,
    pub who: AccountNo,
    pub link: String,
    pub sent: Time,
    pub ended: bool,
}

/// One that was made in the console.
#[derive(Clone)]
pub struct ApiKey {
    pub maker: AccountNo,
    pub secret: String,
    pub ended: bool,
}

/// An OpenID Connect refresh token.
#[derive(Clone)]
pub struct AppToken {
    pub session: SessionNo,
    pub site: SiteNo,
    pub secret: String,
    pub issued: Time,
}

impl Club {
    pub fn session_works(&self, number: SessionNo) -> bool {
        let session = &self.sessions[number];
        !session.ended && self.now < session.began + 90 * DAY
    }

    pub fn open_sessions(&self) -> impl Iterator<Item = SessionNo> {
        (0..self.sessions.len()).filter(|&session| self.session_works(session))
    }

    pub fn is_recent(&self, session: SessionNo) -> bool {
        self.session_works(session) && self.now < self.sessions[session].began + 10 * MINUTE
    }

    pub fn require_recent(&self, session: SessionNo) -> Verdict {
        require(self.is_recent(session), "the sign-in is not recent")
    }

    pub fn code_works(&self, number: usize) -> bool {
        let code = &self.codes[number];
        !code.ended
            && self.now < code.sent + 15 * MINUTE
            && self.owner_of(code.address) == code.owner
            && code.adds_to.is_none_or(|session| self.session_works(session))
    }

    pub fn registration_works(&self, number: usize) -> bool {
        let registration = &self.registrations[number];
        !registration.ended && self.now < registration.sent + DAY
    }

    pub fn reset_link_works(&self, number: usize) -> bool {
        let link = &self.reset_links[number];
        !link.ended
            && self.now < link.sent + HOUR
            && self.owner_of(link.address) == Some(link.who)
            && self.settings.passwords
    }

    /// An offer is younger than its session, so the recent sign-in is what runs out first.
    pub fn offer_works(&self, number: usize) -> bool {
        let offer = &self.offers[number];
        !offer.ended && self.is_recent(offer.session)
    }

    pub fn freeze_link_works(&self, number: usize) -> bool {
        let link = &self.freeze_links[number];
        !link.ended && self.now < link.sent + 7 * DAY && self.heir(link.who).is_some()
    }

    pub fn api_key_works(&self, number: usize) -> bool {
        let key = &self.api_keys[number];
        !key.ended && self.heir(key.maker).is_some_and(|maker| self.power(maker) == Power::Admin)
    }

    /// It outlasts a session that only lapsed.
    pub fn app_token_works(&self, number: usize) -> bool {
        let token = &self.app_tokens[number];
        !self.sessions[token.session].ended
            && !self.sites[token.site].deleted
            && self.now < token.issued + 30 * DAY
    }

    /// Whether a code or link that was mailed to the account, or an offer to merge it, is waiting.
    pub fn has_open_proof(&self, who: AccountNo) -> bool {
        (0..self.codes.len()).any(|n| self.code_works(n) && self.codes[n].owner == Some(who))
            || (0..self.offers.len()).any(|n| self.offer_works(n) && self.offers[n].other == who)
            || (0..self.reset_links.len())
                .any(|n| self.reset_link_works(n) && self.reset_links[n].who == who)
    }

    pub fn offer_merge(&mut self, session: SessionNo, other: AccountNo, page: &str) -> Verdict {
        require(!self.accounts[other].disabled, "the other account is disabled")?;
        self.offers.push(Offer { session, other, page: page.to_owned(), ended: false });
        Ok(())
    }

    /// Ends the account's sessions, and every proof of it that someone may hold.
    pub fn sign_out_everywhere(&mut self, who: AccountNo) {
        for session in &mut self.sessions {
            session.ended |= session.who == who;
        }
        for code in &mut self.codes {
            code.ended |= code.owner == Some(who);
        }
        for link in &mut self.reset_links {
            link.ended |= link.who == who;
        }
        for invitation in &mut self.invitations {
            invitation.ended |= invitation.who == who;
        }
        self.end_offers(who);
    }

    /// The user has removed a way in. What it may have opened ends, except the session at hand.
    pub fn close_way(&mut self, at_hand: SessionNo, way: Way) -> Verdict {
        let who = self.sessions[at_hand].who;
        require(self.has_way_in(who), "it is the last way in")?;
        for (number, session) in self.sessions.iter_mut().enumerate() {
            session.ended |= session.who == who && session.way == way && number != at_hand;
        }
        self.end_offers(who);
        Ok(())
    }

    fn end_offers(&mut self, who: AccountNo) {
        for offer in &mut self.offers {
            offer.ended |= offer.other == who || self.sessions[offer.session].who == who;
        }
    }

    /// The last admin is only signed out, since nobody could give the account back.
    pub fn freeze(&mut self, who: AccountNo, by: Address) -> Verdict {
        if self.accounts[who].frozen_by.is_some() {
            return Ok(());
        }
        require(!self.accounts[who].disabled, "the account is disabled already")?;
        self.sign_out_everywhere(who);
        if self.is_only_admin(who) {
            return Ok(());
        }
        let account = &mut self.accounts[who];
        account.disabled = true;
        account.frozen_by = Some(by);
        account.password = None;
        for number in 0..self.api_keys.len() {
            self.api_keys[number].ended |= self.heir(self.api_keys[number].maker) == Some(who);
        }
        for number in 0..self.join_links.len() {
            let maker = self.join_links[number].maker.and_then(|maker| self.heir(maker));
            self.join_links[number].revoked |= maker == Some(who);
        }
        Ok(())
    }

    /// An admin has decided whose account it is.
    pub fn withdraw_freeze_links(&mut self, who: AccountNo) {
        for number in 0..self.freeze_links.len() {
            let is_its_own = self.heir(self.freeze_links[number].who) == Some(who);
            self.freeze_links[number].ended |= is_its_own;
        }
    }

    /// By an API key, which leaves a frozen account as it is until the owner's address is back.
    pub fn set_disabled(&mut self, who: AccountNo, disabled: bool) -> Verdict {
        let account = &self.accounts[who];
        match account.frozen_by {
            Some(address) if !account.addresses.contains(&address) => {
                return require(disabled, "the address that froze it is not back");
            }
            Some(_) => self.withdraw_freeze_links(who),
            None if account.disabled == disabled => return Ok(()),
            None => {}
        }
        self.sign_out_everywhere(who);
        self.accounts[who].disabled = disabled;
        self.accounts[who].frozen_by = None;
        Ok(())
    }
}
