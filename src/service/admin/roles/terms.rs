//! Lists a role's grants with their days, and renews several at once, for the API and the command line.

use serde::Serialize;
use utoipa::ToSchema;

use super::named;
use crate::model::admin::api_key::Scope;
use crate::model::club::name_list::MAX_AT_ONCE;
use crate::model::message::message;
use crate::model::users::User;
use crate::service::admin::users::find;
use crate::service::admin::views::TermView;
use crate::service::base::admin::Admin;
use crate::service::base::paging::{Cursor, Listing, list};
use crate::service::club::holders;
use crate::service::club::manager::Manager;
use crate::service::{App, Error, Result};
use crate::store::Query;
use crate::store::records::GRANT;

#[derive(Serialize, ToSchema)]
pub struct Grantee {
    pub id: String,
    pub username: String,
    /// Whether one of the terms is running.
    pub running: bool,
    /// The earliest first. There are several only where a gap lies between them.
    pub terms: Vec<TermView>,
}

/// Lists everyone who was granted the role, also for a term that has ended or not yet begun.
pub async fn grantees(
    app: &App,
    admin: &Admin,
    name: &str,
    cursor: &Cursor,
) -> Result<Listing<Grantee>> {
    admin.require(Scope::RolesRead)?;
    admin.require(Scope::UsersRead)?;
    let role = named(app, name).await?;
    let query = Query { key: Some((GRANT, role.id.to_string())), ..Query::default() };
    let view = |user: User| {
        Some(Grantee {
            id: user.id.to_string(),
            username: user.username.clone(),
            running: user.terms(&role.id).any(|term| term.holds(app.now())),
            terms: user.terms(&role.id).map(|term| TermView::of(app, term)).collect(),
        })
    };
    list(app, query, cursor, view).await
}

pub async fn renew(
    app: &App,
    admin: &Admin,
    name: &str,
    users: &[String],
    until: &str,
) -> Result<()> {
    admin.require(Scope::RolesWrite)?;
    let role = named(app, name).await?;
    let manager = Manager::as_admin(app, admin, &role.id).await?;
    if !(1..=MAX_AT_ONCE).contains(&users.len()) {
        return Err(Error::refused(message!("Name from 1 to {max} users.", max = MAX_AT_ONCE)));
    }

    let mut ids = Vec::new();
    for typed in users {
        let user = find(app, typed).await?;
        if !user.has_grant(&role.id) {
            return Err(Error::unknown(message!(
                "{username} was not granted {role}.",
                username = user.username,
                role = role.name
            )));
        }
        if !ids.contains(&user.id) {
            ids.push(user.id);
        }
    }
    holders::renew(app, &manager, &ids, until).await
}
