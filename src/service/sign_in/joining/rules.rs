//! Asks a user who has proved who they are to accept the club rules, before they get a session.

use std::time::Duration;

use crate::model::base::one_time_secret::{OneTimeSecret, Purpose};
use crate::model::message::message;
use crate::model::sessions::Proof;
use crate::model::sign_in::club_rules::{Acceptance, ClubRules};
use crate::model::time::MINUTE;
use crate::model::users::User;
use crate::model::users::event::{Author, Change, Quiet};
use crate::service::account::ways_in;
use crate::service::base::one_time_secrets;
use crate::service::sign_in::door::{self, Entrance};
use crate::service::{App, Error, Result, Source};
use crate::store::Query;

const TIME_TO_READ: Duration = MINUTE.saturating_mul(30);

/// Returns the newest version, even if it is one that withdrew the rules.
pub(in crate::service) async fn newest(app: &App) -> Result<Option<ClubRules>> {
    let query = Query { descending: true, limit: 1, ..Query::default() };
    Ok(app.store.page(query).await?.pop())
}

/// Returns the rules that are in force. Anyone may read them.
pub async fn current(app: &App) -> Result<Option<ClubRules>> {
    Ok(newest(app).await?.filter(|rules| !rules.text.is_empty()))
}

/// Returns the version with this number, or the one in force if no number was typed.
pub async fn read(app: &App, version: &str) -> Result<ClubRules> {
    if version.is_empty() {
        let rules = current(app).await?;
        return rules.ok_or(Error::unknown(message!("The club has published no rules.")));
    }
    let rules: Option<ClubRules> = match version.parse() {
        Ok(number) => app.store.get(&ClubRules::id_of(number)).await?,
        Err(_) => None,
    };
    let rules = rules.filter(|rules| !rules.text.is_empty());
    rules.ok_or(Error::unknown(message!("The club rules have no such version.")))
}

/// Returns the rules in force, if the user has yet to accept them.
pub(in crate::service) async fn due(app: &App, user: &User) -> Result<Option<ClubRules>> {
    Ok(current(app).await?.filter(|rules| !rules.is_accepted_by(user)))
}

/// Returns the secret that the browser keeps until it answers.
pub(in crate::service::sign_in) async fn ask(
    app: &App,
    user: &User,
    proof: Proof,
) -> Result<String> {
    let purpose = Purpose::Rules { proof, after_event: user.event_numbers.latest };
    one_time_secrets::issue(app, purpose, Some(user), "", TIME_TO_READ).await
}

/// A sign-in that lacks nothing but the user's acceptance.
pub struct Pending {
    pub user: User,
    /// `None` if they were withdrawn meanwhile, or accepted on another device.
    pub rules: Option<ClubRules>,
    proof: Proof,
    one_time: OneTimeSecret,
}

/// Returns `None` if the sign-in has run out, or no longer counts.
pub async fn open(app: &App, secret: &str) -> Result<Option<Pending>> {
    let (one_time, user) = match one_time_secrets::peek(app, secret).await {
        Ok((one_time, Some(user))) => (one_time, user),
        Ok(_) | Err(Error::DeadLink) => return Ok(None),
        Err(other) => return Err(other),
    };
    let Purpose::Rules { proof, after_event } = one_time.purpose.clone() else { return Ok(None) };
    // The sign-in may rest on a way in that has been removed since.
    if user.event_numbers.has_removal_after(after_event) {
        return Ok(None);
    }
    Ok(Some(Pending { rules: due(app, &user).await?, user, proof, one_time }))
}

/// `version` is the one that the user was shown.
pub async fn accept(
    app: &App,
    pending: &Pending,
    version: &str,
    source: &Source,
) -> Result<Entrance> {
    if pending.rules.as_ref().is_some_and(|rules| rules.version.to_string() != version) {
        return Err(Error::refused(message!(
            "The rules changed while you were reading. This is the new version."
        )));
    }
    one_time_secrets::spend(app, &pending.one_time).await?;
    let user = match &pending.rules {
        Some(rules) => record(app, &pending.user, rules, source).await?,
        None => pending.user.clone(),
    };
    door::start(app, &user, pending.proof.clone(), source).await
}

/// Ends the sign-in, so that the next person at this browser cannot finish it.
pub async fn decline(app: &App, pending: &Pending) -> Result<()> {
    one_time_secrets::spend(app, &pending.one_time).await
}

/// `proved` is the user as they were when their way in was checked.
pub(in crate::service::sign_in) async fn record(
    app: &App,
    proved: &User,
    rules: &ClubRules,
    source: &Source,
) -> Result<User> {
    let accept = |user: &mut User| {
        // The door gets the user as they are after this write, and would miss an earlier removal.
        if user.event_numbers.has_removal_after(proved.event_numbers.latest) {
            return Err(Error::SIGNED_OUT);
        }
        if rules.is_accepted_by(user) {
            return Ok(Change::Quiet(Quiet::Nothing));
        }
        user.rules_accepted = Some(Acceptance { version: rules.version, at: app.now() });
        Ok(Change::RulesAccepted { version: rules.version })
    };
    ways_in::change(app, proved, &Author::plain(source.as_user(proved)), accept).await
}
