//! The storage interface on MongoDB.

use std::time::Duration;

use anyhow::Context;
use async_trait::async_trait;
use futures_util::TryStreamExt;
use futures_util::future::try_join_all;
use mongodb::bson::{Bson, RawDocumentBuf, doc};
use mongodb::error::{ErrorKind, WriteFailure};
use mongodb::options::{
    Acknowledgment, ClientOptions, Hint, IndexOptions, ReadConcern, ReadPreference, ReturnDocument,
    WriteConcern,
};
use mongodb::{Client, Database, IndexModel};

use super::backend::{
    Backend, Collection, Counter, Index, Query, Result, Row, Span, StoreError, Write,
};
use super::mongo_document::{SUMMARY, to_counter, to_document, to_key_value, to_row};
use super::mongo_reader::Reader;
use crate::model::time::Timestamp;

/// A request is refused after this long, rather than left hanging on a database that is down.
pub(super) const PATIENCE: Duration = Duration::from_secs(4);

const COUNTERS: &Collection = &Collection { name: "counters", indexes: &[] };

const DUPLICATE_KEY: i32 = 11000;

pub struct Mongo {
    database: Database,
    reader: Reader,
    is_replicated: bool,
    collections: &'static [&'static Collection],
}

impl Mongo {
    pub async fn open(
        url: &str,
        collections: &'static [&'static Collection],
    ) -> anyhow::Result<Self> {
        let database = connect(url).await?;
        let hello = timed(COUNTERS, database.run_command(doc! {"hello": 1})).await?;
        let is_replicated = hello.contains_key("setName")
            || hello.get_str("msg").is_ok_and(|msg| msg == "isdbgrid");

        let mongo =
            Self { reader: Reader::start(database.clone()), database, is_replicated, collections };
        try_join_all(mongo.all().map(|collection| mongo.create_indexes(collection))).await?;
        Ok(mongo)
    }

    fn all(&self) -> impl Iterator<Item = &'static Collection> {
        self.collections.iter().copied().chain([COUNTERS])
    }

    fn of(&self, collection: &Collection) -> mongodb::Collection<RawDocumentBuf> {
        self.database.collection(collection.name)
    }

    async fn create_indexes(&self, collection: &Collection) -> Result<()> {
        let mut models: Vec<IndexModel> = collection.indexes.iter().map(key_model).collect();
        models.push(expiry_model());
        self.of(collection).create_indexes(models).await?;
        Ok(())
    }
}

#[async_trait]
impl Backend for Mongo {
    async fn get(&self, collection: &'static Collection, id: &str) -> Result<Option<Row>> {
        self.reader.get(collection, id).await?.map(to_row).transpose()
    }

    async fn get_settled(&self, collection: &'static Collection, id: &str) -> Result<Option<Row>> {
        if !self.is_replicated {
            return self.get(collection, id).await;
        }
        let documents = self.of(collection);
        let find = documents.find_one(doc! {"_id": id}).read_concern(ReadConcern::linearizable());
        timed(collection, find.max_time(PATIENCE)).await?.map(to_row).transpose()
    }

    async fn find(
        &self,
        collection: &'static Collection,
        query: Query,
        now: Timestamp,
    ) -> Result<Vec<Row>> {
        let (beyond, order) = if query.descending { ("$lt", -1) } else { ("$gt", 1) };
        let mut filter = doc! {"_expires_at": {"$not": {"$lte": now.0}}};
        if let Some(after) = &query.after {
            filter.insert("_id", doc! {beyond: after});
        }
        if let Some((index, value)) = &query.key {
            let condition: Bson = if let Some(end) = query.end_of_range() {
                let range = doc! {"$gte": value, "$lt": end};
                doc! {"$elemMatch": range, "$exists": true}.into()
            } else {
                value.into()
            };
            filter.insert(key_field(index), condition);
        }

        let documents = self.of(collection);
        let mut find = documents.find(filter).limit(query.limit as i64);
        // A unique key finds one document, and a sort would tempt the planner to walk all ids.
        if query.key.is_none_or(|(index, _)| !index.unique) {
            find = find.sort(doc! {"_id": order});
        }
        let found: Vec<RawDocumentBuf> =
            timed(collection, async { find.await?.try_collect().await }).await?;
        found.into_iter().map(to_row).collect()
    }

