//! Shows admins the join links and who used them, and revokes one.

use serde::Serialize;
use utoipa::ToSchema;

use crate::model::admin::api_key::Scope;
use crate::model::base::audit::Agent;
use crate::model::base::audit_action::Action;
use crate::model::message::message;
use crate::model::sign_in::join_link::{self, Fault, JoinLink};
use crate::model::users::User;
use crate::service::base::admin::Admin;
use crate::service::base::api_time::Time;
use crate::service::base::paging::{self, Cursor, Listing};
use crate::service::base::role_index;
use crate::service::sign_in::joining::link;
use crate::service::{App, Error, Result, users};
use crate::store::Query;

#[derive(Serialize, ToSchema)]
#[schema(as = JoinLink)]
pub struct LinkView {
    pub id: String,
    pub name: String,
    /// Null unless the link is open, and the caller has the scopes to make one like it.
    pub url: Option<String>,
    /// `open`, `expired`, `used_up`, `revoked`, `maker_is_no_admin`, `key_has_ended`,
    /// `gives_admin_power` or `makes_managers`.
    pub status: &'static str,
    pub roles: Vec<String>,
    pub roles_until: Option<Time>,
    /// When the link ends, which is at the latest when its roles do.
    pub until: Option<Time>,
    pub max_uses: Option<usize>,
    pub used: usize,
    /// A username, or a description such as "command line".
    pub made_by: String,
    pub created_at: Time,
    #[serde(skip)]
    pub role_titles: Vec<String>,
    #[serde(skip)]
    pub fault: Option<Fault>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = JoinLinkUse)]
pub struct UseView {
    pub user_id: String,
    /// Null if the user has been deleted.
    pub username: Option<String>,
    pub name: Option<String>,
    pub at: Time,
}

/// Whoever can read a link can use it, so reading its address needs these scopes too.
pub(super) fn require_maker(admin: &Admin, gives_roles: bool) -> Result<()> {
    admin.require(Scope::UsersWrite)?;
    if gives_roles {
        admin.require(Scope::RolesWrite)?;
    }
    Ok(())
}

pub(super) async fn view(app: &App, admin: &Admin, link: &JoinLink) -> Result<LinkView> {
    let role_index = role_index::current(app).await?;
    let roles: Vec<_> = link::roles(&role_index, link).collect();
    let fault = link::fault(app, link).await?;
    let shows_url = fault.is_none() && require_maker(admin, !link.role_ids.is_empty()).is_ok();
    Ok(LinkView {
        id: link.id.clone(),
        name: link.name.clone(),
        url: if shows_url { Some(url(app, link)?) } else { None },
        status: status(fault),
        roles: roles.iter().map(|role| role.name.clone()).collect(),
        roles_until: link.roles_until.map(Time),
        until: link.last_second().map(Time),
        max_uses: link.max_uses,
        used: link.uses.len(),
        made_by: maker(app, link).await?,
        created_at: Time(link.created_at),
        role_titles: roles.iter().map(|role| role_index.title(role).to_owned()).collect(),
        fault,
    })
}

fn url(app: &App, link: &JoinLink) -> Result<String> {
    let secret = app.keys.sealer.open(&link.id, &link.sealed_secret)?;
    Ok(app.settings.home.url(&join_link::path(&String::from_utf8_lossy(&secret))))
}

fn status(fault: Option<Fault>) -> &'static str {
    match fault {
        None => "open",
        Some(Fault::Revoked | Fault::Unknown) => "revoked",
        Some(Fault::Expired) => "expired",
        Some(Fault::UsedUp) => "used_up",
        Some(Fault::MakerIsNoAdmin) => "maker_is_no_admin",
        Some(Fault::KeyHasEnded) => "key_has_ended",
        Some(Fault::GivesAdminPower) => "gives_admin_power",
        Some(Fault::MakesManagers) => "makes_managers",
    }
}

async fn maker(app: &App, link: &JoinLink) -> Result<String> {
    if let Some(key) = &link.made_with {
        return Ok(message!("API key “{name}”", name = key.name).to_string());
    }
    let Some(id) = &link.made_by else { return Ok(Agent::command_line().name) };
    Ok(match users::by_any_id(app, id).await? {
        Some(user) => user.username,
        None => message!("a deleted user").to_string(),
    })
}

fn unknown(id: &str) -> Error {
    Error::unknown(message!("No join link has the id “{id}”.", id))
}

async fn find(app: &App, id: &str) -> Result<JoinLink> {
    app.store.get(id).await?.ok_or_else(|| unknown(id))
}

/// Lists the links, newest first.
pub async fn all(app: &App, admin: &Admin, cursor: &Cursor) -> Result<Listing<LinkView>> {
    admin.require(Scope::UsersRead)?;
    let query = Query { descending: true, ..Query::default() };
    let links = paging::list(app, query, cursor, Some::<JoinLink>).await?;
    let mut items = Vec::new();
    for link in &links.items {
        items.push(view(app, admin, link).await?);
    }
    Ok(Listing { items, next: links.next })
}

pub async fn get(app: &App, admin: &Admin, id: &str) -> Result<LinkView> {
    admin.require(Scope::UsersRead)?;
    view(app, admin, &find(app, id).await?).await
}

/// Lists who used the link, in the order in which they did.
pub async fn uses(app: &App, admin: &Admin, id: &str, cursor: &Cursor) -> Result<Listing<UseView>> {
    admin.require(Scope::UsersRead)?;
    let link = find(app, id).await?;
    let Ok(skipped) = cursor.after.as_deref().map_or(Ok(0), str::parse::<usize>) else {
        return Err(Error::invalid("after", message!("Pass the “next” of the page before.")));
    };

    let mut items = Vec::new();
    for used in link.uses.iter().skip(skipped).take(cursor.limit) {
        let user = users::by_any_id(app, &used.user_id).await?;
        items.push(UseView {
            user_id: user.as_ref().map_or(&used.user_id, |user| &user.id).to_string(),
            name: user.as_ref().map(|user| user.name()),
            username: user.map(|user| user.username),
            at: Time(used.at),
        });
    }
    let listed = skipped + items.len();
    Ok(Listing { items, next: (listed < link.uses.len()).then(|| listed.to_string()) })
}

/// Those who have used the link keep their accounts and roles.
pub async fn revoke(app: &App, admin: &Admin, id: &str) -> Result<()> {
    admin.require(Scope::UsersWrite)?;
    let mut is_news = false;
    let revoke = |link: &mut JoinLink| {
        is_news = link.revoked_at.is_none();
        link.revoked_at.get_or_insert(app.now());
    };
    let link = app.store.update(id, revoke).await?.ok_or_else(|| unknown(id))?;
    if is_news {
        admin.did(app, Action::JoinLinkRevoked, None, &link.name).await;
    }
    Ok(())
}

/// For an account that was stolen. Its links would work again once it is given back, and the thief
/// may have made some.
pub(in crate::service) async fn revoke_all_of(app: &App, maker: &User) -> Result<()> {
    let mut links = app.store.scan::<JoinLink>(None);
    while let Some(link) = links.next().await? {
        if link.made_by.is_some_and(|id| maker.has_id(&id)) {
            let revoke =
                |link: &mut JoinLink| link.revoked_at = link.revoked_at.or(Some(app.now()));
            app.store.update(&link.id, revoke).await?;
        }
    }
    Ok(())
}
