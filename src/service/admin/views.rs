//! Records as admins see them. These are the API's shapes, and the command line prints them too.

use serde::Serialize;
use utoipa::ToSchema;

use crate::model::base::role_index::RoleIndex;
use crate::model::email::Email;
use crate::model::message::Message;
use crate::model::sign_in::club_rules::Acceptance;
use crate::model::sign_in::provider::OutsideAccount;
use crate::model::sites::filter::FilterSource;
use crate::model::sites::role::{Power, Role};
use crate::model::sites::{Site, loose_patterns, simple_rule};
use crate::model::time::Timestamp;
use crate::model::users::grant::Term;
use crate::model::users::{Attribute, User};
use crate::service::App;
use crate::service::base::api_time::Time;

#[derive(Serialize, ToSchema)]
#[schema(as = User)]
pub struct UserView {
    pub id: String,
    pub username: String,
    pub firstname: String,
    pub lastname: String,
    /// The path of their picture on this server. Anyone who has it can load the picture.
    pub picture: Option<String>,
    /// The first is the primary one.
    pub emails: Vec<String>,
    /// `active`, `invited` or `disabled`.
    pub status: &'static str,
    /// Whether the account has never been used, so that an invitation can be sent.
    pub can_be_invited: bool,
    /// When the last invitation was asked for.
    pub invited_at: Option<Time>,
    /// When they last signed in or used a sign-in, to the day. Null if none is on record.
    pub last_seen_at: Option<Time>,
    /// For the console: when that record begins, if the account may have been used before.
    #[serde(skip)]
    pub watched_since: Option<Timestamp>,
    /// The removed address whose owner disabled the account, saying that it was stolen.
    pub frozen_by: Option<String>,
    /// Set by an admin or an import.
    pub attributes: Vec<Attribute>,
    pub outside_accounts: Vec<OutsideAccountView>,
    pub has_password: bool,
    pub has_second_step: bool,
    /// The latest version of the club rules that they accepted.
    pub rules_accepted: Option<AcceptanceView>,
    pub former_ids: Vec<String>,
    pub created_at: Time,
}

#[derive(Serialize, ToSchema)]
#[schema(as = OutsideAccount)]
pub struct OutsideAccountView {
    pub provider: String,
    pub id: String,
    /// Its address or username there.
    pub handle: String,
    pub attributes: Vec<Attribute>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Acceptance)]
pub struct AcceptanceView {
    pub version: u32,
    pub at: Time,
}

impl AcceptanceView {
    fn of(accepted: Acceptance) -> Self {
        Self { version: accepted.version, at: Time(accepted.at) }
    }
}

impl OutsideAccountView {
    fn of(account: &OutsideAccount) -> Self {
        Self {
            provider: account.provider.clone(),
            id: account.uid.clone(),
            handle: account.handle().to_owned(),
            attributes: account.attributes.clone(),
        }
    }
}

impl UserView {
    pub fn of(user: User) -> Self {
        Self {
            emails: user.emails.iter().map(Email::to_string).collect(),
            status: user.status(),
            picture: user.picture_path(),
            can_be_invited: user.invitation_address().is_ok(),
            invited_at: user.invited_at.map(Time),
            last_seen_at: user.last_seen_at.map(Time),
            watched_since: user.watched_since.filter(|_| !user.invited),
            frozen_by: user.frozen_by.as_ref().map(Email::to_string),
            outside_accounts: user.outside_accounts.iter().map(OutsideAccountView::of).collect(),
            has_password: user.password_hash.is_some(),
            has_second_step: user.second_step.is_on(),
            rules_accepted: user.rules_accepted.map(AcceptanceView::of),
            created_at: Time(user.created_at),
            id: user.id.into(),
            username: user.username,
            firstname: user.firstname,
            lastname: user.lastname,
            attributes: user.attributes,
            former_ids: user.former_ids.into_iter().map(String::from).collect(),
        }
    }

    pub fn picture_path(&self) -> Option<&str> {
        self.picture.as_deref()
    }

