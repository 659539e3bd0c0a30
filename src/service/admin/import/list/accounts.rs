//! Finds the account that a row of a list is about.

use crate::model::admin::import::list::person::Person;
use crate::model::message::{Message, message};
use crate::model::users::User;
use crate::service::{App, Result, users};

pub(super) enum Found {
    Account(Box<User>),
    Nobody,
    Deleted,
    /// The row is probably about this user, but it would be unsafe to act on that.
    Doubtful {
        user: Box<User>,
        why: Message,
    },
}

pub(super) async fn find(app: &App, person: &Person) -> Result<Found> {
    let owner = match &person.email {
        Some(email) => users::by_email(app, email).await?,
        None => None,
    };

    if let Some(id) = person.id() {
        match (users::by_any_id(app, &id).await?, &owner) {
            (Some(user), Some(owner)) if user.id != owner.id => {
                let why = message!(
                    "Its id is that of {one}, but its address is that of {other}.",
                    one = user.username,
                    other = owner.username
                );
                return Ok(Found::Doubtful { user: user.into(), why });
            }
            (Some(user), _) => return Ok(Found::Account(user.into())),
            // Whoever has the address now must not get what the deleted account had.
            (None, _) if users::was_deleted(app, &id).await? => return Ok(Found::Deleted),
            // The list is from another installation.
            (None, _) => {}
        }
    }

    if let Some(owner) = owner {
        return Ok(Found::Account(owner.into()));
    }
    let Some(email) = &person.email else { return Ok(Found::Nobody) };
    // An address such as treasurer@ may have passed to someone else since.
    let Some(user) = users::by_former_email(app, email).await? else { return Ok(Found::Nobody) };
    let why = message!(
        "{email} used to be an address of {username}. Put their present one into the list, or have an administrator invite its new owner.",
        email,
        username = user.username
    );
    Ok(Found::Doubtful { user: user.into(), why })
}
