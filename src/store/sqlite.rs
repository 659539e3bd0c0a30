//! SQLite: all collections share one table of records and one of keys.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use parking_lot::Mutex;
use rusqlite::{Connection, ErrorCode, OptionalExtension, TransactionBehavior, params};
use tokio::sync::Semaphore;

use super::backend::{
    Backend, Collection, Counter, Index, LAST, Query, Result, Row, Span, StoreError, Write,
};
use super::sqlite_writer::Writer;
use crate::crypto::files::{create_private_dir, create_private_file};
use crate::model::time::Timestamp;

const SCHEMA: &str = "
    CREATE TABLE IF NOT EXISTS records (
        collection TEXT NOT NULL, id TEXT NOT NULL, version INTEGER NOT NULL,
        expires_at INTEGER, body TEXT NOT NULL,
        PRIMARY KEY (collection, id));
    CREATE INDEX IF NOT EXISTS records_expiry ON records (expires_at) WHERE expires_at IS NOT NULL;
    CREATE TABLE IF NOT EXISTS keys (
        collection TEXT NOT NULL, name TEXT NOT NULL, value TEXT NOT NULL, id TEXT NOT NULL,
        is_unique INTEGER NOT NULL,
        PRIMARY KEY (collection, name, value, id),
        FOREIGN KEY (collection, id) REFERENCES records ON DELETE CASCADE) WITHOUT ROWID;
    CREATE UNIQUE INDEX IF NOT EXISTS keys_unique ON keys (collection, name, value) WHERE is_unique;
    CREATE INDEX IF NOT EXISTS keys_record ON keys (collection, id);
    CREATE TABLE IF NOT EXISTS counters (
        key TEXT PRIMARY KEY, count INTEGER NOT NULL, resets_at INTEGER NOT NULL) WITHOUT ROWID;
";

const DELETE_RECORD: &str = "DELETE FROM records WHERE collection = ? AND id = ? AND version = ?";

/// The schema's cascade is turned off in favour of this. It cannot be told which index to use, and
/// without statistics it walks every key of the collection.
const DELETE_KEYS: &str = "DELETE FROM keys INDEXED BY keys_record WHERE collection = ? AND id = ?";

const IDLE_READERS: usize = 4;

/// At most this many long reads run at once, since each needs a thread and a connection.
const LONG_READS: usize = 4;

pub struct Sqlite {
    readers: Arc<Readers>,
    long_reads: Semaphore,
    writer: Writer,
}

/// The connections for reading. They are opened on demand and used on the caller's own thread.
/// The pool crates would add threads of their own, or a hop to another thread for every read.
struct Readers {
    path: PathBuf,
    idle: Mutex<Vec<Connection>>,
}

impl Readers {
    fn with<T>(&self, read: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T> {
        let idle = self.idle.lock().pop();
        let connection = match idle {
            Some(connection) => connection,
            None => connect(&self.path)?,
        };
        let found = read(&connection)?;

        let mut idle = self.idle.lock();
        if idle.len() < IDLE_READERS {
            idle.push(connection);
        }
        Ok(found)
    }
}

impl Sqlite {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        let path = std::path::absolute(path)?;
        if !path.exists() {
            if let Some(folder) = path.parent() {
                create_private_dir(folder)?;
            }
            create_private_file(&path, b"")?;
        }

        let mut writer = connect(&path)?;
        enter_wal_mode(&writer)?;
        let setup = writer.transaction_with_behavior(TransactionBehavior::Immediate)?;
        setup.execute_batch(SCHEMA)?;
        setup.commit()?;

        let readers = Arc::new(Readers { path, idle: Mutex::default() });
        Ok(Self { readers, long_reads: Semaphore::new(LONG_READS), writer: Writer::start(writer)? })
    }

    /// Runs a read that may take long on another thread, so that it holds up no other request.
    async fn read_aside<T: Send + 'static>(
        &self,
        read: impl FnOnce(&Connection) -> rusqlite::Result<T> + Send + 'static,
    ) -> Result<T> {
        let _turn = self.long_reads.acquire().await;
        let readers = self.readers.clone();
        tokio::task::spawn_blocking(move || readers.with(read))
            .await
            .map_err(|cause| StoreError::Unavailable(cause.to_string()))?
    }
}

#[async_trait]
impl Backend for Sqlite {
    // In WAL mode a point read waits for no writer, and takes less time than a hop to another thread.
    async fn get(&self, collection: &'static Collection, id: &str) -> Result<Option<Row>> {
        self.readers.with(|db| {
            db.prepare_cached(
                "SELECT id, version, expires_at, body FROM records WHERE collection = ? AND id = ?",
            )?
            .query_row([collection.name, id], read_row)
            .optional()
        })
    }

