//! A user: one record that holds their names, ways in, second step and grants, so that one write
//! changes them together. `event.rs` lists what can happen to one.

pub mod attribute_name;
pub mod cover;
pub mod event;
pub mod full_name;
pub mod grant;
pub mod invitation;
pub mod listed_grant;
pub mod outline;
pub mod search;
mod seen;
pub mod username;
pub mod vouching;

use serde::{Deserialize, Serialize};

use self::event::{EventNumbers, UserEvent};
use self::grant::Grant;
use self::listed_grant::ListedGrant;
use super::account::merge::Merging;
use super::account::second_step::SecondStep;
use super::community::discord::Link;
use super::email::Email;
use super::problems::{Problems, one_line};
use super::sessions::{self, Method};
use super::sign_in::club_rules::Acceptance;
use super::sign_in::join_link::UsedLink;
use super::sign_in::provider::OutsideAccount;
use super::sites::filter;
use super::time::Timestamp;
use crate::model::id::{PictureId, UserId};
use crate::model::message::{Message, message};

pub const MAX_NAME_CHARS: usize = 100;

pub const MAX_EMAILS: usize = 20;

pub const MAX_OUTSIDE_ACCOUNTS: usize = 20;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct User {
    pub id: UserId,
    pub username: String,
    /// Whether an admin gave the username, so that a reserved one is no cause for a warning.
    pub username_approved: bool,
    pub firstname: String,
    pub lastname: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub picture: Option<PictureId>,
    /// Addresses that the user proved or an admin vouched for; the first is the primary one.
    pub emails: Vec<Email>,
    /// Hashes of addresses that the account has given up, the latest first. A member list that
    /// still has one must not make a second account.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub former_emails: Vec<String>,
    pub password_hash: Option<String>,
    pub second_step: SecondStep,
    #[serde(rename = "social_accounts")]
    pub outside_accounts: Vec<OutsideAccount>,
    /// The keys of outside accounts that the user unlinked. They do not join again by address alone.
    pub unlinked: Vec<String>,
    /// The attributes that an admin or an import set. A provider's are in its outside account.
    pub attributes: Vec<Attribute>,
    pub grants: Vec<Grant>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub listed_grants: Vec<ListedGrant>,
    pub discord_links: Vec<Link>,
    /// What a mini program's back end needs of an outside account, by that account's key.
    pub sealed_secrets: std::collections::BTreeMap<String, String>,
    /// Login sessions and mailed links record this. Raising it ends them all in one write.
    pub epoch: u32,
    pub disabled: bool,
    /// The removed address whose owner said that the account was stolen, and so disabled it.
    pub frozen_by: Option<Email>,
    /// Created by an admin, from a member list or from Keycloak, and has never signed in here.
    pub invited: bool,
    /// When an admin last had an invitation sent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub invited_at: Option<Timestamp>,
    /// Their first sign-in, or use of one, on the last day that had any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_seen_at: Option<Timestamp>,
    /// Set if they may have been seen before this with no record of it, as under format 1 or in the
    /// system that they were imported from.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub watched_since: Option<Timestamp>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub join_links: Vec<UsedLink>,
    /// The latest version of the club rules that they accepted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rules_accepted: Option<Acceptance>,
    /// The accounts that were merged into this one.
    pub former_ids: Vec<UserId>,
    pub merging: Option<Merging>,
    /// Set once a deletion has begun, so that a second try at it yields no second event.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_being_erased: bool,
    /// Changes that have not been reacted to yet. Empty except for a moment, or after a crash.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub events: Vec<UserEvent>,
    #[serde(skip_serializing_if = "EventNumbers::is_zero")]
    pub event_numbers: EventNumbers,
    pub created_at: Timestamp,
}

/// A fact that someone other than the user vouches for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Attribute {
    pub name: String,
    pub value: String,
}

impl Attribute {
    pub const MAX_CHARS: usize = 500;
    /// Counts only those that an admin or an import sets.
    pub const MAX_PER_USER: usize = 100;

    /// Checks names and values as they were typed. A pair with an empty value is dropped.
    pub fn checked(
        pairs: impl IntoIterator<Item = (String, String)>,
    ) -> Result<Vec<Self>, Message> {
        let mut attributes = Vec::new();
        for (name, value) in pairs {
            filter::check_attribute_name(&name)?;
            let value = one_line(&value, Self::MAX_CHARS)
                .map_err(|cause| message!("{name}: {cause}", name, cause))?;
            if !value.is_empty() {
                attributes.push(Self { name, value });
            }
        }
        if attributes.len() > Self::MAX_PER_USER {
            return Err(message!("A user has at most {max} attributes.", max = Self::MAX_PER_USER));
        }
        Ok(attributes)
    }
}

