//! Finds the users who fit a filter, without reading the others.
//!
//! An index gives the first batch. That is all it takes if few users have the key, or most who have
//! it fit. Otherwise, as for a role that a pattern gives, the rest are sifted by their outlines.

use std::time::{Duration, Instant};

use futures_util::future::try_join_all;

use super::filter::{Criteria, Filter};
use crate::model::id::UserId;
use crate::model::users::User;
use crate::model::users::outline::Outline;
use crate::service::base::admin::Admin;
use crate::service::base::paging::{Cursor, Listing};
use crate::service::{App, Result, users};
use crate::store::Query;
use crate::store::records::{GRANT, LAST_DAY, OUTLINE, STATUS, UNSEEN_SINCE, WORD, day_key};

const USERS_AT_ONCE: usize = 500;

const OUTLINES_AT_ONCE: usize = 2000;

const MAX_COUNTED: u64 = 2000;

/// How long a page for the API or the command line is searched for. It may then be short.
pub(in crate::service::admin) const PATIENCE: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, PartialEq)]
pub(in crate::service::admin) enum Order {
    NewestFirst,
    OldestFirst,
}

enum Source {
    /// The search was for an id.
    Id(UserId),
    Index,
    Outlines,
    Exhausted,
}

pub(in crate::service::admin) struct Matches {
    criteria: Criteria,
    /// Its `after` is the last id that has been looked at.
    query: Query,
    source: Source,
}

impl Matches {
    pub async fn of(app: &App, admin: &Admin, filter: &Filter, order: Order) -> Result<Self> {
        let mut criteria = Criteria::of(app, admin, filter).await?;
        let mut source = Source::Index;
        if let Some(user) = users::by_any_id(app, &filter.words.trim().into()).await? {
            criteria.search = Default::default();
            source = Source::Id(user.id);
        }
        let query = Query {
            descending: order == Order::NewestFirst,
            limit: USERS_AT_ONCE,
            ..narrowest(app, &criteria).await?
        };
        Ok(Self { criteria, query, source })
    }

    /// Returns the next users who fit, which may be none. Returns `None` at the end.
    pub async fn next_batch(&mut self, app: &App) -> Result<Option<Vec<User>>> {
        let users = match std::mem::replace(&mut self.source, Source::Exhausted) {
            Source::Exhausted => return Ok(None),
            Source::Id(id) => self.fitting(Vec::from_iter(app.store.get(&id).await?)),
            Source::Index => self.read_index(app).await?,
            Source::Outlines => self.sift(app).await?,
        };
        Ok(Some(users))
    }

    /// Returns one page. If time runs out first it is short, and the next goes on from there.
    pub async fn page(
        mut self,
        app: &App,
        cursor: &Cursor,
        patience: Duration,
    ) -> Result<Listing<User>> {
        let began = Instant::now();
        self.query.after.clone_from(&cursor.after);
        let mut items: Vec<User> = Vec::new();
        while let Some(batch) = self.next_batch(app).await? {
            items.extend(batch);
            if items.len() > cursor.limit {
                items.truncate(cursor.limit);
                let next = items.last().map(|last| last.id.to_string());
                return Ok(Listing { items, next });
            }
            if began.elapsed() >= patience && !matches!(self.source, Source::Exhausted) {
                return Ok(Listing { items, next: self.query.after });
            }
        }
        Ok(Listing { items, next: None })
    }

    /// Returns `None` if there are too many to count, or time runs out.
    pub async fn count(mut self, app: &App, deadline: Instant) -> Result<Option<u64>> {
        let mut count = 0;
        while count <= MAX_COUNTED && Instant::now() < deadline {
            count += self.next_batch(app).await?.map_or(0, |batch| batch.len() as u64);
            if matches!(self.source, Source::Exhausted) {
                return Ok(Some(count));
            }
        }
        Ok(None)
    }

    async fn read_index(&mut self, app: &App) -> Result<Vec<User>> {
        let read: Vec<User> = app.store.page(self.query.clone()).await?;
        let has_more = read.len() == USERS_AT_ONCE;
        self.query.after = read.last().map(|last| last.id.to_string());
        let users = self.fitting(read);

        if has_more {
            // The database sorts a range of keys anew for each batch.
            let is_wasteful = self.query.up_to.is_some() || users.len() < USERS_AT_ONCE / 2;
            let can_sift = self.criteria.search.words().is_empty();
            self.source = if is_wasteful && can_sift { Source::Outlines } else { Source::Index };
        }
        Ok(users)
    }

    async fn sift(&mut self, app: &App) -> Result<Vec<User>> {
        let window = Query { limit: OUTLINES_AT_ONCE, ..self.query.clone() };
        let outlines = app.store.key_values::<User>(OUTLINE, window).await?;
        if outlines.len() == OUTLINES_AT_ONCE {
            self.source = Source::Outlines;
        }
        self.query.after = outlines.last().map(|(id, _)| id.clone());

        let rule = self.criteria.rule();
        let mut reads = Vec::new();
        for (id, text) in &outlines {
            if Outline::read(text).is_none_or(|outline| self.criteria.may_fit(rule, outline)) {
                reads.push(app.store.get::<User>(id));
            }
        }
        Ok(self.fitting(try_join_all(reads).await?.into_iter().flatten().collect()))
    }

    fn fitting(&self, mut users: Vec<User>) -> Vec<User> {
        let rule = self.criteria.rule();
        users.retain(|user| self.criteria.fits(rule, user));
        users
    }
}

/// Returns the query that is likely to select the fewest users, among them all who fit.
async fn narrowest(app: &App, criteria: &Criteria) -> Result<Query> {
    let with_key = |index, value| Query { key: Some((index, value)), ..Query::default() };
    if let Some(word) = rarest(app, criteria.search.words()).await? {
        return Ok(by_word(word));
    }
    if let Some(limit) = criteria.ends_by {
        let up_to = Some((limit.day_number() + 1).to_string());
        return Ok(Query { up_to, ..with_key(LAST_DAY, criteria.now.day_number().to_string()) });
    }
    if let Some(rule) = criteria.rule().filter(|rule| rule.role.is_granted_only()) {
        return Ok(with_key(GRANT, rule.role.id.to_string()));
    }
    if let Some(day) = criteria.unseen_before {
        return Ok(Query { up_to: Some(day_key(day)), ..with_key(UNSEEN_SINCE, day_key(0)) });
    }
    Ok(criteria.status.map(|status| with_key(STATUS, status.into())).unwrap_or_default())
}

fn by_word(word: &str) -> Query {
    Query { key: Some((WORD, word.to_owned())), prefix: true, descending: true, ..Query::default() }
}

/// Returns the word that the fewest users have, judged by the newest 200 users of each. Where both
/// samples are full, the one that reaches further back belongs to the rarer word.
async fn rarest<'a>(app: &App, words: &'a [String]) -> Result<Option<&'a String>> {
    if words.len() < 2 {
        return Ok(words.first());
    }
    let mut samples = Vec::new();
    for word in words {
        let mut users: Vec<User> = app.store.page(Query { limit: 200, ..by_word(word) }).await?;
        samples.push((users.len(), users.pop().map(|user| user.id), word));
    }
    Ok(samples.into_iter().min().map(|(.., word)| word))
}
