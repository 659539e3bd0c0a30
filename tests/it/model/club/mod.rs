//! The model: a club as the docs describe it.
//!
//! Nothing is ever taken out of its lists, so a position names one thing for good. A role or site
//! that is made again has a new position, and so inherits nothing.

mod accounts;
mod credentials;
mod handover;
mod joining;
mod managers;
mod roles;
mod settings;
mod terms;

pub use accounts::{Account, Chooser, Fate, Word};
pub use credentials::{
    ApiKey, AppToken, Code, FreezeLink, Offer, Registration, ResetLink, Session, Way,
};
pub use handover::{Handover, Thing};
pub use joining::{Applicant, Arrival, Invitation, JoinLink, Newcomer, Rules};
pub use managers::{Answer, Request};
pub use roles::{ADMIN, Filter, Place, Power, REGULAR_USER, Role, Site};
pub use settings::{Policy, RoleSettings, Settings};
pub use terms::{ALWAYS, Day, FOR_GOOD, Term, Terms};

/// Seconds since the Unix epoch.
pub type Time = i64;
pub const MINUTE: Time = 60;
pub const HOUR: Time = 60 * MINUTE;
pub const DAY: Time = 24 * HOUR;

pub type AccountNo = usize;
pub type RoleNo = usize;
pub type SiteNo = usize;
pub type SessionNo = usize;
pub type BrowserNo = usize;
/// The part before `@example.org`.
pub type Address = &'static str;
/// The provider's id of an outside account.
pub type Outside = &'static str;

/// The error says why the server must refuse.
pub type Verdict<T = ()> = Result<T, &'static str>;

pub fn require(condition: bool, why_not: &'static str) -> Verdict {
    if condition { Ok(()) } else { Err(why_not) }
}

#[derive(Clone, Default)]
pub struct Club {
    pub now: Time,
    pub settings: Settings,
    pub accounts: Vec<Account>,
    /// Every username that was ever in use, and whose it was.
    pub usernames: Vec<(String, AccountNo)>,
    pub roles: Vec<Role>,
    pub sites: Vec<Site>,
    pub sessions: Vec<Session>,
    pub registrations: Vec<Registration>,
    pub codes: Vec<Code>,
    pub reset_links: Vec<ResetLink>,
    pub offers: Vec<Offer>,
    pub freeze_links: Vec<FreezeLink>,
    pub api_keys: Vec<ApiKey>,
    pub app_tokens: Vec<AppToken>,
    pub requests: Vec<Request>,
    /// Nothing names these by position, so one is taken out when it is over.
    pub handovers: Vec<Handover>,
    pub join_links: Vec<JoinLink>,
    pub newcomers: Vec<Newcomer>,
    pub invitations: Vec<Invitation>,
    pub rules: Rules,
    /// The sign-in that has just stopped at the rules.
    pub at_the_rules: Option<Arrival>,
    /// The path of each picture that was ever uploaded.
    pub pictures: Vec<String>,
}

impl Club {
    pub fn new(now: Time) -> Self {
        Self { now, roles: roles::built_in(), ..Self::default() }
    }
}
