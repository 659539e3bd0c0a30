//! Finds requests, with all that a page or the API says of them.
//!
//! A request whose user, role or site is gone is found by nothing here, and expires by itself.

use std::collections::HashMap;
use std::sync::Arc;

use serde::Serialize;
use utoipa::ToSchema;

use crate::mail::access_requests::{About, site_in_mail};
use crate::model::admin::api_key::Scope;
use crate::model::base::role_index::{Entry, RoleIndex};
use crate::model::club::access_request::AccessRequest;
use crate::model::id::RoleId;
use crate::model::sites::Site;
use crate::model::sites::role::Role;
use crate::model::users::User;
use crate::service::base::admin::Admin;
use crate::service::base::api_time::Time;
use crate::service::base::paging::{self, Cursor, Listing};
use crate::service::base::role_index;
use crate::service::club::manager;
use crate::service::{Actor, App, Result, users};
use crate::store::Query;
use crate::store::records::{OWNER, WAITING_FOR};

/// The most requests that a page lists. Others follow as these are answered.
pub const MAX_LISTED: usize = 100;

pub struct Summary {
    pub request: AccessRequest,
    /// Managers are shown the name, the username and the picture, and never an address.
    pub asker: User,
    pub role: Role,
    pub role_title: String,
    /// Whether the user holds the role by now, in whatever way.
    pub holds_role: bool,
    entry: Arc<Entry>,
}

impl Summary {
    pub fn site(&self) -> &Site {
        &self.entry.site
    }

    pub fn path(&self) -> String {
        format!("/requests/{}", self.request.id)
    }

    pub(super) fn about(&self, app: &App) -> About<'_> {
        let site = site_in_mail(self.site(), &app.settings.home);
        About { asker: &self.asker, role: &self.role_title, site }
    }

    fn needs_an_answer(&self) -> bool {
        self.request.is_waiting() && !self.holds_role && !self.asker.disabled
    }
}

async fn summarise(
    app: &App,
    role_index: &RoleIndex,
    request: AccessRequest,
) -> Result<Option<Summary>> {
    let Some(role) = role_index.role(&request.role_id) else { return Ok(None) };
    let Some(entry) = role_index.site(&request.site_id) else { return Ok(None) };
    let asker = users::by_any_id(app, &request.user_id).await?;
    let Some(asker) = asker.filter(|asker| !asker.is_being_erased) else { return Ok(None) };

    Ok(Some(Summary {
        holds_role: role_index.holdings(&asker, app.now()).any(|held| held.role.id == role.id),
        role: role.clone(),
        role_title: role_index.title(role).to_owned(),
        entry: entry.clone(),
        request,
        asker,
    }))
}

pub(super) async fn summarise_one(app: &App, request: AccessRequest) -> Result<Option<Summary>> {
    summarise(app, &*role_index::current(app).await?, request).await
}

pub(super) async fn by_id(app: &App, id: &str) -> Result<Option<Summary>> {
    match app.store.get(id).await? {
        Some(request) => summarise_one(app, request).await,
        None => Ok(None),
    }
}

/// Returns the user's own requests, newest first.
pub async fn own(app: &App, actor: &Actor) -> Result<Vec<Summary>> {
    let role_index = role_index::current(app).await?;
    let requests = app.store.find_all::<AccessRequest>(OWNER, &actor.user.id).await?;
    let mut summaries = Vec::new();
    for request in requests.into_iter().rev() {
        summaries.extend(summarise(app, &role_index, request).await?);
    }
    Ok(summaries)
}

/// Returns the requests that wait for this user's answer, oldest first: for one role, or for all.
/// `templates/club/access/parts.html` shows them.
pub async fn waiting(app: &App, actor: &Actor, role_id: Option<&RoleId>) -> Result<Vec<Summary>> {
    let role_index = role_index::current(app).await?;
    let strength = actor.session.strength();
    let mut may_answer: HashMap<RoleId, bool> = HashMap::new();

    let key = role_id.map_or("", RoleId::as_str);
    let mut requests = app.store.scan::<AccessRequest>(Some((WAITING_FOR, key)));
    let mut summaries = Vec::new();
    while summaries.len() < MAX_LISTED
        && let Some(request) = requests.next().await?
    {
        let check = |id: &RoleId| manager::may_manage(app, &role_index, &actor.user, strength, id);
        if *may_answer.entry(request.role_id.clone()).or_insert_with_key(check) {
            let summary = summarise(app, &role_index, request).await?;
            summaries.extend(summary.filter(Summary::needs_an_answer));
        }
    }
    Ok(summaries)
}

/// Returns the name of the person who answered, unless a program did or their account is gone.
pub async fn answered_by(app: &App, summary: &Summary) -> Result<Option<String>> {
    let Some(id) = &summary.request.answered_by else { return Ok(None) };
    Ok(users::by_any_id(app, id).await?.map(|user| user.name()))
}

#[derive(Serialize, ToSchema)]
#[schema(as = AccessRequest)]
pub struct RequestView {
    pub id: String,
    pub user_id: String,
    pub username: String,
    pub name: String,
    pub role: String,
    /// The host of the site that refused the user.
    pub site: String,
    pub note: String,
    pub asked_at: Time,
    pub expires_at: Time,
}

impl RequestView {
    fn of(summary: Summary) -> Self {
        Self {
            site: summary.site().host.clone(),
            name: summary.asker.name(),
            id: summary.request.id,
            user_id: summary.asker.id.into(),
            username: summary.asker.username,
            role: summary.role.name,
            note: summary.request.note,
            asked_at: Time(summary.request.asked_at),
            expires_at: Time(summary.request.expires_at),
        }
    }
}

/// Lists all requests that wait for an answer, oldest first.
pub async fn all_waiting(
    app: &App,
    admin: &Admin,
    cursor: &Cursor,
) -> Result<Listing<RequestView>> {
    admin.require(Scope::RolesRead)?;
    admin.require(Scope::UsersRead)?;
    let query = Query { key: Some((WAITING_FOR, String::new())), ..Query::default() };
    let page: Listing<AccessRequest> = paging::list(app, query, cursor, Some).await?;

    let role_index = role_index::current(app).await?;
    let mut items = Vec::new();
    for request in page.items {
        let summary = summarise(app, &role_index, request).await?;
        items.extend(summary.filter(Summary::needs_an_answer).map(RequestView::of));
    }
    Ok(Listing { items, next: page.next })
}
