//! Typed records over either database. A new feature adds a [`Record`] to `records.rs`, and no
//! back-end code. Users and sessions are written through `guarded.rs`.

mod backend;
pub mod backup;
pub mod changes;
#[cfg(test)]
mod contract;
mod guarded;
mod mongo;
mod mongo_document;
mod mongo_reader;
pub mod records;
#[cfg(any(test, feature = "testing"))]
pub mod simulated_crash;
mod sqlite;
mod sqlite_writer;
mod turns;
mod union;

use std::sync::atomic::AtomicU64;
use std::time::Duration;

use anyhow::{Context, ensure};
use serde::Serialize;
use serde::de::DeserializeOwned;

use self::backend::{Backend, Result, Row, Write};
pub use self::backend::{Collection, Counter, Index, LAST, Query, Span, StoreError};
pub use self::mongo::read_foreign;
use self::records::Format;
use self::turns::Turns;
pub use self::union::Union;
use crate::crypto::secret;
use crate::model::settings::Database;
use crate::model::time::{Clock, Timestamp};

/// Raise it when an earlier release would misread or drop what this one writes.
pub const FORMAT_VERSION: u32 = 2;

const PAGE: usize = 500;

/// Each lost round means that another writer won, so this many contenders always get through.
const MAX_ROUNDS: usize = 200;

pub trait Record: Serialize + DeserializeOwned + Send + Sync {
    const COLLECTION: &'static Collection;
    /// Whether instances keep such records in memory, and so need to hear of [`changes`].
    const CACHED: bool = false;

    fn id(&self) -> &str;

    /// Returns its values in the collection's indexes. An index may get none, or several.
    fn keys(&self) -> Vec<(Index, String)> {
        Vec::new()
    }

    /// From then on the record reads as absent.
    fn expires_at(&self) -> Option<Timestamp> {
        None
    }
}

/// A record that any service may write. Users and sessions are not: see `guarded.rs`.
pub trait Writable: Record {}

pub struct Store {
    backend: Box<dyn Backend>,
    clock: Clock,
    own_changes: AtomicU64,
    user_turns: Turns,
}

impl Store {
    pub async fn open(database: &Database, clock: Clock) -> anyhow::Result<Self> {
        Self::open_with(database, clock, records::COLLECTIONS).await
    }

    /// Whether Lanyard has ever used this database. Unlike `open`, it creates nothing.
    pub async fn exists(database: &Database) -> anyhow::Result<bool> {
        match database {
            Database::Sqlite(path) => path
                .try_exists()
                .with_context(|| format!("cannot open the SQLite database {}", path.display())),
            Database::Mongo(url) => {
                mongo::has_record_in(url, Format::COLLECTION).await.context("cannot use MongoDB")
            }
        }
    }

