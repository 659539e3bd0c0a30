//! What administrators do, from the console, the command line or the API alike.

pub mod api_keys;
pub mod attributes;
pub mod clients;
pub mod events;
pub mod export;
pub mod gone_roles;
pub mod mail;
pub mod roles;
pub mod status;
pub mod users;
pub mod views;
pub mod warnings;
pub mod ways_in;

use serde::Serialize;

use super::last_admin::Asker;
use super::{Actor, App, Error, Result, audit};
use crate::model::api_key;
use crate::model::audit::Agent;
use crate::model::role::Power;
use crate::model::user::User;
use crate::store::{Query, Record};

const MAX_LIMIT: usize = 500;
/// For one page. If it is not full by then, `next` goes on from there.
const MAX_EXAMINED: usize = 200_000;

/// Proof that the caller may administer.
#[derive(Clone)]
pub struct Admin {
    pub(super) agent: Agent,
    /// `None` allows everything.
    scopes: Option<Vec<String>>,
    /// Whether a change that would end the caller's own admin role needs their confirmation.
    asks_first: bool,
}

impl Admin {
    pub fn of(actor: &Actor) -> Result<Self> {
        actor.require(Power::Admin)?;
        Ok(Self { agent: actor.agent(), scopes: None, asks_first: actor.asker().is_some() })
    }

    /// Whoever can run it can read the database and the keys anyway.
    pub fn command_line() -> Self {
        Self { agent: Agent::command_line(), scopes: None, asks_first: false }
    }

    fn is_program(&self) -> bool {
        self.scopes.is_some()
    }

    fn is(&self, user: &User) -> bool {
        self.agent.user_id.as_ref().is_some_and(|id| user.has_id(id))
    }

    fn asker(&self) -> Asker<'_> {
        self.agent.user_id.as_deref().filter(|_| self.asks_first)
    }

    pub fn require(&self, scope: &str) -> Result<()> {
        match &self.scopes {
            Some(scopes) if !api_key::allows(scopes, scope) => {
                Err(Error::forbidden(format!("This API key lacks the scope {scope}.")))
            }
            _ => Ok(()),
        }
    }

    pub(super) async fn did(&self, app: &App, action: &str, user_id: Option<&str>, detail: &str) {
        audit::record(app, self.agent.clone(), action, user_id, detail).await;
    }
}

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
                Error::invalid("limit", format!("The limit is a number from 1 to {MAX_LIMIT}."))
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
pub(super) async fn list<T: Record, V>(
    app: &App,
    query: Query,
    cursor: &Cursor,
    pick: impl FnMut(T) -> Option<V>,
) -> Result<Listing<V>> {
    list_any(app, vec![query], cursor, pick).await
}

/// The same, of the records that any of the queries selects. All must run in one direction.
pub(super) async fn list_any<T: Record, V>(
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