    async fn key_values(
        &self,
        collection: &'static Collection,
        index: Index,
        query: Query,
    ) -> Result<Vec<(String, String)>> {
        let (beyond, order) = if query.descending { ("$lt", -1) } else { ("$gt", 1) };
        let filter = query.after.map(|after| doc! {"_id": {beyond: after}}).unwrap_or_default();
        let documents = self.of(collection);
        let find = documents
            .find(filter)
            .projection(doc! {SUMMARY: 1})
            .hint(Hint::Name(index.name.into()))
            .sort(doc! {"_id": order})
            .limit(query.limit as i64)
            .batch_size(u32::try_from(query.limit).unwrap_or(u32::MAX));
        let found: Vec<RawDocumentBuf> =
            timed(collection, async { find.await?.try_collect().await }).await?;
        found.iter().map(to_key_value).collect()
    }

    async fn versions(&self, collection: &'static Collection) -> Result<Vec<(String, i64)>> {
        let documents = self.of(collection);
        let find = documents.find(doc! {}).projection(doc! {"_version": 1}).sort(doc! {"_id": 1});
        let found: Vec<RawDocumentBuf> =
            timed(collection, async { find.await?.try_collect().await }).await?;
        found
            .into_iter()
            .map(|document| to_row(document).map(|row| (row.id, row.version)))
            .collect()
    }

    async fn count(&self, collection: &'static Collection, span: Option<Span>) -> Result<u64> {
        let documents = self.of(collection);
        let Some(Span { key: (index, value), ids }) = span else {
            return timed(collection, documents.estimated_document_count()).await;
        };
        let filter = doc! {key_field(&index): value, "_id": {"$gte": ids.start, "$lt": ids.end}};
        timed(collection, documents.count_documents(filter)).await
    }

    async fn insert(&self, collection: &'static Collection, write: Write) -> Result<()> {
        let document = to_document(write)?;
        timed(collection, self.of(collection).insert_one(document)).await?;
        Ok(())
    }

    async fn replace(
        &self,
        collection: &'static Collection,
        write: Write,
        version: i64,
    ) -> Result<bool> {
        let filter = doc! {"_id": &write.row.id, "_version": version};
        let document = to_document(write)?;
        let outcome = timed(collection, self.of(collection).replace_one(filter, document)).await?;
        Ok(outcome.matched_count == 1)
    }

    async fn delete(
        &self,
        collection: &'static Collection,
        id: &str,
        version: i64,
    ) -> Result<bool> {
        let filter = doc! {"_id": id, "_version": version};
        let outcome = timed(collection, self.of(collection).delete_one(filter)).await?;
        Ok(outcome.deleted_count == 1)
    }

    async fn increment(&self, key: &str, now: Timestamp, resets_at: Timestamp) -> Result<Counter> {
        let running = doc! {"$gt": ["$_expires_at", now.0]};
        let step = doc! {"$set": {
            "count": {"$cond": [&running, {"$add": ["$count", 1_i64]}, 1_i64]},
            "_expires_at": {"$cond": [&running, "$_expires_at", resets_at.0]},
        }};
        let counters = self.of(COUNTERS);
        let upsert = counters
            .find_one_and_update(doc! {"_id": key}, vec![step])
            .upsert(true)
            .return_document(ReturnDocument::After);
        to_counter(timed(COUNTERS, upsert).await?.unwrap_or_default())
    }

    async fn counter(&self, key: &str) -> Result<Option<Counter>> {
        self.reader.get(COUNTERS, key).await?.map(to_counter).transpose()
    }

    async fn reset_counter(&self, key: &str) -> Result<()> {
        timed(COUNTERS, self.of(COUNTERS).delete_one(doc! {"_id": key})).await?;
        Ok(())
    }

    async fn purge(&self, now: Timestamp) -> Result<()> {
        for collection in self.all() {
            let expired = doc! {"_expires_at": {"$lte": now.0}};
            timed(collection, self.of(collection).delete_many(expired)).await?;
        }
        Ok(())
    }
}