    async fn open_with(
        database: &Database,
        clock: Clock,
        collections: &'static [&'static Collection],
    ) -> anyhow::Result<Self> {
        let backend: Box<dyn Backend> = match database {
            Database::Sqlite(path) => {
                Box::new(sqlite::Sqlite::open(path).with_context(|| {
                    format!("cannot open the SQLite database {}", path.display())
                })?)
            }
            Database::Mongo(url) => {
                Box::new(mongo::Mongo::open(url, collections).await.context("cannot use MongoDB")?)
            }
        };
        let store =
            Self { backend, clock, own_changes: AtomicU64::new(0), user_turns: Turns::new() };
        let version = store.format_version().await?;
        ensure!(
            version <= FORMAT_VERSION,
            "the database has format {version}, written by a newer Lanyard; this one reads up to {FORMAT_VERSION}"
        );
        Ok(store)
    }

    /// Also serves as the readiness probe.
    pub async fn format_version(&self) -> Result<u32> {
        if let Some(format) = self.get::<Format>(Format::ID).await? {
            return Ok(format.version);
        }
        self.ensure(&Format { id: Format::ID.into(), version: FORMAT_VERSION }).await?;
        Ok(FORMAT_VERSION)
    }

    pub async fn set_format_version(&self, version: u32) -> Result<()> {
        self.update(Format::ID, |format: &mut Format| format.version = version).await.map(drop)
    }

    pub async fn get<T: Record>(&self, id: &str) -> Result<Option<T>> {
        self.live_row::<T>(id).await?.as_ref().map(decode).transpose()
    }

    pub async fn find_one<T: Record>(&self, index: Index, value: &str) -> Result<Option<T>> {
        let query = Query { key: Some((index, value.to_owned())), limit: 1, ..Query::default() };
        Ok(self.page(query).await?.pop())
    }

    /// For keys that few records share. Walk a large set with [`Store::scan`].
    pub async fn find_all<T: Record>(&self, index: Index, value: &str) -> Result<Vec<T>> {
        self.scan(Some((index, value))).collect().await
    }

    pub async fn page<T: Record>(&self, query: Query) -> Result<Vec<T>> {
        self.backend
            .find(T::COLLECTION, query, self.clock.now())
            .await?
            .iter()
            .map(decode)
            .collect()
    }

    pub fn scan<T: Record>(&self, key: Option<(Index, &str)>) -> Scan<'_, T> {
        let key = key.map(|(index, value)| (index, value.to_owned()));
        self.walk(Query { key, ..Query::default() })
    }

    /// Walks every record that the query selects. Its `limit` is ignored.
    pub fn walk<T: Record>(&self, query: Query) -> Scan<'_, T> {
        Scan {
            store: self,
            query: Some(Query { limit: PAGE, ..query }),
            page: Vec::new().into_iter(),
        }
    }

    /// Returns ids with their values in an `Index::summary`. That is several times
    /// quicker than reading the records. The query's key is ignored.
    pub async fn key_values<T: Record>(
        &self,
        index: Index,
        query: Query,
    ) -> Result<Vec<(String, String)>> {
        self.backend.key_values(T::COLLECTION, index, query).await
    }

    pub async fn count<T: Record>(&self, span: Option<Span>) -> Result<u64> {
        self.backend.count(T::COLLECTION, span).await
    }

    pub async fn versions<T: Record>(&self) -> Result<Vec<(String, i64)>> {
        self.backend.versions(T::COLLECTION).await
    }

    pub async fn insert<T: Writable>(&self, record: &T) -> Result<()> {
        self.insert_any(record).await
    }

    async fn insert_any<T: Record>(&self, record: &T) -> Result<()> {
        let outcome = self.backend.insert(T::COLLECTION, encode(record)?).await;
        if matches!(outcome, Err(StoreError::Duplicate(_))) && record.expires_at().is_some() {
            self.clear_way_for(record).await?;
            return self.backend.insert(T::COLLECTION, encode(record)?).await;
        }
        outcome
    }

    /// Deletes what has the record's id or one of its unique keys, but only waits to be purged.
    async fn clear_way_for<T: Record>(&self, record: &T) -> Result<()> {
        let mut rows = Vec::from_iter(self.backend.get(T::COLLECTION, record.id()).await?);
        for key in record.keys().into_iter().filter(|(index, _)| index.unique) {
            let query = Query { key: Some(key), limit: 1, ..Query::default() };
            rows.extend(self.backend.find(T::COLLECTION, query, Timestamp(i64::MIN)).await?);
        }
        for row in rows.iter().filter(|row| !self.is_live(row)) {
            self.backend.delete(T::COLLECTION, &row.id, row.version).await?;
        }
        Ok(())
    }

    /// Inserts the record unless its id is taken, and says whether it did.
    pub async fn ensure<T: Writable>(&self, record: &T) -> Result<bool> {
        match self.insert(record).await {
            Err(StoreError::Duplicate(Index::ID)) => Ok(false),
            other => other.map(|()| true),
        }
    }

    /// Applies `change` to the current record, again and again until no other writer comes
    /// between. An error from `change` leaves the record as it was. `None` if there is none.
    pub async fn try_update<T: Writable, E: From<StoreError>>(
        &self,
        id: &str,
        change: impl FnMut(&mut T) -> std::result::Result<(), E>,
    ) -> std::result::Result<Option<T>, E> {
        self.update_any(id, Caches::Tell, change).await
    }

    async fn update_any<T: Record, E: From<StoreError>>(
        &self,
        id: &str,
        caches: Caches,
        mut change: impl FnMut(&mut T) -> std::result::Result<(), E>,
    ) -> std::result::Result<Option<T>, E> {
        for _ in 0..MAX_ROUNDS {
            let Some(row) = self.live_row::<T>(id).await? else { return Ok(None) };
            let mut record = decode(&row)?;
            change(&mut record)?;
            let write = encode(&record)?;
            if write.row.body == row.body {
                // There is nothing to write, provided that what we read outlasts a failover.
                let settled = self.settled_row::<T>(id).await?;
                if settled.is_some_and(|settled| settled.version == row.version) {
                    return Ok(Some(record));
                }
                continue;
            }
            if caches == Caches::Tell {
                self.announce::<T>(id).await?;
            }
            if self.backend.replace(T::COLLECTION, write, row.version).await? {
                return Ok(Some(record));
            }
        }
        Err(contended().into())
    }

    pub async fn update<T: Writable>(
        &self,
        id: &str,
        mut change: impl FnMut(&mut T),
    ) -> Result<Option<T>> {
        self.try_update(id, |record| {
            change(record);
            Ok(())
        })
        .await
    }

    /// Writes the record again as it is, so that an index which is newer than it finds it.
    pub async fn reindex<T: Record>(&self, id: &str) -> Result<()> {
        let Some(row) = self.live_row::<T>(id).await? else { return Ok(()) };
        let record: T = decode(&row)?;
        // If another writer comes between, their write has the new keys too.
        self.backend.replace(T::COLLECTION, encode(&record)?, row.version).await?;
        Ok(())
    }

    /// Deletes the record and returns it. Of any number of callers, one gets it.
    pub async fn take<T: Writable>(&self, id: &str) -> Result<Option<T>> {
        self.take_any(id).await
    }

    async fn take_any<T: Record>(&self, id: &str) -> Result<Option<T>> {
        for _ in 0..MAX_ROUNDS {
            let Some(row) = self.live_row::<T>(id).await? else {
                if self.settled_row::<T>(id).await?.is_none() {
                    return Ok(None);
                }
                continue;
            };
            self.announce::<T>(id).await?;
            if self.backend.delete(T::COLLECTION, id, row.version).await? {
                return decode(&row).map(Some);
            }
        }
        Err(contended())
    }

    pub async fn delete_all<T: Writable>(&self, index: Index, value: &str) -> Result<()> {
        let mut records = self.scan::<T>(Some((index, value)));
        while let Some(record) = records.next().await? {
            self.take::<T>(record.id()).await?;
        }
        Ok(())
    }

    /// Counts an event. The counter lasts for `window` from its first one.
    pub async fn increment(&self, key: &str, window: Duration) -> Result<Counter> {
        let now = self.clock.now();
        self.backend.increment(key, now, now + window).await
    }

    pub async fn counter(&self, key: &str) -> Result<Option<Counter>> {
        Ok(self.backend.counter(key).await?.filter(|counter| self.clock.now() < counter.resets_at))
    }

    pub async fn reset_counter(&self, key: &str) -> Result<()> {
        self.backend.reset_counter(key).await
    }

    pub async fn purge(&self) -> Result<()> {
        self.backend.purge(self.clock.now()).await
    }

    /// The record as it will outlast a failover. A request that finds its work done already, perhaps
    /// by an earlier try that got no answer, must have read it this way to report success.
    pub async fn get_settled<T: Record>(&self, id: &str) -> Result<Option<T>> {
        self.settled_row::<T>(id).await?.as_ref().map(decode).transpose()
    }

    async fn settled_row<T: Record>(&self, id: &str) -> Result<Option<Row>> {
        Ok(self.backend.get_settled(T::COLLECTION, id).await?.filter(|row| self.is_live(row)))
    }

    async fn live_row<T: Record>(&self, id: &str) -> Result<Option<Row>> {
        Ok(self.backend.get(T::COLLECTION, id).await?.filter(|row| self.is_live(row)))
    }

    fn is_live(&self, row: &Row) -> bool {
        row.expires_at.is_none_or(|end| self.clock.now() < end)
    }
}

