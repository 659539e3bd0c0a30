//! For tests: a store that counts its reads, and dies after a set number of writes, as it would
//! with its process.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use async_trait::async_trait;

use super::backend::{
    Backend, Collection, Counter, Index, Query, Result, Row, Span, StoreError, Write,
};
use super::records::COLLECTIONS;
use super::{Record, Store};
use crate::model::sessions::Session;
use crate::model::time::Timestamp;
use crate::model::users::User;

#[derive(Default)]
pub struct Meter {
    pub writes_left: AtomicI64,
    /// How often a user or a session was read by its id.
    pub point_reads: AtomicI64,
    /// A new session is not stored while a test holds this.
    pub session_gate: tokio::sync::Mutex<()>,
    /// How many new sessions have come to that gate.
    pub sessions_begun: AtomicI64,
}

struct SimulatedCrash {
    inner: Box<dyn Backend>,
    meter: Arc<Meter>,
}

impl Store {
    pub fn crashing(self, meter: Arc<Meter>) -> Self {
        Self { backend: Box::new(SimulatedCrash { inner: self.backend, meter }), ..self }
    }

    /// Returns the name and size of each collection that is not empty, in the order of the names.
    pub async fn sizes(&self) -> Result<Vec<(&'static str, u64)>> {
        let mut sizes = Vec::new();
        for collection in COLLECTIONS {
            sizes.push((collection.name, self.backend.count(collection, None).await?));
        }
        sizes.retain(|(_, size)| *size > 0);
        sizes.sort();
        Ok(sizes)
    }
}

impl SimulatedCrash {
    fn writer(&self) -> Result<&dyn Backend> {
        if self.meter.writes_left.fetch_sub(1, Ordering::SeqCst) <= 0 {
            return Err(StoreError::Unavailable("the simulated crash has happened".into()));
        }
        Ok(&*self.inner)
    }
}

#[async_trait]
impl Backend for SimulatedCrash {
    async fn get(&self, collection: &'static Collection, id: &str) -> Result<Option<Row>> {
        // The workers read other records every second, which would make the count a matter of timing.
        if [User::COLLECTION.name, Session::COLLECTION.name].contains(&collection.name) {
            self.meter.point_reads.fetch_add(1, Ordering::SeqCst);
        }
        self.inner.get(collection, id).await
    }

    async fn get_settled(&self, collection: &'static Collection, id: &str) -> Result<Option<Row>> {
        self.inner.get_settled(collection, id).await
    }

    async fn find(
        &self,
        collection: &'static Collection,
        query: Query,
        now: Timestamp,
    ) -> Result<Vec<Row>> {
        self.inner.find(collection, query, now).await
    }

    async fn key_values(
        &self,
        collection: &'static Collection,
        index: Index,
        query: Query,
    ) -> Result<Vec<(String, String)>> {
        self.inner.key_values(collection, index, query).await
    }

    async fn versions(&self, collection: &'static Collection) -> Result<Vec<(String, i64)>> {
        self.inner.versions(collection).await
    }

    async fn count(&self, collection: &'static Collection, span: Option<Span>) -> Result<u64> {
        self.inner.count(collection, span).await
    }

    async fn insert(&self, collection: &'static Collection, write: Write) -> Result<()> {
        if collection.name == Session::COLLECTION.name {
            self.meter.sessions_begun.fetch_add(1, Ordering::SeqCst);
            drop(self.meter.session_gate.lock().await);
        }
        self.writer()?.insert(collection, write).await
    }

    async fn replace(
        &self,
        collection: &'static Collection,
        write: Write,
        version: i64,
    ) -> Result<bool> {
        self.writer()?.replace(collection, write, version).await
    }

    async fn delete(
        &self,
        collection: &'static Collection,
        id: &str,
        version: i64,
    ) -> Result<bool> {
        self.writer()?.delete(collection, id, version).await
    }

    async fn increment(&self, key: &str, now: Timestamp, resets_at: Timestamp) -> Result<Counter> {
        self.writer()?.increment(key, now, resets_at).await
    }

    async fn counter(&self, key: &str) -> Result<Option<Counter>> {
        self.inner.counter(key).await
    }

    async fn reset_counter(&self, key: &str) -> Result<()> {
        self.writer()?.reset_counter(key).await
    }

    async fn purge(&self, now: Timestamp) -> Result<()> {
        self.writer()?.purge(now).await
    }
}