async fn connect(url: &str) -> anyhow::Result<mongodb::Database> {
    let mut options = ClientOptions::parse(url).await.map_err(StoreError::from)?;
    options.app_name.get_or_insert_with(|| "lanyard".into());
    // This is shorter than our own time-out, since the driver's error says why no server answers.
    options.server_selection_timeout.get_or_insert(PATIENCE - Duration::from_secs(1));
    // These override the URL, since a lost write or a stale read would bring a revoked session back.
    options.write_concern =
        Some(WriteConcern::builder().w(Acknowledgment::Majority).journal(true).build());
    // A new primary has every acknowledged write, but its majority view can lag behind them.
    options.read_concern = Some(ReadConcern::local());
    options.selection_criteria = Some(ReadPreference::Primary.into());

    Client::with_options(options)?
        .default_database()
        .context("the URL names no database; end it with one, as in mongodb://host/lanyard")
}

pub async fn has_record_in(url: &str, collection: &Collection) -> anyhow::Result<bool> {
    let records = connect(url).await?.collection::<RawDocumentBuf>(collection.name);
    Ok(timed(collection, records.find_one(doc! {})).await?.is_some())
}

/// Reads whole collections of another program's database, as `mongoexport` would write them.
pub async fn read_foreign(
    url: &str,
    names: &[&str],
) -> anyhow::Result<Vec<Vec<serde_json::Value>>> {
    let mut options = ClientOptions::parse(url).await.map_err(StoreError::from)?;
    options.server_selection_timeout.get_or_insert(PATIENCE);
    let database =
        Client::with_options(options)?.default_database().context("the URL names no database")?;
    let mut collections = Vec::new();
    for name in names {
        let cursor = database
            .collection::<mongodb::bson::Document>(name)
            .find(doc! {})
            .await
            .map_err(StoreError::from)?;
        let documents: Vec<_> = cursor.try_collect().await?;
        let as_json: serde_json::Result<_> = documents.iter().map(serde_json::to_value).collect();
        collections.push(as_json?);
    }
    Ok(collections)
}

pub(super) fn no_answer() -> StoreError {
    StoreError::Unavailable(format!("no answer in {} s", PATIENCE.as_secs()))
}

/// Runs an operation with our time-out, and turns its failure into a `StoreError`.
pub(super) async fn timed<T>(
    collection: &Collection,
    operation: impl IntoFuture<Output = mongodb::error::Result<T>>,
) -> Result<T> {
    let outcome = tokio::time::timeout(PATIENCE, operation).await.map_err(|_| no_answer())?;
    outcome.map_err(|error| match &*error.kind {
        ErrorKind::Write(WriteFailure::WriteError(failure)) if failure.code == DUPLICATE_KEY => {
            StoreError::Duplicate(clashing_index(collection, &failure.message))
        }
        _ => error.into(),
    })
}

/// Returns the index that a duplicate-key error is about. MongoDB names it only in the text, so that
/// is read here, once: "E11000 duplicate key error collection: db.users index: email dup key: …".
fn clashing_index(collection: &Collection, message: &str) -> Index {
    let name = message.split(' ').skip_while(|word| *word != "index:").nth(1);
    let index = collection.indexes.iter().find(|index| Some(index.name) == name);
    index.copied().unwrap_or(Index::ID)
}

fn key_model(index: &Index) -> IndexModel {
    if index.is_summary {
        let options = IndexOptions::builder().name(index.name.to_owned()).build();
        return IndexModel::builder().keys(doc! {"_id": 1, SUMMARY: 1}).options(options).build();
    }

    let field = key_field(index);
    let mut keys = doc! {&field: 1};
    if !index.unique {
        // The records that share a key are read in pages, in the order of their ids.
        keys.insert("_id", 1);
    }

    let mut options = index_options(index.name, &field);
    options.unique = Some(index.unique);
    IndexModel::builder().keys(keys).options(options).build()
}

fn expiry_model() -> IndexModel {
    let options = index_options("expiry", "_expires_at");
    IndexModel::builder().keys(doc! {"_expires_at": 1}).options(options).build()
}

/// Returns the options of an index that leaves out the documents without this field.
fn index_options(name: &str, field: &str) -> IndexOptions {
    IndexOptions::builder()
        .name(name.to_owned())
        .unique(false)
        .partial_filter_expression(doc! {field: {"$exists": true}})
        .build()
}

fn key_field(index: &Index) -> String {
    format!("_keys.{}", index.name)
}

impl From<mongodb::error::Error> for StoreError {
    fn from(error: mongodb::error::Error) -> Self {
        Self::Unavailable(error.kind.to_string())
    }
}