/// Whether instances that keep the record in memory must hear of a write.
#[derive(Clone, Copy, PartialEq)]
enum Caches {
    Tell,
    Unaffected,
}

/// Walks any number of records, holding one page at a time.
pub struct Scan<'a, T> {
    store: &'a Store,
    /// `None` once the last page is read.
    query: Option<Query>,
    page: std::vec::IntoIter<T>,
}

impl<T: Record> Scan<'_, T> {
    pub async fn next(&mut self) -> Result<Option<T>> {
        if self.page.len() == 0
            && let Some(query) = self.query.take()
        {
            let page: Vec<T> = self.store.page(query.clone()).await?;
            if page.len() == query.limit {
                self.query =
                    Some(Query { after: page.last().map(|last| last.id().to_owned()), ..query });
            }
            self.page = page.into_iter();
        }
        Ok(self.page.next())
    }

    pub async fn collect(mut self) -> Result<Vec<T>> {
        let mut all = Vec::new();
        while let Some(record) = self.next().await? {
            all.push(record);
        }
        Ok(all)
    }
}

fn encode<T: Record>(record: &T) -> Result<Write> {
    let mut keys = record.keys();
    keys.sort_by(|a, b| (a.0.name, &a.1).cmp(&(b.0.name, &b.1)));
    keys.dedup();
    let row = Row {
        id: record.id().to_owned(),
        // Random, so that a record that was deleted and made again never looks unchanged.
        version: i64::from_le_bytes(secret::random()),
        expires_at: record.expires_at(),
        body: serde_json::to_string(record)
            .map_err(|cause| StoreError::Corrupt(cause.to_string()))?,
    };
    Ok(Write { row, keys })
}

fn decode<T: Record>(row: &Row) -> Result<T> {
    serde_json::from_str(&row.body)
        .map_err(|cause| StoreError::Corrupt(format!("{} {}: {cause}", T::COLLECTION.name, row.id)))
}

fn contended() -> StoreError {
    StoreError::Unavailable("too many writers are changing one record".into())
}
