//! Making and finding user records, for the use cases that have decided to.

pub mod attributes;
pub mod last_admin;
pub mod usernames;

use self::usernames::Chooser;
use crate::crypto::secret;
use crate::mail::wording;
use crate::model::base::audit_action::Action;
use crate::model::base::one_time_secret::Signup;
use crate::model::email::Email;
use crate::model::id::UserId;
use crate::model::message::message;
use crate::model::sign_in::provider::ProvenAccount;
use crate::model::users::{Profile, RetiredUsername, User, username};
use crate::service::base::{audit, outbox};
use crate::service::{App, Error, Result, Source};
use crate::store::StoreError;
use crate::store::records::{
    CLAIMED_EMAIL, EMAIL, FORMER_ID, FROZEN, HANDOVER, OUTSIDE_ACCOUNT, USERNAME,
};

pub(in crate::service) async fn by_outside_account(
    app: &App,
    proven: &ProvenAccount,
) -> Result<Option<User>> {
    Ok(app.store.find_one(OUTSIDE_ACCOUNT, &proven.account.key()).await?)
}

pub(in crate::service) async fn by_email(app: &App, email: &Email) -> Result<Option<User>> {
    Ok(app.store.find_one(EMAIL, email.as_str()).await?)
}

/// The one way to find a user whom someone names: by id, former id, address or username.
///
/// Ids come first, even those of deleted users, so that no username can stand in for one.
pub(in crate::service) async fn find(app: &App, name: &str) -> Result<Option<User>> {
    let name = name.trim();
    if let Ok(email) = Email::parse(name) {
        return by_email(app, &email).await;
    }
    if let Some(user) = by_any_id(app, &name.into()).await? {
        return Ok(Some(user));
    }
    if was_deleted(app, &name.into()).await? {
        return Ok(None);
    }
    Ok(app.store.find_one(USERNAME, &name.to_ascii_lowercase()).await?)
}

/// Follows a merge.
pub(in crate::service) async fn by_any_id(app: &App, id: &UserId) -> Result<Option<User>> {
    match app.store.get::<User>(id).await? {
        Some(user) if user.handover().is_none() => Ok(Some(user)),
        // Until a merge is finished, the account that goes is still there.
        leaving => Ok(app.store.find_one(FORMER_ID, id).await?.or(leaving)),
    }
}

/// The id that a user has now. That of a deleted user stays as it is.
pub(in crate::service) async fn present_id(app: &App, id: &UserId) -> Result<UserId> {
    Ok(by_any_id(app, id).await?.map_or_else(|| id.to_owned(), |user| user.id))
}

/// A change to an account that is being merged could be lost with it.
pub(in crate::service) fn require_unmerged(user: &User) -> Result<()> {
    if user.merging.is_some() { Err(being_merged()) } else { Ok(()) }
}

fn being_merged() -> Error {
    Error::refused(message!("This account is being merged. Try again in a minute."))
}

/// A user that is not stored yet.
pub(in crate::service) fn draft(email: Option<&Email>, profile: Profile) -> User {
    let Profile { firstname, lastname, username } = profile;
    User {
        firstname,
        lastname,
        username,
        emails: email.into_iter().cloned().collect(),
        ..User::default()
    }
}

/// Stores someone who came by themselves, if the operator lets them in.
pub(in crate::service) async fn join(
    app: &App,
    user: User,
    how: &str,
    source: &Source,
) -> Result<User> {
    user.emails
        .iter()
        .try_for_each(|email| app.settings.login.admits(email))
        .map_err(Error::forbidden)?;
    for email in &user.emails {
        // A new account would keep an admin from giving the address back to the old one.
        if app.store.find_one::<User>(FROZEN, email.as_str()).await?.is_some() {
            return Err(Error::forbidden(message!(
                "Your account is frozen. You can sign in once an administrator has given it back."
            )));
        }
    }
    let user = create(app, user, Chooser::User).await?;
    audit::record(app, source.as_user(&user), Action::UserCreated, Some(&user.id), how).await;
    Ok(user)
}

/// In mid-merge, an address or outside account looks as if it had no owner.
pub(in crate::service) async fn require_settled(app: &App, key: &str) -> Result<()> {
    match app.store.find_one::<User>(HANDOVER, key).await? {
        Some(_) => Err(being_merged()),
        None => Ok(()),
    }
}

/// Stores a user whose addresses are proved. If they cannot have the username, another is made.
pub(in crate::service) async fn create(
    app: &App,
    mut user: User,
    chooser: Chooser,
) -> Result<User> {
    user.emails.iter().try_for_each(Email::check_direct).map_err(Error::refused)?;
    // An import may bring its own.
    if user.id.is_empty() {
        (user.id, user.created_at) = (app.new_id().into(), app.now());
    }
    let wish = match (user.username.as_str(), user.email()) {
        ("", Some(email)) => username::suggest(email.local_part()),
        ("", None) => username::suggest(&user.firstname.to_lowercase()),
        (chosen, _) => chosen.to_owned(),
    };
    for key in user
        .emails
        .iter()
        .map(Email::to_string)
        .chain(user.outside_accounts.iter().map(|a| a.key()))
    {
        require_settled(app, &key).await?;
    }
    attributes::note(app, &user.attributes).await?;
    for digits in [0, 2, 3, 4, 6, 8, 8, 8] {
        let number = u32::from_le_bytes(secret::random()) % 10_u32.pow(digits);
        user.username = if digits == 0 {
            wish.clone()
        } else {
            format!("{}{number}", username::suggest(&wish))
        };
        if usernames::obstacle(app, &user.username, Some(&user.id), chooser).await?.is_some() {
            continue;
        }
        match app.store.insert(&user).await {
            Err(StoreError::Duplicate(USERNAME)) => continue,
            Err(StoreError::Duplicate(EMAIL)) => {
                return Err(Error::taken(
                    "email",
                    message!("This address already has an account."),
                ));
            }
            other => other?,
        }
        for email in &user.emails {
            app.store.delete_all::<Signup>(CLAIMED_EMAIL, email.as_str()).await?;
        }
        return Ok(user);
    }
    Err(Error::taken("username", message!("No free username was found. Try again.")))
}

/// Among the retired usernames, as one that nobody can have: it holds a space.
fn tombstone(user_id: &UserId) -> RetiredUsername {
    RetiredUsername { id: secret::hash(&format!("id {user_id}")), user_id: user_id.to_owned() }
}

pub(in crate::service) fn is_tombstone(record: &RetiredUsername) -> bool {
    record.id == tombstone(&record.user_id).id
}

/// So that importing the same source again does not bring the user back.
pub(in crate::service) async fn mark_deleted(app: &App, user_id: &UserId) -> Result<()> {
    Ok(app.store.ensure(&tombstone(user_id)).await.map(drop)?)
}

pub(in crate::service) async fn was_deleted(app: &App, user_id: &UserId) -> Result<bool> {
    Ok(app.store.get::<RetiredUsername>(&tombstone(user_id).id).await?.is_some())
}

pub(in crate::service) async fn invite(app: &App, user: &User) -> Result<()> {
    outbox::send_to_all(app, user, &wording::invitation(user, app.settings.home.url("/login")))
        .await
}
