//! Searching the audit log.

use crate::crypto::secret;
use crate::model::admin::api_key::Scope;
use crate::model::base::audit::Event;
use crate::model::id::UserId;
use crate::model::message::{Message, message};
use crate::model::time::Timestamp;
use crate::service::base::admin::Admin;
use crate::service::base::audit::EventView;
use crate::service::base::paging::{Cursor, Listing, list_any};
use crate::service::base::role_index;
use crate::service::{App, Error, Result, users};
use crate::store::records::{ACTION, OWNER};
use crate::store::{Index, Query};

/// Whatever is empty does not narrow the search.
#[derive(Clone, Default, clap::Args)]
pub struct Search {
    /// The id, username or address of who acted or was affected
    #[arg(long, default_value = "")]
    pub user: String,
    /// An action such as login.failed, or its start, such as login
    #[arg(long, default_value = "")]
    pub action: String,
    /// Text in the detail, the actor's name or the network address
    #[arg(long, default_value = "")]
    pub text: String,
    /// The first day, as YYYY-MM-DD
    #[arg(long, default_value = "")]
    pub from: String,
    /// The last day
    #[arg(long, default_value = "")]
    pub to: String,
}

/// Reads a typed day with `read`. Returns `None` if nothing was typed.
fn day(
    field: &str,
    typed: &str,
    read: impl Fn(&str) -> Option<Timestamp>,
) -> Result<Option<Timestamp>> {
    if typed.is_empty() {
        return Ok(None);
    }
    let problem = || Error::invalid(field, message!("Enter a date as YYYY-MM-DD."));
    read(typed).map(Some).ok_or_else(problem)
}

/// Returns what to call the user with this id, or `None` if the text is no user's id. Links search
/// by id, which is nothing to show in a field.
pub async fn name_for_id(app: &App, admin: &Admin, typed: &str) -> Result<Option<Message>> {
    admin.require(Scope::AuditRead)?;
    if typed.is_empty() {
        return Ok(None);
    }
    let id = UserId::from(typed);
    if let Some(user) = users::by_any_id(app, &id).await? {
        return Ok(Some(Message::verbatim(user.name())));
    }
    Ok(users::was_deleted(app, &id).await?.then_some(message!("a deleted user")))
}

/// Returns the index keys whose events are worth reading. A key of `None` stands for the whole log.
async fn index_keys(app: &App, user: &str, action: &str) -> Result<Vec<Option<(Index, String)>>> {
    if !user.is_empty() {
        // A deleted user is still found by id.
        let ids = match users::find(app, user).await? {
            Some(found) => found.all_ids().map(UserId::to_string).collect(),
            None => vec![user.to_owned()],
        };
        return Ok(ids.into_iter().map(|id| Some((OWNER, id))).collect());
    }
    let is_whole_action = action.split_once('.').is_some_and(|(_, verb)| !verb.is_empty());
    if is_whole_action {
        return Ok(vec![Some((ACTION, action.to_owned()))]);
    }
    Ok(vec![None])
}

/// Returns the text in lower case, and the stored names of the roles and sites that pages show
/// under a title with that text in it.
async fn spellings(app: &App, text: &str) -> Result<Vec<String>> {
    let text = text.trim().to_lowercase();
    if text.is_empty() {
        return Ok(vec![text]);
    }
    let role_index = role_index::current(app).await?;
    let roles = role_index.club_roles().map(|role| (&role.name, role_index.title(role)));
    let sites = role_index.sites().map(|entry| (&entry.site.host, entry.site.title()));

    let mut spellings = vec![text.clone()];
    for (stored, title) in roles.chain(sites) {
        if stored != title && title.to_lowercase().contains(&text) {
            spellings.push(stored.to_lowercase());
        }
    }
    Ok(spellings)
}

fn mentions(event: &Event, spellings: &[String]) -> bool {
    let fields =
        [&event.detail, &event.by.name, &event.by.address].map(|field| field.to_lowercase());
    fields.iter().any(|field| spellings.iter().any(|text| field.contains(text)))
}

/// Returns the matching events, newest first.
pub async fn search(
    app: &App,
    admin: &Admin,
    search: &Search,
    cursor: &Cursor,
) -> Result<Listing<EventView>> {
    admin.require(Scope::AuditRead)?;
    let action = search.action.trim();
    let spellings = spellings(app, &search.text).await?;
    let keys = index_keys(app, search.user.trim(), action).await?;
    let zone = &app.settings.time_zone;
    let from = day("from", &search.from, |typed| zone.start_of_day(typed))?;
    let to = day("to", &search.to, |typed| zone.end_of_day(typed))?;

    let after = to.map(|last_second| secret::first_id_at(Timestamp(last_second.0 + 1)));
    let query = |key| Query { key, descending: true, after: after.clone(), ..Query::default() };
    let queries = keys.into_iter().map(query).collect();

    // `list_any` reads until it has a full page. So that it does not read the whole log, events that are
    // too old count as matches here, and are dropped below.
    let mut is_too_old = false;
    let pick = |event: Event| {
        is_too_old = from.is_some_and(|from| event.at < from);
        let is_match = mentions(&event, &spellings) && event.action.starts_with(action);
        (is_too_old || is_match).then(|| EventView::of(event))
    };
    let mut listing = list_any(app, queries, cursor, pick).await?;

    listing.items.retain(|event| from.is_none_or(|from| event.at.0 >= from));
    if is_too_old {
        listing.next = None;
    }
    Ok(listing)
}
