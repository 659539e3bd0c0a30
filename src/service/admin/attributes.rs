//! Opening attributes to sites' filters, closing them, and deleting them.

use futures_util::future::try_join_all;
use serde::Serialize;

use crate::model::admin::api_key::Scope;
use crate::model::base::audit_action::Action;
use crate::model::base::one_time_secret::Signup;
use crate::model::id::UserId;
use crate::model::message::message;
use crate::model::users::attribute_name::AttributeName;
use crate::model::users::event::Quiet;
use crate::model::users::{Attribute, User};
use crate::service::base::admin::Admin;
use crate::service::base::role_index;
use crate::service::users::attributes::{self, AttributeView};
use crate::service::users::{self, last_admin};
use crate::service::{App, Error, Result};

/// Enough for many writes to share one sync to disk.
const PARALLEL: usize = 64;

pub async fn all(app: &App, admin: &Admin) -> Result<Vec<AttributeView>> {
    admin.require(Scope::RolesRead)?;
    attributes::all(app).await
}

/// Opens or closes an attribute. Filters that exist keep working either way.
pub async fn set(app: &App, admin: &Admin, wanted: AttributeView) -> Result<AttributeView> {
    admin.require(Scope::RolesWrite)?;
    let AttributeView { name, private } = &wanted;
    require_known(app, name).await?;

    app.store.ensure(&AttributeName { id: name.clone(), private: Some(*private) }).await?;
    app.store.update(name, |record: &mut AttributeName| record.private = Some(*private)).await?;

    let action = if *private { Action::AttributeClosed } else { Action::AttributeOpened };
    admin.did(app, action, None, name).await;
    Ok(wanted)
}

async fn require_known(app: &App, name: &str) -> Result<()> {
    let known = attributes::names(app).await?;
    if !known.iter().any(|known| known == name) {
        let known = known.join(", ");
        return Err(Error::unknown(message!(
            "There is no attribute “{name}”. There are: {known}.",
            name,
            known
        )));
    }
    Ok(())
}

#[derive(Serialize, utoipa::ToSchema)]
#[schema(as = DeletedAttribute)]
pub struct Deleted {
    pub name: String,
    /// How many users had it from an admin or an import.
    pub users: usize,
}

/// Takes the attribute from every user. What a provider says of them stays. If this is cut short,
/// calling it again finishes it.
pub async fn delete(app: &App, admin: &Admin, name: &str) -> Result<Deleted> {
    admin.require(Scope::UsersWrite)?;
    admin.require(Scope::RolesWrite)?;
    require_known(app, name).await?;

    let is_it = |attribute: &Attribute| attribute.name == name;
    let mut holders = Vec::new();
    let mut is_from_provider = false;
    let mut all = app.store.scan::<User>(None);
    while let Some(user) = all.next().await? {
        is_from_provider |=
            user.outside_accounts.iter().any(|account| account.attributes.iter().any(is_it));
        if user.attributes.iter().any(is_it) {
            holders.push(user.id);
        }
    }
    if admin.asks_first {
        return Err(Error::Unsure {
            question: message!("Delete the attribute {name}?", name),
            consequence: message!(
                "It is taken from everyone who has it ({count}), and so is any role that they hold because of it, even yours. This cannot be undone.",
                count = holders.len()
            ),
        });
    }

    last_admin::in_turn(app, Box::pin(take_from_admins(app, name))).await?;
    admin.did(app, Action::AttributeDeleted, None, name).await;
    for some in holders.chunks(PARALLEL) {
        try_join_all(some.iter().map(|id| take_from(app, id, name))).await?;
    }
    take_from_registrations(app, name).await?;

    // While anything still uses the name, so must the choice of whether it is private stay.
    let is_in_filter =
        role_index::current(app).await?.roles().any(|role| role.filter.contains_key(name));
    let is_in_settings = app.settings.attributes.iter().any(|known| known == name);
    if !(is_from_provider || is_in_filter || is_in_settings) {
        app.store.take::<AttributeName>(name).await?;
    }
    Ok(Deleted { name: name.to_owned(), users: holders.len() })
}

fn remove(user: &mut User, name: &str) {
    user.attributes.retain(|attribute| attribute.name != name);
}

async fn take_from(app: &App, id: &UserId, name: &str) -> Result<()> {
    users::change_quietly(app, id, Quiet::AttributeDeleted, |user| remove(user, name)).await?;
    Ok(())
}

/// The admins go first and together, so that a refusal leaves everyone as they were.
async fn take_from_admins(app: &App, name: &str) -> Result<()> {
    let mut admins = last_admin::all(app).await?;
    admins.retain(|user| user.attributes.iter().any(|attribute| attribute.name == name));
    last_admin::check_all(app, &admins, |user| remove(user, name)).await?;
    for user in &admins {
        take_from(app, &user.id, name).await?;
    }
    Ok(())
}

/// An imported account that waits for its address to be verified would bring the attribute back.
async fn take_from_registrations(app: &App, name: &str) -> Result<()> {
    let edit = |signup: &mut Signup| {
        if let Some(user) = &mut signup.imported {
            remove(user, name);
        }
    };
    let mut all = app.store.scan::<Signup>(None);
    while let Some(signup) = all.next().await? {
        if signup.imported.is_some() {
            app.store.update(&signup.id, edit).await?;
        }
    }
    Ok(())
}
