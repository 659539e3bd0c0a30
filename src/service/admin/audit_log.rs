//! Searching the audit log.

use crate::crypto::secret;
use crate::model::admin::api_key::Scope;
use crate::model::base::audit::Event;
use crate::model::id::UserId;
use crate::model::message::message;
use crate::model::time::{DAY, Timestamp};
use crate::service::base::admin::Admin;
use crate::service::base::audit::EventView;
use crate::service::base::paging::{Cursor, Listing, list_any};
use crate::service::{App, Error, Result, users};
use crate::store::Query;
use crate::store::records::{ACTION, OWNER};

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

fn end_of_day(field: &str, typed: &str) -> Result<Option<Timestamp>> {
    let day =
        (!typed.is_empty()).then(|| Timestamp::end_of_day(typed).map(|last| Timestamp(last.0 + 1)));
    day.map(|day| day.ok_or_else(|| Error::invalid(field, message!("Enter a date as YYYY-MM-DD."))))
        .transpose()
}

/// Newest first.
pub async fn search(
    app: &App,
    admin: &Admin,
    search: &Search,
    cursor: &Cursor,
) -> Result<Listing<EventView>> {
    admin.require(Scope::AuditRead)?;
    let (user, action, text) =
        (search.user.trim(), search.action.trim(), search.text.trim().to_lowercase());
    let keys = if !user.is_empty() {
        // A deleted user is still found by id.
        let ids = match users::find(app, user).await? {
            Some(found) => found.all_ids().map(UserId::to_string).collect(),
            None => vec![user.to_owned()],
        };
        ids.into_iter().map(|id| Some((OWNER, id))).collect()
    } else {
        let is_whole = action.split_once('.').is_some_and(|(_, verb)| !verb.is_empty());
        vec![is_whole.then(|| (ACTION, action.to_owned()))]
    };
    let (from, to) =
        (end_of_day("from", &search.from)?.map(|end| end - DAY), end_of_day("to", &search.to)?);
    let query = |key| Query {
        key,
        descending: true,
        after: to.map(secret::first_id_at),
        ..Query::default()
    };
    let mut is_past_start = false;
    let pick = |event: Event| {
        is_past_start = from.is_some_and(|from| event.at < from);
        let says = [&event.detail, &event.by.name, &event.by.address]
            .iter()
            .any(|field| field.to_lowercase().contains(&text));
        // Those past the start fill the page, which ends the walk, and are dropped below.
        (is_past_start || (says && event.action.starts_with(action))).then(|| EventView::of(event))
    };
    let mut listing = list_any(app, keys.into_iter().map(query).collect(), cursor, pick).await?;
    listing.items.retain(|event| from.is_none_or(|from| event.at.0 >= from));
    Ok(Listing { next: listing.next.filter(|_| !is_past_start), ..listing })
}
