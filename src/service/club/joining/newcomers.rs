//! Lists the newcomers who wait for approval, and approves or declines one.

use serde::Serialize;
use utoipa::ToSchema;

use crate::mail::joining;
use crate::model::admin::api_key::Scope;
use crate::model::base::audit_action::Action;
use crate::model::email::Email;
use crate::model::message::{Message, message};
use crate::model::sign_in::newcomer::{Newcomer, Verdict};
use crate::model::sign_in::provider::OutsideAccount;
use crate::model::users::event::Change;
use crate::service::base::admin::Admin;
use crate::service::base::api_time::Time;
use crate::service::base::outbox;
use crate::service::base::paging::{self, Cursor, Listing};
use crate::service::sign_in::joining::waiting;
use crate::service::{App, Error, Result, users};
use crate::store::Query;

const NOT_WAITING: Message = message!(
    "Nobody like that is waiting. Another administrator may have answered, or the request has expired."
);

#[derive(Serialize, ToSchema)]
#[schema(as = Newcomer)]
pub struct NewcomerView {
    pub id: String,
    /// They have proved this.
    pub email: String,
    /// This is only their own word.
    pub name: String,
    /// The labels of the providers at which they signed in.
    pub providers: Vec<String>,
    pub created_at: Time,
    pub expires_at: Time,
}

fn view(app: &App, newcomer: Newcomer) -> NewcomerView {
    let draft = &newcomer.applicant.draft;
    let label =
        |account: &OutsideAccount| app.settings.provider_label(&account.provider).to_owned();
    NewcomerView {
        email: draft.email().map(Email::to_string).unwrap_or_default(),
        name: draft.name(),
        providers: draft.outside_accounts.iter().map(label).collect(),
        created_at: Time(newcomer.created_at),
        expires_at: Time(newcomer.expires_at),
        id: newcomer.id,
    }
}

/// Lists those who wait, the longest first.
pub async fn all(app: &App, admin: &Admin, cursor: &Cursor) -> Result<Listing<NewcomerView>> {
    admin.require(Scope::UsersRead)?;
    paging::list(app, Query::default(), cursor, |newcomer| Some(view(app, newcomer))).await
}

/// Makes the account, which takes the newcomer off the list and tells them. `who` is an id or an
/// address. Returns the id of the new user.
pub async fn approve(app: &App, admin: &Admin, who: &str) -> Result<String> {
    admin.require(Scope::UsersWrite)?;
    let newcomer = decide(app, who, Verdict::Approved).await?;
    let mut draft = newcomer.applicant.draft;
    waiting::drop_taken_accounts(app, &mut draft).await?;
    // It is the admin who makes the account, and none of the newcomer's ways in.
    let changes = [Change::Joined { how: String::new() }, Change::Approved];

    match users::let_in(app, draft, |_| admin.author(), changes).await {
        Ok(user) => Ok(user.id.into()),
        Err(error) => {
            // No account was made, so they can still be declined.
            app.store.update(&newcomer.id, |open: &mut Newcomer| open.verdict = None).await?;
            Err(error)
        }
    }
}

/// Tells the newcomer, and deletes what they gave. They can ask again.
pub async fn decline(app: &App, admin: &Admin, who: &str) -> Result<()> {
    admin.require(Scope::UsersWrite)?;
    let newcomer = decide(app, who, Verdict::Declined).await?;
    let draft = &newcomer.applicant.draft;
    // Before the record goes, so that a crash cannot leave them waiting for an answer.
    outbox::send_to_all(app, draft, &joining::declined(&app.settings, draft)).await?;
    if app.store.take::<Newcomer>(&newcomer.id).await?.is_some() {
        let email = draft.email().map_or("", Email::as_str);
        admin.did(app, Action::UserDeclined, None, email).await;
    }
    Ok(())
}

/// Stores the verdict, unless another admin has given the opposite one.
async fn decide(app: &App, who: &str, verdict: Verdict) -> Result<Newcomer> {
    let found = match Email::parse(who) {
        Ok(email) => waiting::by_email(app, &email).await?,
        Err(_) => app.store.get::<Newcomer>(who).await?,
    };
    let newcomer = found.ok_or(Error::unknown(NOT_WAITING))?;
    // A crash can leave someone on the list whose account was made.
    if let Some(email) = newcomer.applicant.draft.email()
        && users::by_email(app, email).await?.is_some()
    {
        waiting::forget(app, email).await?;
        return Err(Error::refused(message!("This address already has an account.")));
    }

    let decide = |newcomer: &mut Newcomer| {
        if *newcomer.verdict.get_or_insert(verdict) != verdict {
            return Err(Error::refused(message!(
                "Another administrator has just decided otherwise."
            )));
        }
        Ok(())
    };
    app.store.try_update(&newcomer.id, decide).await?.ok_or(Error::unknown(NOT_WAITING))
}
