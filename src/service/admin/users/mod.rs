pub mod new_user;
pub mod ways_in;

use super::users::new_user::NewUser;
use super::views::UserView;
use crate::mail::wording;
use crate::model::admin::api_key::Scope;
use crate::model::base::audit_action::Action;
use crate::model::email::Email;
use crate::model::message::message;
use crate::model::problems::Problems;
use crate::model::sessions::Session;
use crate::model::switch::Switch;
use crate::model::users::search::Search;
use crate::model::users::{Attribute, User, username};
use crate::service::account::{deletion, freeze, password};
use crate::service::base::admin::{Admin, Operator};
use crate::service::base::outbox;
use crate::service::base::paging::{Cursor, Listing, list};
use crate::service::sign_in::password_reset;
use crate::service::users::usernames::{self, Chooser};
use crate::service::users::{self, attributes, last_admin};
use crate::service::{App, Error, Result, sessions};
use crate::store::Query;
use crate::store::records::{OWNER, WORD};

pub(super) async fn find(app: &App, name: &str) -> Result<User> {
    let unknown =
        || Error::unknown(message!("No user has the id, username or address “{name}”.", name));
    users::find(app, name).await?.ok_or_else(unknown)
}

/// Newest first.
pub async fn search(
    app: &App,
    admin: &Admin,
    typed: &str,
    cursor: &Cursor,
) -> Result<Listing<UserView>> {
    admin.require(Scope::UsersRead)?;
    if let Some(user) = users::by_any_id(app, &typed.trim().into()).await? {
        return Ok(Listing { items: vec![UserView::of(user)], next: None });
    }
    let search = Search::new(typed);
    let query = by_word(rarest(app, search.words()).await?);
    list(app, query, cursor, |user: User| search.matches(&user).then(|| UserView::of(user))).await
}

fn by_word(word: Option<&String>) -> Query {
    Query {
        key: word.map(|word| (WORD, word.clone())),
        prefix: true,
        descending: true,
        ..Query::default()
    }
}

/// Judged by a sample of each word's users: the rarest has the fewest, or else reaches furthest back.
async fn rarest<'a>(app: &App, words: &'a [String]) -> Result<Option<&'a String>> {
    let mut samples = Vec::new();
    for word in words.iter().filter(|_| words.len() > 1) {
        let mut users: Vec<User> =
            app.store.page(Query { limit: 200, ..by_word(Some(word)) }).await?;
        samples.push((users.len(), users.pop().map(|user| user.id), word));
    }
    Ok(samples.into_iter().min().map(|(.., word)| word).or(words.first()))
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
    new_user::add(app, admin.agent.clone(), new).await.map(UserView::of)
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
    let apply = |user: &mut User| {
        users::require_unmerged(user)?;
        usernames::require_unchanged(user, &before)?;
        user.username = new.to_owned();
        user.username_approved = true;
        Ok::<_, Error>(())
    };
    let user = app.store.try_update(&before.id, apply).await?.ok_or(Error::NotFound)?;
    if user.username != before.username {
        let detail = format!("{} ({})", user.name(), user.username);
        admin.did(app, Action::ProfileChanged, Some(&user.id), &detail).await;
        let body = format!("An administrator changed your username to {}.", user.username);
        announce(app, &user, &user.emails, "Your username was changed", body).await?;
    }
    Ok(UserView::of(user))
}

/// Tells these addresses what an admin did, unless the user may never have heard of the account.
pub(super) async fn announce(
    app: &App,
    user: &User,
    addresses: &[Email],
    subject: &str,
    body: String,
) -> Result<()> {
    if user.invited {
        return Ok(());
    }
    let letter = wording::admin_notice(&app.settings.home, user, subject, body);
    for address in addresses {
        outbox::send(app, address, &letter).await?;
    }
    Ok(())
}

/// Replaces all that an admin or import set.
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
    let set = |user: &mut User| user.attributes.clone_from(&attributes);
    let guarded = |user: &mut User| users::require_unmerged(user).map(|()| set(user));
    let save = async { app.store.try_update(&user.id, guarded).await?.ok_or(Error::NotFound) };
    let user = last_admin::keeping_one(app, admin.asker(), &user, set, save).await?;
    let detail: Vec<String> = attributes
        .iter()
        .map(|attribute| format!("{}={}", attribute.name, attribute.value))
        .collect();
    admin.did(app, Action::UserAttributesSet, Some(&user.id), &detail.join(", ")).await;
    Ok(UserView::of(user))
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
    let user: User = app.store.get_settled(&user.id).await?.ok_or(Error::NotFound)?;
    let was_frozen = user.frozen_by.is_some();
    // To a program that keeps accounts in step with a list, a frozen one only looks disabled.
    let is_unrepaired = user.frozen_by.as_ref().is_some_and(|email| !user.emails.contains(email));
    match (admin.is_program() && is_unrepaired, disabled) {
        (true, true) => return Ok(UserView::of(user)),
        (true, false) => {
            return Err(Error::refused(message!(
                "This account was frozen as stolen. Give it back the address in frozen_by, or enable it in the console."
            )));
        }
        (false, _) => {}
    }
    if user.disabled == disabled && user.merging.is_none() && !was_frozen {
        return Ok(UserView::of(user));
    }
    let set = |user: &mut User| {
        user.disabled = disabled;
        user.frozen_by = None;
    };
    let save =
        sessions::end_all(app, &user.id, |user| users::require_unmerged(user).map(|()| set(user)));
    let user = last_admin::keeping_one(app, admin.asker(), &user, set, save).await?;
    if was_frozen {
        // The admin has decided whose account it is, so nobody gets to freeze it a second time.
        freeze::withdraw_links(app, &user).await?;
    }
    if was_frozen && !disabled {
        let body = "An administrator has enabled your account again. Sign in with this address. Its old password no longer works.";
        announce(app, &user, &user.emails, "Your account is back", body.into()).await?;
    }
    admin
        .did(
            app,
            if disabled { Action::UserDisabled } else { Action::UserEnabled },
            Some(&user.id),
            "",
        )
        .await;
    Ok(UserView::of(user))
}

pub async fn sign_out(app: &App, admin: &Admin, name: &str) -> Result<()> {
    admin.require(Scope::UsersWrite)?;
    let user = sessions::end_all(app, &find(app, name).await?.id, |_| Ok(())).await?;
    admin.did(app, Action::SessionRevoked, Some(&user.id), "all devices").await;
    Ok(())
}

/// Their sites stay, for an admin to transfer.
pub async fn delete(app: &App, admin: &Admin, name: &str) -> Result<()> {
    admin.require(Scope::UsersWrite)?;
    deletion::remove(app, admin.agent.clone(), admin.asker(), &find(app, name).await?).await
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
    password_reset::reset_link(app, email, Some(&user), "").await
}

/// For a lost phone. The user is signed out, and their first step alone lets them in again.
pub async fn reset_second_step(app: &App, admin: &Admin, name: &str) -> Result<()> {
    admin.require(Scope::UsersWrite)?;
    let user = find(app, name).await?;
    let clear = |user: &mut User| user.second_step = Default::default();
    let save = sessions::end_all(app, &user.id, |user| {
        users::require_unmerged(user).map(|()| clear(user))
    });
    // A passkey may be the last admin's only way in.
    let user = last_admin::keeping_one(app, admin.asker(), &user, clear, save).await?;
    admin.did(app, Action::SecondStepReset, Some(&user.id), "").await;
    let body = "An administrator removed your passkeys, authenticator app and recovery codes. Sign in and set up new ones.";
    outbox::notify(app, &user, "Your two-step sign-in was reset", body).await
}
