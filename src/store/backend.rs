//! What a database must do. Back ends know collections and indexes, but no record types.

use async_trait::async_trait;

use crate::model::time::Timestamp;

pub struct Collection {
    pub name: &'static str,
    pub indexes: &'static [Index],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Index {
    pub name: &'static str,
    pub unique: bool,
    /// Whether it is only for `key_values`, and finds no record.
    pub is_summary: bool,
}

impl Index {
    /// The clash that is reported when the id itself is taken.
    pub const ID: Index = Index::unique("id");

    pub const fn unique(name: &'static str) -> Self {
        Self { name, unique: true, is_summary: false }
    }

    pub const fn shared(name: &'static str) -> Self {
        Self { name, unique: false, is_summary: false }
    }

    /// Holds one short value of each record, which can be read without the record. A collection
    /// has at most one such index.
    pub const fn summary(name: &'static str) -> Self {
        Self { name, unique: false, is_summary: true }
    }
}

/// A record as it is read.
#[derive(Clone)]
pub struct Row {
    pub id: String,
    /// Changes with every write.
    pub version: i64,
    pub expires_at: Option<Timestamp>,
    /// A JSON object.
    pub body: String,
}

/// A record as it is written. No key appears twice.
#[derive(Clone)]
pub struct Write {
    pub row: Row,
    pub keys: Vec<(Index, String)>,
}

/// Selects records in the order of their ids.
#[derive(Clone, Default)]
pub struct Query {
    pub key: Option<(Index, String)>,
    /// Whether the key's value need only be the start of a record's.
    pub prefix: bool,
    /// Selects every value from the key's up to this one, which is left out.
    pub up_to: Option<String>,
    /// The last id of the previous page.
    pub after: Option<String>,
    pub descending: bool,
    pub limit: usize,
}

impl Query {
    /// Returns where its range of values ends, or `None` if it asks for one value.
    pub(super) fn end_of_range(&self) -> Option<String> {
        let (_, value) = self.key.as_ref()?;
        if self.prefix { Some(format!("{value}{LAST}")) } else { self.up_to.clone() }
    }
}

/// Sorts after any text that we store.
pub const LAST: &str = "\u{10FFFF}";

/// The records with a key, whose ids lie in a range.
pub struct Span {
    pub key: (Index, String),
    pub ids: std::ops::Range<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Counter {
    pub count: u32,
    pub resets_at: Timestamp,
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum StoreError {
    #[error("another record has this {}", .0.name)]
    Duplicate(Index),
    #[error("the database is unavailable: {0}")]
    Unavailable(String),
    #[error("a stored record cannot be read: {0}")]
    Corrupt(String),
}

pub type Result<T> = std::result::Result<T, StoreError>;

/// Each method is atomic, and durable once it returns.
#[async_trait]
pub trait Backend: Send + Sync {
    async fn get(&self, collection: &'static Collection, id: &str) -> Result<Option<Row>>;

    /// `get` may show a write that is not acknowledged yet, and that a failover then undoes. This
    /// shows only what will last, and may be as slow as a write.
    async fn get_settled(&self, collection: &'static Collection, id: &str) -> Result<Option<Row>> {
        self.get(collection, id).await
    }

    /// Leaves out records that expired by `now`.
    async fn find(
        &self,
        collection: &'static Collection,
        query: Query,
        now: Timestamp,
    ) -> Result<Vec<Row>>;

    /// Returns each record's id with its value in an `Index::summary`. The
    /// query's key is ignored, and records that have expired are included.
    async fn key_values(
        &self,
        collection: &'static Collection,
        index: Index,
        query: Query,
    ) -> Result<Vec<(String, String)>>;

    /// Returns every id with its version, in order: the cheap way to see whether a cache is stale.
    async fn versions(&self, collection: &'static Collection) -> Result<Vec<(String, i64)>>;

    /// Counts records, including those that have expired and are not purged yet.
    async fn count(&self, collection: &'static Collection, span: Option<Span>) -> Result<u64>;

    async fn insert(&self, collection: &'static Collection, write: Write) -> Result<()>;

    /// Compare-and-swap: writes nothing and returns false if the record is gone or no longer at `version`.
    async fn replace(
        &self,
        collection: &'static Collection,
        write: Write,
        version: i64,
    ) -> Result<bool>;

    /// Deletes nothing and returns false if the record is gone or no longer at `version`.
    async fn delete(&self, collection: &'static Collection, id: &str, version: i64)
    -> Result<bool>;

    /// Adds one. A counter that is new, or ran out by `now`, starts at one and lasts to `resets_at`.
    async fn increment(&self, key: &str, now: Timestamp, resets_at: Timestamp) -> Result<Counter>;

    async fn counter(&self, key: &str) -> Result<Option<Counter>>;

    async fn reset_counter(&self, key: &str) -> Result<()>;

    /// Frees the space of all that expired by `now`.
    async fn purge(&self, now: Timestamp) -> Result<()>;
}
