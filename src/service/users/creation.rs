//! Stores a new user.

use super::usernames::{self, Chooser};
use super::{attributes, events, mark_passed_over, require_settled};
use crate::crypto::secret;
use crate::model::base::one_time_secret::Signup;
use crate::model::email::Email;
use crate::model::message::message;
use crate::model::sign_in::newcomer::Newcomer;
use crate::model::users::event::{Author, Change};
use crate::model::users::{Profile, User, username};
use crate::service::{App, Error, Result, Source};
use crate::store::StoreError;
use crate::store::records::{CLAIMED_EMAIL, EMAIL, FROZEN, USERNAME};

/// How many random digits each try adds to a username, if the tries before it were taken.
const DIGITS_BY_TRY: [u32; 8] = [0, 2, 3, 4, 6, 8, 8, 8];

/// Returns a user that is not stored yet.
pub fn draft(email: Option<&Email>, profile: Profile) -> User {
    let Profile { firstname, lastname, username } = profile;
    User {
        firstname,
        lastname,
        username,
        emails: email.into_iter().cloned().collect(),
        ..User::default()
    }
}

/// Stores someone who came by themselves, if the settings let them in.
pub async fn join(
    app: &App,
    user: User,
    changes: impl Into<Vec<Change>>,
    source: &Source,
) -> Result<User> {
    for email in &user.emails {
        app.settings.login.admits(email).map_err(Error::forbidden)?;
    }
    app.settings.login.admits_at_once().map_err(Error::forbidden)?;
    let themselves = |user: &User| Author::plain(source.as_user(user));
    let_in(app, user, themselves, changes).await
}

/// Like `join`, whatever the settings say: for someone with a join link, or an admin's approval.
pub async fn let_in(
    app: &App,
    user: User,
    author: impl Fn(&User) -> Author,
    changes: impl Into<Vec<Change>>,
) -> Result<User> {
    for email in &user.emails {
        require_unfrozen(app, email).await?;
    }
    create(app, user, Chooser::User, author, changes).await
}

/// A new account would keep an admin from giving the address back to the old one.
pub async fn require_unfrozen(app: &App, email: &Email) -> Result<()> {
    if app.store.find_one::<User>(FROZEN, email.as_str()).await?.is_some() {
        return Err(Error::forbidden(message!(
            "Your account is frozen. You can sign in once an administrator has given it back."
        )));
    }
    Ok(())
}

/// Stores a user whose addresses are proved. If they cannot have their username, another is made.
///
/// `author` is given the user with their final id and username, since it may be they themselves.
pub async fn create(
    app: &App,
    mut user: User,
    chooser: Chooser,
    author: impl Fn(&User) -> Author,
    changes: impl Into<Vec<Change>>,
) -> Result<User> {
    let changes = changes.into();
    for email in &user.emails {
        email.check_direct().map_err(Error::refused)?;
    }
    // An import may bring its own id.
    if user.id.is_empty() {
        user.id = app.new_id().into();
        user.created_at = app.now();
    } else {
        user.watched_since = Some(app.now());
    }
    for email in &user.emails {
        require_settled(app, email.as_str()).await?;
    }
    for account in &user.outside_accounts {
        require_settled(app, &account.key()).await?;
    }
    attributes::note(app, &user.attributes).await?;

    let wish = wished_username(&user);
    for digits in DIGITS_BY_TRY {
        let mut user = User { username: with_random_digits(&wish, digits), ..user.clone() };
        if usernames::obstacle(app, &user.username, Some(&user.id), chooser).await?.is_some() {
            continue;
        }
        let author = author(&user);
        let new_events = events::note(app, &mut user, &author, changes.clone());
        match app.store.insert_user(&user).await {
            Err(StoreError::Duplicate(USERNAME)) => continue,
            Err(StoreError::Duplicate(EMAIL)) => {
                let cause = message!("This address already has an account.");
                return Err(Error::taken("email", cause));
            }
            other => other?,
        }
        for email in &user.emails {
            end_registrations(app, email).await?;
            app.store.delete_all::<Newcomer>(EMAIL, email.as_str()).await?;
        }
        events::react_to_new(app, &mut user, &new_events).await?;
        return Ok(user);
    }
    Err(Error::taken("username", message!("No free username was found. Try again.")))
}

/// Drops the registrations of an address that an account has got.
pub async fn end_registrations(app: &App, email: &Email) -> Result<()> {
    let mut signups = app.store.scan::<Signup>(Some((CLAIMED_EMAIL, email.as_str())));
    while let Some(signup) = signups.next().await? {
        if let Some(imported) = &signup.imported {
            mark_passed_over(app, &imported.id, email).await?;
        }
        app.store.take::<Signup>(&signup.id).await?;
    }
    Ok(())
}

fn wished_username(user: &User) -> String {
    if !user.username.is_empty() {
        return user.username.clone();
    }
    match user.email() {
        Some(email) => username::suggest(email.local_part()),
        None => username::suggest(&user.firstname.to_lowercase()),
    }
}

fn with_random_digits(wish: &str, digits: u32) -> String {
    if digits == 0 {
        return wish.to_owned();
    }
    let number = u32::from_le_bytes(secret::random()) % 10_u32.pow(digits);
    format!("{}{number}", username::suggest(wish))
}