impl User {
    pub fn email(&self) -> Option<&Email> {
        self.emails.first()
    }

    pub fn all_ids(&self) -> impl Iterator<Item = &UserId> {
        self.former_ids.iter().chain([&self.id])
    }

    pub fn has_id(&self, id: &UserId) -> bool {
        self.all_ids().any(|own| own == id)
    }

    pub fn name(&self) -> String {
        let name = format!("{} {}", self.firstname, self.lastname);
        if name.trim().is_empty() { self.username.clone() } else { name.trim().to_owned() }
    }

    pub fn picture_path(&self) -> Option<String> {
        self.picture.as_ref().map(PictureId::path)
    }

    pub fn all_attributes(&self) -> impl Iterator<Item = &Attribute> {
        self.attributes
            .iter()
            .chain(self.outside_accounts.iter().flat_map(|account| &account.attributes))
    }

    /// Whether a sign-in by these methods passed the user's second step, if they have one. Each use
    /// of a session asks this, so a session from before the second step was set up stops working.
    pub fn is_satisfied_by(&self, methods: &[Method]) -> bool {
        !self.second_step.is_on() || sessions::is_strong(methods)
    }

    pub fn status(&self) -> &'static str {
        match self {
            Self { disabled: true, .. } => "disabled",
            Self { invited: true, .. } => "invited",
            _ => "active",
        }
    }

    pub fn has_provider(&self, provider: &str) -> bool {
        self.outside_accounts.iter().any(|account| account.provider == provider)
    }

    pub fn has_outside_account(&self, key: &str) -> bool {
        self.outside_accounts.iter().any(|account| account.key() == key)
    }

    /// Links the account, or renews what its provider says of it.
    pub fn link(&mut self, account: &OutsideAccount) {
        match self.outside_accounts.iter_mut().find(|known| known.key() == account.key()) {
            Some(known) => known.clone_from(account),
            None => self.outside_accounts.push(account.clone()),
        }
    }

    pub fn unlink(&mut self, key: &str) {
        let discord_id = self
            .outside_accounts
            .iter()
            .find(|account| account.key() == key)
            .map(|account| account.uid.clone());
        self.discord_links.retain(|link| {
            link.institution != key && discord_id.as_ref() != Some(&link.discord.id)
        });
        self.outside_accounts.retain(|account| account.key() != key);
        self.sealed_secrets.remove(key);
    }

    /// Unlinks the account, and keeps it from joining again by its address alone.
    pub fn unlink_for_good(&mut self, key: &str) {
        self.unlink(key);
        self.unlinked.retain(|other| other != key);
        self.unlinked.insert(0, key.to_owned());
        self.unlinked.truncate(MAX_OUTSIDE_ACCOUNTS);
    }

    /// Words that must not be the password.
    pub fn guessable_words(&self) -> Vec<String> {
        let emails = self.emails.iter().flat_map(|email| [email.as_str(), email.local_part()]);
        let names = [&self.firstname, &self.lastname, &self.username].map(String::as_str);
        emails.chain(names).map(str::to_lowercase).collect()
    }
}

/// The part of an account that is the user's own word.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Profile {
    pub firstname: String,
    pub lastname: String,
    /// Empty when the user left the choice to us.
    pub username: String,
}

impl Profile {
    pub fn checked(&self, problems: &mut Problems) -> Profile {
        let mut name = |field, typed| problems.check(field, one_line(typed, MAX_NAME_CHARS));
        let firstname = name("firstname", &self.firstname);
        let lastname = name("lastname", &self.lastname).unwrap_or_default();
        if firstname.as_deref() == Some("") && lastname.is_empty() {
            problems.add("firstname", message!("Enter your name."));
        }
        let username = self.username.trim().to_owned();
        if !username.is_empty() {
            problems.check("username", username::check(&username));
        }
        Profile { firstname: firstname.unwrap_or_default(), lastname, username }
    }
}

/// A username that was given up. Sites key their records on usernames, so it never passes to
/// someone else. The id is a hash: a deleted account leaves no readable name behind.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RetiredUsername {
    pub id: String,
    pub user_id: UserId,
}
