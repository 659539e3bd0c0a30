//! Who may have which username. Sites key their records on usernames, so one passes to
//! another user only if the operator has reserved it and an admin gives it.

use crate::crypto::secret;
use crate::model::id::UserId;
use crate::model::message::message;
use crate::model::problems::Problems;
use crate::model::users::{RetiredUsername, User, username};
use crate::service::{App, Error, Result, users};
use crate::store::records::USERNAME;

/// Whose choice a username is. Only an admin's may be a reserved one.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::service) enum Chooser {
    User,
    Admin,
}

/// Why the user with this id cannot have the name, if they cannot. A new user has no id.
pub(in crate::service) async fn obstacle(
    app: &App,
    name: &str,
    user_id: Option<&UserId>,
    chooser: Chooser,
) -> Result<Option<&'static str>> {
    const TAKEN: Option<&str> = Some("This username is taken.");
    let key = name.to_ascii_lowercase();
    // A name is retired before it is released, so looking in this order cannot miss it.
    if let Some(holder) = app.store.find_one::<User>(USERNAME, &key).await? {
        return Ok(if Some(&holder.id) == user_id { None } else { TAKEN });
    }
    // The operator reserves the name of an office so that it can pass to the next holder.
    let is_office = app
        .settings
        .login
        .reserved_usernames
        .iter()
        .any(|office| office.eq_ignore_ascii_case(name));
    if !(is_office && chooser == Chooser::Admin)
        && let Some(retired) = app.store.get::<RetiredUsername>(&secret::hash(&key)).await?
        && users::by_any_id(app, &retired.user_id)
            .await?
            .is_none_or(|heir| Some(&heir.id) != user_id)
    {
        return Ok(match chooser {
            Chooser::User => TAKEN,
            Chooser::Admin => Some(
                "This username is taken: it was someone else's, and sites may still know them by it.",
            ),
        });
    }
    if username::looks_like_id(name) {
        return Ok(Some("This looks like an account's id. Choose another username."));
    }
    if chooser == Chooser::User && app.settings.login.is_reserved_username(name) {
        return Ok(Some("This username is reserved. Choose another."));
    }
    Ok(None)
}

/// An empty name passes: it leaves the choice to us.
pub(in crate::service) async fn check(
    app: &App,
    name: &str,
    user_id: Option<&UserId>,
    chooser: Chooser,
    problems: &mut Problems,
) -> Result<()> {
    if !name.is_empty()
        && let Some(cause) = obstacle(app, name, user_id, chooser).await?
    {
        problems.add("username", cause);
    }
    Ok(())
}

/// Only the user `heir` can take it again.
pub(in crate::service) async fn retire(app: &App, user: &User, heir: &UserId) -> Result<()> {
    let id = secret::hash(&user.username.to_ascii_lowercase());
    let retired = RetiredUsername { id, user_id: heir.to_owned() };
    if !app.store.ensure(&retired).await? {
        // A name that has passed on was retired before, for an earlier holder.
        app.store
            .update(&retired.id, |earlier: &mut RetiredUsername| earlier.clone_from(&retired))
            .await?;
    }
    Ok(())
}

/// A change that rests on the username that `before` had, which is the one that was retired.
pub(in crate::service) fn require_unchanged(user: &User, before: &User) -> Result<()> {
    if user.username == before.username {
        return Ok(());
    }
    Err(Error::refused(message!("This profile was changed in another tab. Reload and try again.")))
}
