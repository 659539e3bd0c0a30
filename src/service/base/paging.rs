//! Cuts a long list of records into pages, for the console, the API and the command line.

use serde::Serialize;

use crate::model::message::message;
use crate::service::{App, Error, Result};
use crate::store::{Query, Record};

pub(in crate::service) const MAX_LIMIT: usize = 500;

const DEFAULT_LIMIT: usize = 50;

/// How many records are read for one page. If the page is not full by then, it is returned as it
/// is, and the next one goes on from there.
const MAX_EXAMINED: usize = 200_000;

/// Which page is wanted.
#[derive(Clone)]
pub struct Cursor {
    /// The id of the last record that the page before it covered.
    pub after: Option<String>,
    pub limit: usize,
}

impl Cursor {
    /// Reads the two values as they were typed. Either may be empty.
    pub fn parse(after: &str, limit: &str) -> Result<Self> {
        let limit = if limit.is_empty() { Some(DEFAULT_LIMIT) } else { limit.parse().ok() };
        let Some(limit) = limit.filter(|limit| (1..=MAX_LIMIT).contains(limit)) else {
            let problem = message!("The limit is a number from 1 to {max}.", max = MAX_LIMIT);
            return Err(Error::invalid("limit", problem));
        };

        let after = if after.is_empty() { None } else { Some(after.to_owned()) };
        Ok(Self { after, limit })
    }
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct Listing<T> {
    pub items: Vec<T>,
    /// Pass it as `after` for the next page. Null on the last one.
    pub next: Option<String>,
}

/// Returns one page of the records that the query selects and `pick` accepts.
pub(in crate::service) async fn list<T: Record, V>(
    app: &App,
    query: Query,
    cursor: &Cursor,
    pick: impl FnMut(T) -> Option<V>,
) -> Result<Listing<V>> {
    list_any(app, vec![query], cursor, pick).await
}

/// Like `list`, for the records that any of the queries selects. The queries must all run in the
/// same direction.
pub(in crate::service) async fn list_any<T: Record, V>(
    app: &App,
    queries: Vec<Query>,
    cursor: &Cursor,
    mut pick: impl FnMut(T) -> Option<V>,
) -> Result<Listing<V>> {
    let resume = |query: Query| {
        let after = cursor.after.clone().or(query.after);
        Query { after, ..query }
    };
    let queries = queries.into_iter().map(resume).collect();
    let mut records = app.store.walk_any::<T>(queries);

    let mut items = Vec::new();
    let mut last_id = None;
    for _ in 0..MAX_EXAMINED {
        let Some(record) = records.next().await? else {
            return Ok(Listing { items, next: None });
        };
        let id = record.id().to_owned();
        if let Some(item) = pick(record) {
            if items.len() == cursor.limit {
                // This item shows that there is another page, and will be the first on it.
                break;
            }
            items.push(item);
        }
        last_id = Some(id);
    }
    Ok(Listing { items, next: last_id })
}
