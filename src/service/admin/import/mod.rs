//! Bringing users in from elsewhere. Each user is one write and none is made twice, so an import
//! that was cut short is finished by running it again.

pub mod casi;
pub mod keycloak;
pub mod list;
pub(super) mod unverified;

use std::collections::HashSet;

use futures_util::{StreamExt, stream};

use crate::crypto::foreign;
use crate::model::admin::import::{Candidate, Options, Report};
use crate::model::base::audit_action::Action;
use crate::model::email::Email;
use crate::model::message::{Message, message};
use crate::model::users::event::{Author, Change, Quiet};
use crate::model::users::invitation::Greeting;
use crate::model::users::{Attribute, User, username};
use crate::service::base::admin::Admin;
use crate::service::users::usernames::{self, Chooser};
use crate::service::users::{self, attributes};
use crate::service::{App, Error, Result};
use crate::store::records::OUTSIDE_ACCOUNT;

/// Enough for many writes to share one sync to disk.
const PARALLEL: usize = 64;

const DELETED_SINCE: Message = message!("It was imported before, and has been deleted since.");

/// Called with the total number of users, once for each user that is done.
pub type Progress<'a> = &'a (dyn Fn(u64) + Sync);

async fn record(app: &App, admin: &Admin, source: &str, options: Options, report: &Report) {
    if !options.dry_run && report.created + report.updated > 0 {
        let detail = format!("{source}: {} created, {} updated", report.created, report.updated);
        admin.did(app, Action::UsersImported, None, &detail).await;
    }
}

/// Drops the passwords and usernames that cannot be used.
fn vet(candidates: &mut [Candidate], report: &mut Report) {
    let mut seen_usernames = HashSet::new();
    for Candidate { record, user } in candidates.iter_mut() {
        let notes = [vet_password(user), vet_username(user, &mut seen_usernames)];
        notes.into_iter().flatten().for_each(|note| report.note(&*record, note));
    }
}

/// Puts the hash into the form that we store. Returns a note if it is dropped instead.
fn vet_password(user: &mut User) -> Option<Message> {
    user.password_hash = foreign::import(&user.password_hash.take()?);
    let note = message!(
        "The password is left out: it is no bcrypt, PBKDF2 or Argon2 hash of a usable cost."
    );
    user.password_hash.is_none().then_some(note)
}

/// Returns a note if the username is dropped. `seen` holds those of the users before this one.
fn vet_username(user: &mut User, seen: &mut HashSet<String>) -> Option<Message> {
    let is_usable =
        username::check(&user.username).is_ok() && seen.insert(user.username.to_ascii_lowercase());
    if is_usable || user.username.is_empty() {
        return None;
    }
    Some(message!(
        "The username “{username}” is not valid or is there twice, so another is made.",
        username = format!("{:.60}", std::mem::take(&mut user.username))
    ))
}

enum Outcome {
    /// With notes on what was left out or changed.
    Created(Vec<Message>),
    Updated,
    Unchanged,
    Skipped(Message),
}

async fn store_all(
    app: &App,
    author: &Author,
    candidates: &[Candidate],
    options: Options,
    report: &mut Report,
    progress: Progress<'_>,
) -> Result<()> {
    // A username that we make up must not be one that a later user brings.
    for brings_one in [true, false] {
        let group =
            candidates.iter().filter(|candidate| candidate.user.username.is_empty() != brings_one);
        let jobs: Vec<_> = group.map(|candidate| store(app, author, candidate, options)).collect();
        let mut outcomes = stream::iter(jobs).buffered(PARALLEL);
        while let Some((record, outcome)) = outcomes.next().await {
            match outcome {
                Ok(Outcome::Created(notes)) => {
                    report.created += 1;
                    notes.into_iter().for_each(|note| report.note(record, note));
                }
                Ok(Outcome::Updated) => report.updated += 1,
                Ok(Outcome::Unchanged) => report.unchanged += 1,
                Ok(Outcome::Skipped(reason)) => report.skip(record, reason),
                Err(Error::Refused(reason)) => report.skip(record, reason),
                Err(clash @ Error::Taken(_)) => report.skip(record, clash.message()),
                Err(other) => return Err(other),
            }
            progress(candidates.len() as u64);
        }
    }
    Ok(())
}

async fn store<'a>(
    app: &App,
    author: &Author,
    candidate: &'a Candidate,
    options: Options,
) -> (&'a str, Result<Outcome>) {
    (&candidate.record, Box::pin(store_user(app, author, &candidate.user, options)).await)
}

async fn store_user(app: &App, author: &Author, user: &User, options: Options) -> Result<Outcome> {
    if !user.id.is_empty() && users::by_any_id(app, &user.id).await?.is_some() {
        return Ok(Outcome::Unchanged);
    }
    if !user.id.is_empty() && users::was_deleted(app, &user.id).await? {
        return Ok(Outcome::Skipped(DELETED_SINCE));
    }
    match users::by_email(app, &user.emails[0]).await? {
        Some(other) if !user.id.is_empty() => Ok(Outcome::Skipped(message!(
            "Its address belongs to the account {username} already.",
            username = other.username
        ))),
        Some(existing) => list::released::update(app, existing, &user.attributes, options).await,
        None => create(app, author, user.clone(), Vec::new(), options).await.map(Outcome::Created),
    }
}

/// Stores a new user, unless this is a dry run. Returns notes on what was left out or changed.
async fn create(
    app: &App,
    author: &Author,
    mut user: User,
    mut changes: Vec<Change>,
    options: Options,
) -> Result<Vec<Message>> {
    user.emails.iter().try_for_each(Email::check_direct).map_err(Error::refused)?;

    let mut notes = Vec::new();
    for account in std::mem::take(&mut user.outside_accounts) {
        match app.store.find_one::<User>(OUTSIDE_ACCOUNT, &account.key()).await? {
            Some(other) => notes.push(message!(
                "Its {provider} account is left out: it belongs to {username}.",
                provider = account.provider,
                username = other.username
            )),
            None => user.outside_accounts.push(account),
        }
    }
    // A list may hold what members typed into a form. Users who bring an id had their name before.
    let chooser = if user.id.is_empty() { Chooser::User } else { Chooser::Admin };
    if !user.username.is_empty()
        && usernames::obstacle(app, &user.username, None, chooser).await?.is_some()
    {
        notes.push(message!(
            "The username “{username}” is taken or reserved, so a number is added.",
            username = user.username
        ));
    }
    if !options.dry_run {
        let change = if options.send_invitations {
            user.invite(Greeting::default(), app.now())
        } else {
            Change::Quiet(Quiet::Imported)
        };
        // `create` notes the attributes too, but would leave open those that do not look personal.
        if options.private_columns {
            attributes::note_as_private(app, &user.attributes).await?;
        }
        changes.push(change);
        users::create(app, user, chooser, |_| author.clone(), changes).await?;
    }
    Ok(notes)
}

async fn note_columns(app: &App, columns: &[Attribute], options: Options) -> Result<()> {
    if options.private_columns {
        attributes::note_as_private(app, columns).await
    } else {
        attributes::note(app, columns).await
    }
}
