//! Finds a user by whatever names them, through merges and deletions.

use crate::crypto::secret;
use crate::model::email::Email;
use crate::model::id::UserId;
use crate::model::message::message;
use crate::model::sign_in::provider::ProvenAccount;
use crate::model::users::{MAX_EMAILS, RetiredUsername, User};
use crate::service::{App, Error, Result};
use crate::store::records::{EMAIL, FORMER_EMAIL, FORMER_ID, HANDOVER, OUTSIDE_ACCOUNT, USERNAME};

pub async fn by_outside_account(app: &App, proven: &ProvenAccount) -> Result<Option<User>> {
    Ok(app.store.find_one(OUTSIDE_ACCOUNT, &proven.account.key()).await?)
}

pub async fn by_email(app: &App, email: &Email) -> Result<Option<User>> {
    Ok(app.store.find_one(EMAIL, email.as_str()).await?)
}

/// Finds a user who had this address and gave it up. That proves nothing about who has it now.
pub async fn by_former_email(app: &App, email: &Email) -> Result<Option<User>> {
    Ok(app.store.find_one(FORMER_EMAIL, &secret::hash(email.as_str())).await?)
}

pub(super) fn note_former_email(user: &mut User, email: &Email) {
    let hash = secret::hash(email.as_str());
    user.former_emails.retain(|other| *other != hash);
    user.former_emails.insert(0, hash);
    user.former_emails.truncate(MAX_EMAILS);
}

/// The one way to find a user whom someone names: by id, former id, address or username.
///
/// Ids come first, even those of deleted users, so that no username can stand in for one.
pub async fn find(app: &App, name: &str) -> Result<Option<User>> {
    let name = name.trim();
    if let Ok(email) = Email::parse(name) {
        return by_email(app, &email).await;
    }
    let id = UserId::from(name);
    if let Some(user) = by_any_id(app, &id).await? {
        return Ok(Some(user));
    }
    if was_deleted(app, &id).await? {
        return Ok(None);
    }
    Ok(app.store.find_one(USERNAME, &name.to_ascii_lowercase()).await?)
}

/// Finds the user who has this id, or into whom the account with this id was merged.
pub async fn by_any_id(app: &App, id: &UserId) -> Result<Option<User>> {
    match app.store.get::<User>(id).await? {
        Some(user) if user.handover().is_none() => Ok(Some(user)),
        // Until a merge is finished, the account that goes is still there.
        leaving => Ok(app.store.find_one(FORMER_ID, id).await?.or(leaving)),
    }
}

/// Returns the id that a user has now. The id of a deleted user is returned as it is.
pub async fn present_id(app: &App, id: &UserId) -> Result<UserId> {
    Ok(by_any_id(app, id).await?.map_or_else(|| id.to_owned(), |user| user.id))
}

/// Refuses an account that is being merged, since a change to it could be lost with it.
pub fn require_unmerged(user: &User) -> Result<()> {
    if user.merging.is_some() { Err(being_merged()) } else { Ok(()) }
}

/// Refuses an address or outside account that a merge is moving. It only looks as if it had no owner.
pub async fn require_settled(app: &App, key: &str) -> Result<()> {
    match app.store.find_one::<User>(HANDOVER, key).await? {
        Some(_) => Err(being_merged()),
        None => Ok(()),
    }
}

fn being_merged() -> Error {
    Error::refused(message!("This account is being merged. Try again in a minute."))
}

/// The mark that a user was deleted. It is stored as a retired username with a space in it, which no
/// real username can be.
fn tombstone(user_id: &UserId) -> RetiredUsername {
    RetiredUsername { id: secret::hash(&format!("id {user_id}")), user_id: user_id.to_owned() }
}

pub fn is_tombstone(record: &RetiredUsername) -> bool {
    record.id == tombstone(&record.user_id).id
}

/// Keeps a second import of the same source from bringing the user back.
pub async fn mark_deleted(app: &App, user_id: &UserId) -> Result<()> {
    app.store.ensure(&tombstone(user_id)).await?;
    Ok(())
}

pub async fn was_deleted(app: &App, user_id: &UserId) -> Result<bool> {
    Ok(app.store.get::<RetiredUsername>(&tombstone(user_id).id).await?.is_some())
}

/// Stands for an imported user together with an address, which cannot be read from it.
fn id_with_address(user_id: &UserId, email: &Email) -> UserId {
    format!("{:.24}", secret::hash(&format!("{user_id} {email}"))).into()
}

/// Notes that an import's user got no account, since their address has another one here.
pub async fn mark_passed_over(app: &App, user_id: &UserId, email: &Email) -> Result<()> {
    mark_deleted(app, &id_with_address(user_id, email)).await
}

pub async fn was_passed_over(app: &App, user_id: &UserId, email: &Email) -> Result<bool> {
    was_deleted(app, &id_with_address(user_id, email)).await
}

/// Whether a user has this id, or had it until they were merged or deleted.
pub async fn is_or_was(app: &App, user_id: &UserId) -> Result<bool> {
    Ok(by_any_id(app, user_id).await?.is_some() || was_deleted(app, user_id).await?)
}
