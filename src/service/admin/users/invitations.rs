//! Invites people who have an account and have never signed in: one of them, or all.
//!
//! The link is only ever mailed, so no admin or API key gets to see it.

use serde::Serialize;
use utoipa::ToSchema;

use super::new_user::NewUser;
use super::{change, find};
use crate::model::admin::api_key::Scope;
use crate::model::base::mail::Topic;
use crate::model::base::task::{Task, Work};
use crate::model::message::message;
use crate::model::problems::Problems;
use crate::model::time::{DAY, Timestamp};
use crate::model::users::User;
use crate::model::users::event::{Author, Change, Quiet};
use crate::model::users::invitation::Greeting;
use crate::service::admin::views::UserView;
use crate::service::base::admin::Admin;
use crate::service::base::{outbox, role_index};
use crate::service::users::{self, invitations};
use crate::service::{App, Error, Result};
use crate::store::records::OWNER;

/// Two requests at once make one task.
const TASK_ID: &str = "invite-all";

#[derive(Default, Serialize, ToSchema)]
#[schema(as = InvitationCounts)]
pub struct Counts {
    pub never_signed_in: u64,
    /// Leaves out those who were invited in the last 24 hours, or whose invitation waits to be sent.
    pub to_invite: u64,
}

/// Makes the account and invites its owner, or invites them again if it is there already.
pub async fn new_or_again(app: &App, admin: &Admin, new: NewUser) -> Result<UserView> {
    admin.require(Scope::UsersWrite)?;
    let Some(user) = users::find(app, &new.email).await? else {
        return super::add(app, admin, new).await;
    };
    user.invitation_address().map_err(|why_not| Error::taken("email", why_not))?;
    if !has_all_of(app, &user, &new).await? {
        let problem = message!(
            "This address already has an account, {username}, with other names, roles or attributes. Change that account, or leave those out to invite it as it is.",
            username = user.username
        );
        return Err(Error::taken("email", problem));
    }
    again(app, admin, &user.id, &new.greeting).await
}

/// Whether the account is already as the admin describes it.
async fn has_all_of(app: &App, user: &User, new: &NewUser) -> Result<bool> {
    let role_index = role_index::current(app).await?;
    let has_role =
        |name: &String| role_index.role_named(name).is_ok_and(|role| user.has_grant(&role.id));
    let has_attribute = |(name, value): &(String, String)| {
        user.attributes.iter().any(|own| own.name == *name && own.value == value.trim())
    };
    let names = [
        (new.profile.firstname.trim(), &user.firstname),
        (new.profile.lastname.trim(), &user.lastname),
        (new.profile.username.trim(), &user.username),
    ];
    Ok(new.roles.iter().all(has_role)
        && new.attributes.iter().all(has_attribute)
        && names.iter().all(|(typed, own)| typed.is_empty() || typed == own))
}

/// Earlier links keep working, since people open whichever mail they find first.
pub async fn again(app: &App, admin: &Admin, name: &str, greeting: &Greeting) -> Result<UserView> {
    admin.require(Scope::UsersWrite)?;
    let user = find(app, name).await?;
    let email = user.invitation_address().map_err(Error::refused)?;
    let greeting = checked(greeting)?;
    invitations::limit(email).spend(app).await?;

    let invite = |user: &mut User| {
        user.invitation_address().map_err(Error::refused)?;
        Ok(user.invite(greeting.clone(), app.now()))
    };
    change(app, admin, &user, invite).await.map(UserView::of)
}

pub(super) fn checked(greeting: &Greeting) -> Result<Greeting> {
    let mut problems = Problems::default();
    let greeting = greeting.checked(&mut problems);
    problems.into_result()?;
    Ok(greeting)
}

/// Reads every user.
pub async fn count(app: &App, admin: &Admin) -> Result<Counts> {
    admin.require(Scope::UsersRead)?;
    let now = app.now();
    let mut counts = Counts::default();
    let mut all = app.store.scan::<User>(None);
    while let Some(user) = all.next().await? {
        if user.invitation_address().is_ok() {
            counts.never_signed_in += 1;
        }
        if is_due(&user, now) && !has_waiting_invitation(app, &user).await? {
            counts.to_invite += 1;
        }
    }
    Ok(counts)
}

/// Leaves it to a worker to invite everyone whom `count` counts. `agreed` is the number that the
/// admin has seen, and no more than that are mailed.
pub async fn all(app: &App, admin: &Admin, agreed: u64, greeting: &Greeting) -> Result<Counts> {
    admin.require(Scope::UsersWrite)?;
    let greeting = checked(greeting)?;
    let asked_at = app.now();
    let counts = count(app, admin).await?;
    if counts.to_invite == 0 {
        return Err(Error::refused(message!(
            "There is nobody to invite. Everyone has signed in, or has a recent invitation."
        )));
    }
    if counts.to_invite > agreed {
        return Err(Error::refused(message!(
            "Nothing was sent, since the number of people to invite is now {count}. Check it, and send again.",
            count = counts.to_invite
        )));
    }
    if app.store.get::<Task>(TASK_ID).await?.is_some() {
        return Err(Error::refused(message!(
            "Invitations to everyone are being written already. Look again in a few minutes."
        )));
    }

    let work = Work::InviteAll { author: admin.author(), greeting, asked_at };
    outbox::enqueue_once(app, TASK_ID.into(), work).await?;
    Ok(counts)
}

/// The worker's part. Each write checks again that the user is due, so a second run mails nobody twice.
pub(in crate::service) async fn carry_out(
    app: &App,
    author: &Author,
    greeting: &Greeting,
    asked_at: Timestamp,
) -> Result<()> {
    let invite = |user: &mut User| {
        if !is_due(user, asked_at) {
            return Ok(Change::Quiet(Quiet::Nothing));
        }
        Ok(user.invite(greeting.clone(), app.now()))
    };
    let mut all = app.store.scan::<User>(None);
    while let Some(user) = all.next().await? {
        if is_due(&user, asked_at) && !has_waiting_invitation(app, &user).await? {
            users::change(app, &user.id, author, invite).await?;
        }
    }
    Ok(())
}

pub(super) fn is_due(user: &User, asked_at: Timestamp) -> bool {
    user.invitation_address().is_ok()
        && user.created_at <= asked_at
        && user.invited_at.is_none_or(|last| last + DAY <= asked_at)
}

pub(super) async fn has_waiting_invitation(app: &App, user: &User) -> Result<bool> {
    if user.invited_at.is_none() {
        return Ok(false);
    }
    let tasks = app.store.find_all::<Task>(OWNER, &user.id).await?;
    Ok(tasks.iter().filter_map(Task::mail).any(|mail| mail.topic == Topic::Invitation))
}
