//! What admins do to users: find, rename, disable and delete them. `new_user.rs` adds one,
//! `invitations.rs` invites those who have never signed in, and `ways_in.rs` changes how one signs in.
//! `filter.rs`, `matches.rs` and `table.rs` make the members table, and `bulk/` changes many at once.

pub mod bulk;
pub mod filter;
pub mod invitations;
pub(super) mod matches;
pub mod new_user;
pub mod table;
pub mod ways_in;

use self::filter::Filter;
use self::matches::{Matches, Order};
use super::import::unverified;
use super::users::new_user::NewUser;
use super::views::UserView;
use crate::model::admin::api_key::Scope;
use crate::model::base::audit_action::Action;
use crate::model::message::message;
use crate::model::problems::Problems;
use crate::model::sessions::Session;
use crate::model::switch::Switch;
use crate::model::users::event::{Change, Quiet};
use crate::model::users::{Attribute, User, username};
use crate::service::account::{deletion, password, picture};
use crate::service::base::admin::{Admin, Operator};
use crate::service::base::paging::{Cursor, Listing};
use crate::service::sign_in::password_reset;
use crate::service::users::usernames::{self, Chooser};
use crate::service::users::{self, attributes, last_admin};
use crate::service::{App, Error, Result};
use crate::store::records::OWNER;

pub(super) async fn find(app: &App, name: &str) -> Result<User> {
    if let Some(user) = users::find(app, name).await? {
        return Ok(user);
    }
    Err(Error::unknown(if unverified::is_waiting(app, name).await? {
        message!(
            "No user has the address “{name}” yet: it was imported, and waits to be verified. To stop that, run: lanyard user delete {name}",
            name
        )
    } else {
        message!("No user has the id, username or address “{name}”.", name)
    }))
}

/// Lists the users that match, newest first.
pub async fn search(
    app: &App,
    admin: &Admin,
    filter: &Filter,
    cursor: &Cursor,
) -> Result<Listing<UserView>> {
    list(app, admin, filter, Order::NewestFirst, cursor).await
}

pub(super) async fn list(
    app: &App,
    admin: &Admin,
    filter: &Filter,
    order: Order,
    cursor: &Cursor,
) -> Result<Listing<UserView>> {
    let matches = Matches::of(app, admin, filter, order).await?;
    let Listing { items, next } = matches.page(app, cursor, matches::PATIENCE).await?;
    Ok(Listing { items: items.into_iter().map(UserView::of).collect(), next })
}

pub async fn get(app: &App, admin: &Admin, name: &str) -> Result<UserView> {
    admin.require(Scope::UsersRead)?;
    find(app, name).await.map(UserView::of)
}

pub async fn count_sessions(app: &App, admin: &Admin, id: &str) -> Result<usize> {
    admin.require(Scope::UsersRead)?;
    Ok(app.store.find_all::<Session>(OWNER, id).await?.len())
}

pub async fn add(app: &App, admin: &Admin, new: NewUser) -> Result<UserView> {
    admin.require(Scope::UsersWrite)?;
    if !new.roles.is_empty() {
        admin.require(Scope::RolesWrite)?;
    }
    new_user::add(app, admin, new).await.map(UserView::of)
}

/// An admin may give a reserved username. The old one stays the user's to take back.
pub async fn rename(app: &App, admin: &Admin, name: &str, new: &str) -> Result<UserView> {
    admin.require(Scope::UsersWrite)?;
    let before = find(app, name).await?;
    let new = new.trim();
    if app.settings.login.is_reserved_username(new) {
        // Some sites make an admin of whoever has such a name.
        admin.require(Scope::RolesWrite)?;
    }
    let mut problems = Problems::default();
    let valid = problems.check("username", username::check(new));
    usernames::check(app, new, Some(&before.id), Chooser::Admin, &mut problems).await?;
    problems.finish(valid)?;
    usernames::retire(app, &before, &before.id).await?;
    let rename = |user: &mut User| {
        usernames::require_unchanged(user, &before)?;
        user.username_approved = true;
        if user.username == new {
            return Ok(Change::Quiet(Quiet::UsernameApproved));
        }
        user.username = new.to_owned();
        Ok(Change::ProfileChanged { name: user.name(), username: user.username.clone() })
    };
    change(app, admin, &before, rename).await.map(UserView::of)
}

/// Changes a user on an admin's word, unless the account is being merged.
async fn change(
    app: &App,
    admin: &Admin,
    user: &User,
    edit: impl Fn(&mut User) -> Result<Change>,
) -> Result<User> {
    let guarded = |user: &mut User| {
        users::require_unmerged(user)?;
        edit(user)
    };
    users::change(app, &user.id, &admin.author(), guarded).await?.ok_or(Error::NotFound)
}