    pub fn name(&self) -> String {
        let user = User {
            firstname: self.firstname.clone(),
            lastname: self.lastname.clone(),
            username: self.username.clone(),
            ..User::default()
        };
        user.name()
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = Role)]
pub struct RoleView {
    pub name: String,
    /// What people see in place of a club role's name. It may be empty.
    pub title: String,
    pub description: String,
    /// The host of the client that it belongs to. Null for a club role.
    #[serde(rename = "client")]
    pub site: Option<String>,
    #[schema(value_type = std::collections::BTreeMap<String, String>)]
    pub filter: FilterSource,
    /// One line for each condition of the filter.
    #[schema(value_type = Vec<String>)]
    pub filter_in_words: Vec<Message>,
    /// Names a stranger's address that the filter's pattern for `email` would match.
    #[schema(value_type = Vec<String>)]
    pub warnings: Vec<Message>,
    pub everyone: bool,
    pub power: Power,
    /// A linked account at one of these gives the role.
    pub providers: Vec<String>,
}

impl RoleView {
    pub fn of(role_index: &RoleIndex, role: &Role, site: Option<&Site>) -> Self {
        let Role { name, filter, everyone, power, providers, .. } = role.clone();
        let details = role_index.details(&role.id).cloned().unwrap_or_default();
        Self {
            name,
            title: details.title,
            description: details.description,
            site: site.map(|site| site.host.clone()),
            filter_in_words: simple_rule::describe(&filter),
            warnings: loose_patterns::warnings(&filter),
            filter,
            everyone,
            power,
            providers,
        }
    }

    /// Returns what people call the role.
    pub fn title_or_name(&self) -> &str {
        if self.title.is_empty() { &self.name } else { &self.title }
    }
}

/// The days on which a grant holds, in the club's time zone.
#[derive(Default, Serialize, ToSchema)]
#[schema(as = Days)]
pub struct TermView {
    /// The first day, if it has one.
    #[schema(format = Date)]
    pub from: Option<String>,
    /// The last day, if it has one.
    #[schema(format = Date)]
    pub until: Option<String>,
}

impl TermView {
    pub(super) fn of(app: &App, term: Term) -> Self {
        let day = |time| app.settings.time_zone.typed_date(time);
        Self { from: term.from.map(day), until: term.until.map(day) }
    }
}

/// Why a role does or does not apply to a user.
#[derive(Serialize, ToSchema)]
pub struct Explanation {
    pub role: String,
    /// For the console: what people call the role.
    #[serde(skip)]
    pub title: String,
    #[serde(rename = "client")]
    pub site: Option<String>,
    pub holds: bool,
    /// Whether there is a grant, even one that has ended or not yet begun.
    pub granted: bool,
    /// The grant's running term. Failing that its next one, and failing that its last.
    pub term: TermView,
    /// For the console, which lists such a grant with the roles that are held.
    #[serde(skip)]
    pub is_coming: bool,
    pub reason: String,
    /// Set if the role has left the settings. Revoke the grant by this, in place of the name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gone_id: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Client)]
pub struct SiteView {
    pub id: String,
    pub host: String,
    /// Empty if it goes by its host.
    pub name: String,
    pub description: String,
    /// The path of its icon on this server.
    pub icon: Option<String>,
    /// Where its tile on the home page leads.
    pub start_url: String,
    /// Whether an admin keeps it off the home page.
    pub hidden: bool,
    pub hidden_by_owner: bool,
    pub owners: Vec<Owner>,
    pub redirect_uris: Vec<String>,
    /// Whether its users are spared the consent page.
    pub trusted: bool,
    pub roles: Vec<String>,
    /// Whether `Remote-Groups` leaves out other sites' roles.
    pub own_groups_only: bool,
    /// When it last signed someone in, to within 5 minutes, as far as Lanyard can tell.
    pub last_sign_in: Option<Time>,
    /// What its roles do that new ones would not be allowed to.
    #[schema(value_type = Vec<String>)]
    pub warnings: Vec<Message>,
}

#[derive(Serialize, ToSchema)]
pub struct Owner {
    pub id: String,
    pub username: String,
}
