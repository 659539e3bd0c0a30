//! All that follows from a change to a user. A feature that must hear of changes adds a line here.
//!
//! After a crash this runs again for the same event, perhaps after later changes, and `user` is then
//! the user as they are by that time. Each step must bear both.

use futures_util::future::BoxFuture;

use crate::model::users::User;
use crate::model::users::event::{Change, UserEvent};
use crate::service::account::{freeze, notices, picture};
use crate::service::club::access;
use crate::service::club::joining::links;
use crate::service::club::role_details;
use crate::service::club::terms::announcement;
use crate::service::community::discord::sync;
use crate::service::oidc::consents;
use crate::service::sessions::ending;
use crate::service::sign_in::joining::waiting;
use crate::service::{App, Result, users};

/// The `App` holds this function, so its future needs a type that can be named.
pub(in crate::service) fn react<'a>(
    app: &'a App,
    user: &'a User,
    event: &'a UserEvent,
) -> BoxFuture<'a, Result<()>> {
    Box::pin(react_in_order(app, user, event))
}

async fn react_in_order(app: &App, user: &User, event: &UserEvent) -> Result<()> {
    ending::after_change(app, user, event).await?;
    users::write_audit_line(app, user, event).await?;
    picture::after_change(app, user, &event.change).await?;

    match &event.change {
        Change::Deleted => {
            consents::forget(app, &user.id).await?;
            role_details::forget_user(app, user).await?;
        }
        Change::Merged { from_id, .. } => {
            consents::forget(app, from_id).await?;
            role_details::replace_user(app, from_id, Some(&user.id)).await?;
        }

        Change::Frozen { .. } => {
            freeze::revoke_api_keys(app, user).await?;
            links::revoke_all_of(app, user).await?;
        }
        _ if event.decides_ownership(user) => {
            freeze::withdraw_earlier_links(app, user, event).await?
        }
        Change::EmailAdded { email } => waiting::forget(app, email).await?,
        Change::DiscordVerified { account } | Change::DiscordDisconnected { account } => {
            sync::ask(app, &account.id).await?;
        }
        _ => {}
    }

    access::after_change(app, user, &event.change).await?;
    sync::after_change(app, user).await?;
    // Last, since of all these only a mail that is sent twice is noticed.
    announcement::after_change(app, user, event).await?;
    notices::send(app, user, event).await
}