/// Like `change`, for an edit that could take away the user's admin role or their last way in.
async fn change_keeping_an_admin(
    app: &App,
    admin: &Admin,
    user: &User,
    edit: impl Fn(&mut User) -> Result<Change>,
) -> Result<User> {
    let effect = |user: &mut User| drop(edit(user));
    let save = change(app, admin, user, &edit);
    last_admin::keeping_one(app, admin.asker(), user, effect, save).await
}

/// Replaces all the attributes that an admin or an import set.
pub async fn set_attributes(
    app: &App,
    admin: &Admin,
    name: &str,
    pairs: Vec<(String, String)>,
) -> Result<UserView> {
    admin.require(Scope::UsersWrite)?;
    let user = find(app, name).await?;
    let attributes =
        Attribute::checked(pairs).map_err(|cause| Error::invalid("attributes", cause))?;
    attributes::note(app, &attributes).await?;
    let set = |user: &mut User| {
        user.attributes.clone_from(&attributes);
        Ok(Change::AttributesSet { attributes: attributes.clone() })
    };
    change_keeping_an_admin(app, admin, &user, set).await.map(UserView::of)
}

pub async fn remove_picture(app: &App, admin: &Admin, name: &str) -> Result<()> {
    admin.require(Scope::UsersWrite)?;
    let user = find(app, name).await?;
    picture::remove_as(app, &admin.author(), &user.id).await
}

/// Disabling ends every session and mailed link for good.
pub async fn set_disabled(
    app: &App,
    admin: &Admin,
    name: &str,
    disabled: Switch,
) -> Result<UserView> {
    let disabled = disabled.is_on();
    admin.require(Scope::UsersWrite)?;
    let user = find(app, name).await?;
    // This may find its work done already, so the read must outlast a failover.
    let user: User = app.store.get_settled(&user.id).await?.ok_or(Error::NotFound)?;
    let was_frozen = user.frozen_by.is_some();
    // To a program that keeps accounts in step with a list, a frozen one only looks disabled.
    let is_unrepaired = user.frozen_by.as_ref().is_some_and(|email| !user.emails.contains(email));
    if admin.is_program() && is_unrepaired {
        if disabled {
            return Ok(UserView::of(user));
        }
        return Err(Error::refused(message!(
            "This account was frozen as stolen. Give it back the address in frozen_by, or enable it in the console."
        )));
    }
    if user.disabled == disabled && user.merging.is_none() && !was_frozen {
        return Ok(UserView::of(user));
    }
    let set = |user: &mut User| {
        user.disabled = disabled;
        let was_frozen = user.frozen_by.take().is_some();
        Ok(if disabled { Change::Disabled { was_frozen } } else { Change::Enabled { was_frozen } })
    };
    change_keeping_an_admin(app, admin, &user, set).await.map(UserView::of)
}

pub async fn sign_out(app: &App, admin: &Admin, name: &str) -> Result<()> {
    admin.require(Scope::UsersWrite)?;
    let user = find(app, name).await?;
    let sign_out = |_: &mut User| Ok(Change::SignedOutEverywhere);
    users::change(app, &user.id, &admin.author(), sign_out).await?.ok_or(Error::NotFound)?;
    Ok(())
}

/// Their sites stay, for an admin to transfer. An address also names an imported user who has yet to
/// verify it.
pub async fn delete(app: &App, admin: &Admin, name: &str) -> Result<()> {
    admin.require(Scope::UsersWrite)?;
    if users::find(app, name).await?.is_none() && unverified::delete(app, admin, name).await? {
        return Ok(());
    }
    let user = find(app, name).await?;
    deletion::delete_as_admin(app, admin, &user).await
}

/// For the command line only: it opens anyone's account.
pub async fn reset_link(app: &App, operator: &Operator, name: &str) -> Result<String> {
    password::require_enabled(app)?;
    let user = find(app, name).await?;
    let email = user
        .email()
        .filter(|_| !user.disabled)
        .ok_or_else(|| Error::refused(message!("This user is disabled, or has no address.")))?;
    operator.as_admin().did(app, Action::PasswordLinkMade, Some(&user.id), "").await;
    password_reset::link_for_operator(app, operator, email, &user).await
}

/// For a lost phone. The user is signed out, and their first step alone lets them in again.
pub async fn reset_second_step(app: &App, admin: &Admin, name: &str) -> Result<()> {
    admin.require(Scope::UsersWrite)?;
    let user = find(app, name).await?;
    let clear = |user: &mut User| {
        user.second_step = Default::default();
        Ok(Change::SecondStepReset)
    };
    // A passkey may be the last admin's only way in.
    change_keeping_an_admin(app, admin, &user, clear).await?;
    Ok(())
}
