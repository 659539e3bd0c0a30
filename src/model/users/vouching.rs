//! For how long a provider's word counts. It gives attributes and roles, and we hear it only when
//! the user signs in there.

use std::borrow::Cow;

use super::User;
use crate::model::sign_in::provider::{OutsideAccount, ProviderSettings};
use crate::model::time::Timestamp;

pub struct Vouching {
    providers: Vec<ProviderSettings>,
}

impl Vouching {
    pub fn new<'a>(providers: impl Iterator<Item = &'a ProviderSettings>) -> Self {
        Self { providers: providers.cloned().collect() }
    }

    fn provider_of(&self, account: &OutsideAccount) -> Option<&ProviderSettings> {
        self.providers.iter().find(|provider| provider.name == account.provider)
    }

    /// Returns when the provider's word on this account stops counting, or `None` if it never does.
    pub fn lapses_at(&self, account: &OutsideAccount) -> Option<Timestamp> {
        // An account that was imported, or last used under format 1, has no date, and so has lapsed.
        let vouched_at = account.vouched_at.unwrap_or_default();
        match self.provider_of(account) {
            Some(provider) => provider.attributes_last.map(|span| vouched_at + span),
            // Taking a provider out of the settings must not make its word last for ever.
            None => Some(Timestamp::default()),
        }
    }

    pub fn has_lapsed(&self, account: &OutsideAccount, now: Timestamp) -> bool {
        self.lapses_at(account).is_some_and(|end| end <= now)
    }

    /// Returns whether the provider's word on this account would count if it were fresh.
    pub fn is_trusted(&self, account: &OutsideAccount) -> bool {
        !account.is_guest || self.provider_of(account).is_some_and(|provider| provider.trust_guests)
    }

    /// Returns the user without the outside accounts whose word does not count.
    pub fn vouched<'a>(&self, user: &'a User, now: Timestamp) -> Cow<'a, User> {
        let counts =
            |account: &OutsideAccount| self.is_trusted(account) && !self.has_lapsed(account, now);
        let mut vouched = Cow::Borrowed(user);
        if !user.outside_accounts.iter().all(counts) {
            vouched.to_mut().outside_accounts.retain(counts);
        }
        vouched
    }

    /// Returns whether the user can sign in at the provider from a browser, and so have its word
    /// given again.
    fn can_renew(&self, account: &OutsideAccount) -> bool {
        self.provider_of(account)
            .is_some_and(|provider| provider.kind != "wechat" && provider.enabled != Some(false))
    }

    /// Returns whether the provider's word on this account will lapse with no way to renew it.
    pub fn must_end(&self, account: &OutsideAccount) -> bool {
        self.lapses_at(account).is_some() && !self.can_renew(account)
    }

    /// Returns the accounts whose word has lapsed, and which a new sign-in there would renew.
    pub fn renewable<'a>(&self, user: &'a User, now: Timestamp) -> Vec<&'a OutsideAccount> {
        let accounts = user.outside_accounts.iter().filter(|account| {
            self.can_renew(account) && self.is_trusted(account) && self.has_lapsed(account, now)
        });
        accounts.collect()
    }
}