    async fn find(
        &self,
        collection: &'static Collection,
        query: Query,
        now: Timestamp,
    ) -> Result<Vec<Row>> {
        let is_point_read = query.limit == 1;
        let read = move |db: &Connection| find(db, collection, &query, now);
        if is_point_read { self.readers.with(read) } else { self.read_aside(read).await }
    }

    async fn key_values(
        &self,
        collection: &'static Collection,
        index: Index,
        query: Query,
    ) -> Result<Vec<(String, String)>> {
        self.read_aside(move |db| key_values(db, collection, index, &query)).await
    }

    async fn versions(&self, collection: &'static Collection) -> Result<Vec<(String, i64)>> {
        self.readers.with(|db| {
            db.prepare_cached("SELECT id, version FROM records WHERE collection = ? ORDER BY id")?
                .query_map([collection.name], |row| Ok((row.get(0)?, row.get(1)?)))?
                .collect()
        })
    }

    async fn count(&self, collection: &'static Collection, span: Option<Span>) -> Result<u64> {
        let count = self.read_aside(move |db| count(db, collection, span)).await?;
        Ok(count.unsigned_abs())
    }

    async fn insert(&self, collection: &'static Collection, write: Write) -> Result<()> {
        self.writer.write(move |db| insert(db, collection, &write)).await
    }

    async fn replace(
        &self,
        collection: &'static Collection,
        write: Write,
        version: i64,
    ) -> Result<bool> {
        self.writer.write(move |db| replace(db, collection, &write, version)).await
    }

    async fn delete(
        &self,
        collection: &'static Collection,
        id: &str,
        version: i64,
    ) -> Result<bool> {
        let id = id.to_owned();
        self.writer.write(move |db| delete(db, collection, &id, version)).await
    }

    async fn increment(&self, key: &str, now: Timestamp, resets_at: Timestamp) -> Result<Counter> {
        let key = key.to_owned();
        self.writer.write(move |db| increment(db, &key, now, resets_at)).await
    }

    async fn counter(&self, key: &str) -> Result<Option<Counter>> {
        self.readers.with(|db| {
            db.prepare_cached("SELECT count, resets_at FROM counters WHERE key = ?")?
                .query_row([key], read_counter)
                .optional()
        })
    }

    async fn reset_counter(&self, key: &str) -> Result<()> {
        let key = key.to_owned();
        self.writer
            .write(move |db| {
                db.execute("DELETE FROM counters WHERE key = ?", [key])?;
                Ok(())
            })
            .await
    }

    async fn purge(&self, now: Timestamp) -> Result<()> {
        self.writer.write(move |db| purge(db, now)).await
    }
}

fn connect(path: &Path) -> rusqlite::Result<Connection> {
    let connection = Connection::open(path)?;
    connection.busy_timeout(Duration::from_secs(5))?;
    // The system caches the file too, so a small cache of our own is enough. A large commit may outgrow
    // it for a moment, or it would write the same pages again and again.
    connection.execute_batch(
        "PRAGMA synchronous = FULL; PRAGMA foreign_keys = OFF; PRAGMA secure_delete = ON;
         PRAGMA cache_size = -512; PRAGMA cache_spill = OFF;
         PRAGMA temp_store = MEMORY; PRAGMA journal_size_limit = 16777216;",
    )?;
    Ok(connection)
}

/// Tries again while the database is busy. This one statement ignores the busy timeout, and two
/// processes may make a new file at the same moment.
fn enter_wal_mode(db: &Connection) -> rusqlite::Result<()> {
    let enter = || db.pragma_update(None, "journal_mode", "WAL");
    for _ in 0..100 {
        match enter() {
            Err(error) if error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy) => {
                std::thread::sleep(Duration::from_millis(20));
            }
            outcome => return outcome,
        }
    }
    enter()
}

fn find(
    db: &Connection,
    collection: &Collection,
    query: &Query,
    now: Timestamp,
) -> rusqlite::Result<Vec<Row>> {
    let mut select = db.prepare_cached(&select_for(query))?;

    let name = collection.name;
    let start = if query.descending { LAST } else { "" };
    let after = query.after.as_deref().unwrap_or(start);
    let limit = query.limit as i64;
    let rows = match (&query.key, query.end_of_range()) {
        (Some((index, value)), Some(end)) => select
            .query_map(params![name, after, now.0, limit, index.name, value, end], read_row)?,
        (Some((index, value)), None) => {
            select.query_map(params![name, after, now.0, limit, index.name, value], read_row)?
        }
        (None, _) => select.query_map(params![name, after, now.0, limit], read_row)?,
    };
    rows.collect()
}

