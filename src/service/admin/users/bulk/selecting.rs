//! Stores the ids of the people whom an admin selects.

use std::collections::HashSet;
use std::time::Duration;

use futures_util::future::try_join_all;
use serde::Serialize;
use utoipa::ToSchema;

use crate::model::admin::api_key::Scope;
use crate::model::admin::selection::{Selected, Selection, SelectionPart, Stage};
use crate::model::id::UserId;
use crate::model::message::message;
use crate::model::time::{DAY, HOUR};
use crate::model::users::User;
use crate::service::admin::users::filter::Filter;
use crate::service::admin::users::matches::{Matches, Order};
use crate::service::base::admin::Admin;
use crate::service::base::throttle::Limit;
use crate::service::{App, Error, Result};
use crate::store::Query;
use crate::store::records::SELECTION;

pub(super) const PEOPLE_PER_PART: usize = 100;

const MAX_PEOPLE: usize = 200_000;

const MAX_AN_HOUR: u32 = 300;

const KEPT_FOR: Duration = DAY.saturating_mul(7);

const PARALLEL_WRITES: usize = 16;

pub enum Whom {
    /// Rows of the table. Someone who has been deleted since is left out by the job.
    Ticked(Vec<UserId>),
    /// Ids, usernames or addresses, each of which must be a user's.
    Named(Vec<String>),
    Matching {
        filter: Filter,
        except: Vec<UserId>,
    },
}

#[derive(Serialize, ToSchema)]
#[schema(as = Selection)]
pub struct Summary {
    pub id: String,
    /// How many users it holds.
    pub total: usize,
}

pub async fn select(app: &App, admin: &Admin, whom: Whom) -> Result<Summary> {
    admin.require(Scope::UsersRead)?;
    admin.require(Scope::RolesWrite).or_else(|_| admin.require(Scope::UsersWrite))?;
    Limit::new("selections", &admin.agent.name, MAX_AN_HOUR, HOUR).spend(app).await?;
    let ids = ids_of(app, admin, whom).await?;
    if ids.is_empty() {
        return Err(Error::refused(message!("Nobody is selected, so there is nothing to do.")));
    }

    let selection = Selection {
        id: app.new_id(),
        total: ids.len(),
        job: None,
        is_stopped: false,
        made_at: app.now(),
        expires_at: app.now() + KEPT_FOR,
    };
    let part = |(number, ids): (usize, &[UserId])| SelectionPart {
        id: format!("{}{number:06}", selection.id),
        selection_id: selection.id.clone(),
        people: ids.iter().map(|id| Selected { user_id: id.clone(), left_out: None }).collect(),
        stage: Stage::Waiting,
        expires_at: selection.expires_at,
    };
    let chunks: Vec<_> = ids.chunks(PEOPLE_PER_PART).enumerate().collect();
    for group in chunks.chunks(PARALLEL_WRITES) {
        let parts: Vec<SelectionPart> = group.iter().copied().map(part).collect();
        try_join_all(parts.iter().map(|part| app.store.insert(part))).await?;
    }
    // Last, so that a selection which can be found is whole.
    app.store.insert(&selection).await?;
    Ok(Summary { id: selection.id, total: selection.total })
}

async fn ids_of(app: &App, admin: &Admin, whom: Whom) -> Result<Vec<UserId>> {
    let mut ids = Vec::new();
    match whom {
        Whom::Ticked(ticked) => ids = ticked,
        Whom::Named(names) => {
            for name in names {
                ids.push(crate::service::admin::users::find(app, &name).await?.id);
            }
        }
        Whom::Matching { filter, except } => {
            let mut matches = Matches::of(app, admin, &filter, Order::NewestFirst).await?;
            while let Some(users) = matches.next_batch(app).await? {
                let is_meant = |user: &User| !except.iter().any(|id| user.has_id(id));
                ids.extend(users.into_iter().filter(is_meant).map(|user| user.id));
                if ids.len() > MAX_PEOPLE {
                    return Err(Error::refused(message!(
                        "More than {max} people match. Narrow the filter.",
                        max = MAX_PEOPLE
                    )));
                }
            }
        }
    }
    let mut seen = HashSet::new();
    ids.retain(|id| seen.insert(id.clone()));
    Ok(ids)
}

pub async fn summary(app: &App, admin: &Admin, id: &str) -> Result<Summary> {
    admin.require(Scope::UsersRead)?;
    let selection = find(app, id).await?;
    Ok(Summary { id: selection.id, total: selection.total })
}

pub(super) async fn find(app: &App, id: &str) -> Result<Selection> {
    let gone = message!("This selection has expired, or never existed. Select the people again.");
    app.store.get(id).await?.ok_or(Error::unknown(gone))
}

/// Returns the part after the one with this id, or the first.
pub(in crate::service::admin) async fn next_part(
    app: &App,
    selection_id: &str,
    after: Option<String>,
) -> Result<Option<SelectionPart>> {
    let key = Some((SELECTION, selection_id.to_owned()));
    Ok(app.store.page(Query { key, after, limit: 1, ..Query::default() }).await?.pop())
}
