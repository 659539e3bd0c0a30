use super::{Next, merge_offer};
use crate::model::base::audit_action::Action;
use crate::model::base::one_time_secret::Signup;
use crate::model::email::Email;
use crate::model::message::message;
use crate::model::sign_in::provider::ProvenAccount;
use crate::model::users::User;
use crate::service::account::ways_in;
use crate::service::{Actor, App, Error, Result, users};
use crate::store::records::CLAIMED_EMAIL;

/// For an address that the actor has just proved.
pub(in crate::service) async fn add_email(app: &App, actor: &Actor, email: &Email) -> Result<Next> {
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
        Ok(())
    };
    ways_in::change(app, &actor.user, add).await?;
    app.store.delete_all::<Signup>(CLAIMED_EMAIL, email.as_str()).await?;
    ways_in::announce(app, actor, Action::EmailAdded, "An address was added", email.as_str())
        .await?;
    Ok(Next::Added)
}

pub(super) async fn add(app: &App, actor: &Actor, proven: &ProvenAccount) -> Result<Next> {
    match users::by_outside_account(app, proven).await? {
        Some(owner) if owner.id != actor.user.id => {
            merge_offer::offer(app, actor, &owner, None).await
        }
        _ => ways_in::link(app, &actor.user, proven, &actor.source).await.map(|_| Next::Added),
    }
}
