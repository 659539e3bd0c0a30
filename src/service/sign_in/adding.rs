//! Adds an address or an outside account that a signed-in user has just proved. If it is another
//! user's, this offers to merge the two accounts.

use super::{Next, merge_offer};
use crate::model::email::Email;
use crate::model::message::message;
use crate::model::sign_in::provider::ProvenAccount;
use crate::model::users::User;
use crate::model::users::event::Change;
use crate::service::account::ways_in;
use crate::service::{Actor, App, Error, Result, users};

pub(super) async fn add_email(app: &App, actor: &Actor, email: &Email) -> Result<Next> {
    let login = &app.settings.login;
    match users::by_email(app, email).await? {
        Some(owner) if owner.id == actor.user.id => return Ok(Next::Added),
        Some(owner) if login.mail || login.password => {
            return merge_offer::offer(app, actor, &owner, None).await;
        }
        // Reading its mail would not open that account, so it is no proof of it.
        Some(_) => {
            return Err(Error::refused(message!(
                "This address has an account. To merge, link an outside account of it."
            )));
        }
        None => users::require_settled(app, email.as_str()).await?,
    }
    email.check_direct().map_err(Error::refused)?;
    let add = |user: &mut User| {
        if !user.emails.contains(email) {
            user.emails.push(email.clone());
        }
        Ok(Change::EmailAdded { email: email.clone() })
    };
    ways_in::change(app, &actor.user, &actor.author(), add).await?;
    users::end_registrations(app, email).await?;

    Ok(Next::Added)
}

pub(super) async fn add_outside_account(
    app: &App,
    actor: &Actor,
    proven: &ProvenAccount,
) -> Result<Next> {
    match users::by_outside_account(app, proven).await? {
        Some(owner) if owner.id != actor.user.id => {
            merge_offer::offer(app, actor, &owner, None).await
        }
        _ => ways_in::link(app, &actor.user, proven, &actor.source).await.map(|_| Next::Added),
    }
}
