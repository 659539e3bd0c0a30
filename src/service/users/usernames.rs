//! Who may have which username. Sites key their records on usernames, so one passes to
//! another user only if the operator has reserved it and an admin gives it.

use crate::crypto::secret;
use crate::model::id::UserId;
use crate::model::message::{Message, message};
use crate::model::problems::Problems;
use crate::model::users::{RetiredUsername, User, username};
use crate::service::{App, Error, Result, users};
use crate::store::records::USERNAME;

/// Who chose a username. Only an admin may choose a reserved one.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::service) enum Chooser {
    User,
    Admin,
}

const TAKEN: Message = message!("This username is taken.");

/// Returns why the user with this id cannot have the name, or `None` if they can. A new user has
/// no id.
pub(in crate::service) async fn obstacle(
    app: &App,
    name: &str,
    user_id: Option<&UserId>,
    chooser: Chooser,
) -> Result<Option<Message>> {
    let key = name.to_ascii_lowercase();

    // A name is retired before it is released, so looking in this order cannot miss it.
    if let Some(holder) = app.store.find_one::<User>(USERNAME, &key).await? {
        let is_own = Some(&holder.id) == user_id;
        return Ok(if is_own { None } else { Some(TAKEN) });
    }

    let may_pass_on = is_office(app, name) && chooser == Chooser::Admin;
    if !may_pass_on && was_someone_elses(app, &key, user_id).await? {
        return Ok(Some(match chooser {
            Chooser::User => TAKEN,
            Chooser::Admin => message!(
                "This username is taken: it was someone else's, and sites may still know them by it."
            ),
        }));
    }

    if username::looks_like_id(name) {
        return Ok(Some(message!("This looks like an account's id. Choose another username.")));
    }
    if chooser == Chooser::User && app.settings.login.is_reserved_username(name) {
        return Ok(Some(message!("This username is reserved. Choose another.")));
    }
    Ok(None)
}

/// The operator reserves the name of an office so that it can pass to the next holder.
fn is_office(app: &App, name: &str) -> bool {
    let offices = &app.settings.login.reserved_usernames;
    offices.iter().any(|office| office.eq_ignore_ascii_case(name))
}

/// Returns whether the name is retired, and the user with this id is not its heir. `key` is the
/// name in lower case.
async fn was_someone_elses(app: &App, key: &str, user_id: Option<&UserId>) -> Result<bool> {
    let retired = app.store.get::<RetiredUsername>(&secret::hash(key)).await?;
    let Some(retired) = retired else { return Ok(false) };

    let heir = users::by_any_id(app, &retired.user_id).await?;
    Ok(heir.is_none_or(|heir| Some(&heir.id) != user_id))
}

/// Adds a problem if the user cannot have the name. An empty name passes, since it leaves the
/// choice to us.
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

/// Retires the user's present username, so that only the user `heir` can take it again.
pub(in crate::service) async fn retire(app: &App, user: &User, heir: &UserId) -> Result<()> {
    let id = secret::hash(&user.username.to_ascii_lowercase());
    let retired = RetiredUsername { id, user_id: heir.to_owned() };

    let is_new = app.store.ensure(&retired).await?;
    if !is_new {
        // A name that has passed on was retired before, for an earlier holder.
        let replace = |earlier: &mut RetiredUsername| earlier.clone_from(&retired);
        app.store.update(&retired.id, replace).await?;
    }
    Ok(())
}

/// Refuses a change if the username is no longer the one in `before`. That one was retired for
/// this change, and any other would be released without having been retired.
pub(in crate::service) fn require_unchanged(user: &User, before: &User) -> Result<()> {
    if user.username == before.username {
        return Ok(());
    }
    Err(Error::refused(message!("This profile was changed in another tab. Reload and try again.")))
}
