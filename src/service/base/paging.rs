use serde::Serialize;

use crate::model::message::message;
use crate::service::{App, Error, Result};
use crate::store::{Query, Record};

pub(in crate::service) const MAX_LIMIT: usize = 500;

/// For one page. If it is not full by then, `next` goes on from there.
const MAX_EXAMINED: usize = 200_000;

#[derive(Clone)]
pub struct Cursor {
    pub after: Option<String>,
    pub limit: usize,
}

impl Cursor {
    pub fn parse(after: &str, limit: &str) -> Result<Self> {
        let limit = if limit.is_empty() { Some(50) } else { limit.parse().ok() };
        let limit = limit.filter(|limit| (1..=MAX_LIMIT).contains(limit));
        Ok(Self {
            after: (!after.is_empty()).then(|| after.to_owned()),
            limit: limit.ok_or_else(|| {
                Error::invalid(
                    "limit",
                    message!("The limit is a number from 1 to {max_limit}.", max_limit = MAX_LIMIT),
                )
            })?,
        })
    }
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct Listing<T> {
    pub items: Vec<T>,
    /// Pass it as `after` for the next page. Null on the last one.
    pub next: Option<String>,
}

/// One page of the records that `pick` accepts.
pub(in crate::service) async fn list<T: Record, V>(
    app: &App,
    query: Query,
    cursor: &Cursor,
    pick: impl FnMut(T) -> Option<V>,
) -> Result<Listing<V>> {
    list_any(app, vec![query], cursor, pick).await
}

/// The same, of the records that any of the queries selects. All must run in one direction.
pub(in crate::service) async fn list_any<T: Record, V>(
    app: &App,
    queries: Vec<Query>,
    cursor: &Cursor,
    mut pick: impl FnMut(T) -> Option<V>,
) -> Result<Listing<V>> {
    let resumed =
        |query: Query| Query { after: cursor.after.clone().or(query.after.clone()), ..query };
    let mut records = app.store.walk_any::<T>(queries.into_iter().map(resumed).collect());
    let mut listing = Listing { items: Vec::new(), next: None };
    for _ in 0..MAX_EXAMINED {
        let Some(record) = records.next().await? else {
            return Ok(Listing { next: None, ..listing });
        };
        let id = record.id().to_owned();
        match pick(record) {
            Some(_) if listing.items.len() == cursor.limit => break,
            picked => listing.items.extend(picked),
        }
        listing.next = Some(id);
    }
    Ok(listing)
}