/// Returns the SQL for a query. Its parameters are the collection, the id to start after, the time
/// and the limit, and then the key's name and value if it has a key, and the end of its range.
fn select_for(query: &Query) -> String {
    let (beyond, order) = if query.descending { ("<", "DESC") } else { (">", "ASC") };
    let by_range = "records r WHERE r.id IN (SELECT id FROM keys WHERE collection = ?1 AND name = ?5 AND value >= ?6 AND value < ?7) AND";
    // The plus keeps the planner from walking every id, and looking each up in the range.
    let plus = if query.end_of_range().is_some() { "+" } else { "" };
    let by_key =
        "keys k CROSS JOIN records r USING (collection, id) WHERE k.name = ?5 AND k.value = ?6 AND";
    // `lead` is the table whose index gives the order.
    let (source, lead) = match query.key {
        Some(_) if query.end_of_range().is_some() => (by_range, "r"),
        Some(_) => (by_key, "k"),
        None => ("records r WHERE", "r"),
    };
    format!(
        "SELECT r.id, version, expires_at, body FROM {source} {lead}.collection = ?1 AND {plus}{lead}.id {beyond} ?2
         AND (expires_at IS NULL OR expires_at > ?3) ORDER BY {lead}.id {order} LIMIT ?4"
    )
}

fn key_values(
    db: &Connection,
    collection: &Collection,
    index: Index,
    query: &Query,
) -> rusqlite::Result<Vec<(String, String)>> {
    let (beyond, order, start) =
        if query.descending { ("<", "DESC", LAST) } else { (">", "ASC", "") };
    // The planner would rather go by the key's name, and then sort all its values for each page.
    let mut select = db.prepare_cached(&format!(
        "SELECT id, value FROM keys INDEXED BY keys_record
         WHERE collection = ? AND id {beyond} ? AND name = ? ORDER BY id {order} LIMIT ?"
    ))?;
    let after = query.after.as_deref().unwrap_or(start);
    let parameters = params![collection.name, after, index.name, query.limit as i64];
    select.query_map(parameters, |row| Ok((row.get(0)?, row.get(1)?)))?.collect()
}

fn count(db: &Connection, collection: &Collection, span: Option<Span>) -> rusqlite::Result<i64> {
    let Some(Span { key: (index, value), ids }) = span else {
        let all = "SELECT count(*) FROM records WHERE collection = ?";
        return db.query_row(all, [collection.name], |row| row.get(0));
    };
    db.query_row(
        "SELECT count(*) FROM keys WHERE collection = ? AND name = ? AND value = ? AND id >= ? AND id < ?",
        [collection.name, index.name, &value, &ids.start, &ids.end],
        |row| row.get(0),
    )
}

fn increment(db: &Connection, key: &str, now: Timestamp, resets_at: Timestamp) -> Result<Counter> {
    let mut upsert = db.prepare_cached(
        "INSERT INTO counters VALUES (?1, 1, ?3) ON CONFLICT DO UPDATE
         SET count = iif(resets_at > ?2, count + 1, 1), resets_at = iif(resets_at > ?2, resets_at, ?3)
         RETURNING count, resets_at",
    )?;
    Ok(upsert.query_row(params![key, now.0, resets_at.0], read_counter)?)
}

fn clash(index: Index) -> impl Fn(rusqlite::Error) -> StoreError {
    move |error| match error.sqlite_error_code() {
        Some(ErrorCode::ConstraintViolation) => StoreError::Duplicate(index),
        _ => error.into(),
    }
}

fn insert(db: &Connection, collection: &Collection, Write { row, keys }: &Write) -> Result<()> {
    db.prepare_cached("INSERT INTO records VALUES (?, ?, ?, ?, ?)")?
        .execute(params![
            collection.name,
            row.id,
            row.version,
            row.expires_at.map(|t| t.0),
            row.body
        ])
        .map_err(clash(Index::ID))?;
    add_keys(db, collection, &row.id, keys)
}

fn add_keys<'a>(
    db: &Connection,
    collection: &Collection,
    id: &str,
    keys: impl IntoIterator<Item = &'a (Index, String)>,
) -> Result<()> {
    let mut add = db.prepare_cached("INSERT INTO keys VALUES (?, ?, ?, ?, ?)")?;
    for (index, value) in keys {
        add.execute(params![collection.name, index.name, value, id, index.unique])
            .map_err(clash(*index))?;
    }
    Ok(())
}

