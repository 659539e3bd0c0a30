//! Decides whether one user holds one role, and says why or why not.

use std::sync::OnceLock;

use crate::model::message::{Message, message};
use crate::model::sites::Site;
use crate::model::sites::filter::Filter;
use crate::model::sites::role::Role;
use crate::model::time::Timestamp;
use crate::model::time_zone::TimeZone;
use crate::model::users::User;
use crate::model::users::grant::Term;
use crate::model::users::outline::Outline;

/// A role with its compiled filter.
pub struct Rule {
    pub role: Role,
    /// This is compiled at first use, since most filters are only ever matched as part of a block.
    filter: OnceLock<Option<Filter>>,
}

/// A role that a user holds.
pub struct Holding<'a> {
    pub role: &'a Role,
    /// `None` for a club role.
    pub site: Option<&'a Site>,
    pub reason: Reason,
}

/// Why a user holds a role.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    Everyone,
    Granted { until: Option<Timestamp> },
    Provider,
    Filter,
}

impl Reason {
    pub fn message(self, zone: &TimeZone) -> Message {
        match self {
            Self::Everyone => message!("Everyone has it"),
            Self::Granted { until: None } => message!("Granted"),
            Self::Granted { until: Some(until) } => {
                message!("Granted until {date}", date = zone.date(until))
            }
            Self::Provider => message!("A linked account gives it"),
            Self::Filter => message!("Its filter matches"),
        }
    }
}

impl Rule {
    pub(super) fn new(role: Role) -> Self {
        Self { filter: OnceLock::new(), role }
    }

    /// Returns `None` if the stored filter does not compile. It then matches nobody.
    fn filter(&self) -> Option<&Filter> {
        let compile = || Filter::compile(&self.role.filter).ok();
        self.filter.get_or_init(compile).as_ref()
    }

    pub(super) fn filter_matches(&self, user: &User) -> bool {
        self.filter().is_some_and(|filter| filter.matches(user))
    }

    /// Returns why the user holds the role, or `None` if they do not.
    pub(super) fn reason(&self, user: &User, now: Timestamp) -> Option<Reason> {
        self.reason_given(user, now, || self.filter_matches(user))
    }

    /// Like `reason`, for a caller that may know already whether the filter matches.
    pub(super) fn reason_given(
        &self,
        user: &User,
        now: Timestamp,
        filter_matches: impl Fn() -> bool,
    ) -> Option<Reason> {
        if self.role.everyone {
            return Some(Reason::Everyone);
        }
        if let Some(term) = user.term_at(&self.role.id, now)
            && term.holds(now)
        {
            return Some(Reason::Granted { until: term.until });
        }
        if self.role.providers.iter().any(|provider| user.has_provider(provider)) {
            return Some(Reason::Provider);
        }
        if filter_matches() {
            return Some(Reason::Filter);
        }
        None
    }

    /// Is true of everyone who holds the role, and of those for whom a provider's word has lapsed.
    pub fn may_be_held(&self, outline: Outline, now: Timestamp) -> bool {
        self.role.everyone
            || outline.grants().any(|(role_id, term)| self.role.id == role_id && term.holds(now))
            || self.role.providers.iter().any(|provider| outline.has_provider(provider))
            || self.filter().is_some_and(|filter| filter.matches_outline(outline))
    }

    /// Lists each way to the role that fails. Call it only for a user who does not hold the role.
    pub(super) fn why_not(&self, user: &User, now: Timestamp, zone: &TimeZone) -> Message {
        let no_grant = match user.term_at(&self.role.id, now) {
            Some(Term { from: Some(from), until: Some(until) }) if now < from => message!(
                "The grant begins on {first} and ends on {last}",
                first = zone.date(from),
                last = zone.date(until)
            ),
            Some(Term { from: Some(from), .. }) if now < from => {
                message!("The grant begins on {date}", date = zone.date(from))
            }
            Some(Term { until: Some(until), .. }) => {
                message!("The grant ended on {date}", date = zone.date(until))
            }
            _ => message!("Not granted"),
        };

        let mut causes = vec![no_grant];
        for provider in &self.role.providers {
            causes.push(message!("no {provider} account is linked", provider));
        }
        if let Some(filter) = self.filter() {
            causes.extend(filter.failures(user, &self.role.filter));
        }
        let list = |earlier: Message, next: Message| message!("{earlier}; {next}", earlier, next);
        causes.into_iter().reduce(list).unwrap_or_default()
    }
}