/// Writes only the keys that have changed. In a large database each lies on a page of its own.
fn replace(
    db: &Connection,
    collection: &Collection,
    Write { row, keys }: &Write,
    version: i64,
) -> Result<bool> {
    let (name, id) = (collection.name, row.id.as_str());
    let mut update = db.prepare_cached(
        "UPDATE records SET version = ?, expires_at = ?, body = ? WHERE collection = ? AND id = ? AND version = ?",
    )?;
    if update.execute(params![
        row.version,
        row.expires_at.map(|t| t.0),
        row.body,
        name,
        id,
        version
    ])? == 0
    {
        return Ok(false);
    }

    let mut select = db.prepare_cached(
        "SELECT name, value FROM keys INDEXED BY keys_record WHERE collection = ? AND id = ?",
    )?;
    let stored = select.query_map([name, id], |key| Ok((key.get(0)?, key.get(1)?)))?;
    let mut stale: HashSet<(String, String)> = stored.collect::<rusqlite::Result<_>>()?;
    let is_new =
        |(index, value): &&(Index, String)| !stale.remove(&(index.name.into(), value.clone()));
    let new: Vec<_> = keys.iter().filter(is_new).collect();

    let mut remove = db.prepare_cached(
        "DELETE FROM keys WHERE collection = ? AND name = ? AND value = ? AND id = ?",
    )?;
    for (index, value) in &stale {
        remove.execute([name, index, value, id])?;
    }
    add_keys(db, collection, id, new)?;
    Ok(true)
}

fn delete(db: &Connection, collection: &Collection, id: &str, version: i64) -> Result<bool> {
    let found =
        db.prepare_cached(DELETE_RECORD)?.execute(params![collection.name, id, version])? == 1;
    if found {
        db.prepare_cached(DELETE_KEYS)?.execute([collection.name, id])?;
    }
    Ok(found)
}

fn purge(db: &Connection, now: Timestamp) -> Result<()> {
    let mut expired =
        db.prepare("DELETE FROM records WHERE expires_at <= ? RETURNING collection, id")?;
    let mut delete_keys = db.prepare_cached(DELETE_KEYS)?;
    for record in expired.query_map([now.0], |row| Ok([row.get::<_, String>(0)?, row.get(1)?]))? {
        delete_keys.execute(record?)?;
    }
    db.execute("DELETE FROM counters WHERE resets_at <= ?", [now.0])?;
    Ok(())
}

fn read_row(row: &rusqlite::Row) -> rusqlite::Result<Row> {
    let expires_at = row.get::<_, Option<i64>>(2)?.map(Timestamp);
    Ok(Row { id: row.get(0)?, version: row.get(1)?, expires_at, body: row.get(3)? })
}

fn read_counter(row: &rusqlite::Row) -> rusqlite::Result<Counter> {
    Ok(Counter { count: row.get(0)?, resets_at: Timestamp(row.get(1)?) })
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        Self::Unavailable(error.to_string())
    }
}

#[cfg(test)]
mod tests {
    use rusqlite::StatementStatus;

    use super::*;

    const THINGS: &Collection = &Collection { name: "things", indexes: &[] };

    /// Returns how many of SQLite's instructions it takes to delete one of so many records.
    fn steps_to_delete_one_of(records: usize) -> i32 {
        let db = connect(Path::new(":memory:")).unwrap();
        db.execute_batch(SCHEMA).unwrap();
        for number in 0..records {
            let expires_at = Some(Timestamp(1));
            let row = Row { id: number.to_string(), version: 1, expires_at, body: String::new() };
            insert(&db, THINGS, &Write { row, keys: vec![(Index::shared("word"), "a".into())] })
                .unwrap();
        }
        let keys =
            || db.query_row("SELECT count(*) FROM keys", [], |row| row.get::<_, i64>(0)).unwrap();

        assert!(delete(&db, THINGS, "0", 1).unwrap());
        assert_eq!(keys(), records as i64 - 1);
        let steps = |sql| db.prepare_cached(sql).unwrap().get_status(StatementStatus::VmStep);
        let total = steps(DELETE_RECORD) + steps(DELETE_KEYS);
        purge(&db, Timestamp(1)).unwrap();
        assert_eq!(keys(), 0);
        total
    }

    #[test]
    fn a_write_takes_no_more_steps_in_a_larger_collection() {
        assert_eq!(steps_to_delete_one_of(500), steps_to_delete_one_of(5));
    }
}
