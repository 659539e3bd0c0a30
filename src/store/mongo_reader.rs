//! Reads by id that wait together share one query. A round trip costs the driver and the server
//! far more than a document does.

use std::collections::HashMap;

use futures_util::future::join_all;
use futures_util::{StreamExt, TryStreamExt, stream};
use mongodb::Database;
use mongodb::bson::{RawDocumentBuf, doc};
use tokio::sync::{mpsc, oneshot};

use super::backend::{Collection, Result, StoreError};
use super::mongo::{PATIENCE, no_answer, timed};

/// This many documents fit a cursor's first reply, so a batch needs one round trip.
const BATCH: usize = 100;

/// Several batches run at once, so that one slow reply does not hold up every request.
const IN_FLIGHT: usize = 2;

struct Job {
    collection: &'static Collection,
    id: String,
    reply: oneshot::Sender<Result<Option<RawDocumentBuf>>>,
}

pub struct Reader(mpsc::Sender<Job>);

impl Reader {
    pub fn start(database: Database) -> Self {
        let (jobs, queue) = mpsc::channel(10 * BATCH);
        let batches = stream::unfold(queue, async |mut queue| {
            let mut batch = Vec::new();
            queue.recv_many(&mut batch, BATCH).await;
            // An empty batch means that the store has been dropped.
            if batch.is_empty() { None } else { Some((batch, queue)) }
        });
        tokio::spawn(
            batches.for_each_concurrent(IN_FLIGHT, move |batch| serve(database.clone(), batch)),
        );
        Self(jobs)
    }

    /// The query leaves after this call begins, so it misses no write that came before.
    pub async fn get(
        &self,
        collection: &'static Collection,
        id: &str,
    ) -> Result<Option<RawDocumentBuf>> {
        let (reply, found) = oneshot::channel();
        let ask = async {
            self.0.send(Job { collection, id: id.to_owned(), reply }).await.ok()?;
            found.await.ok()
        };
        let answer = tokio::time::timeout(PATIENCE, ask).await.map_err(|_| no_answer())?;
        answer.ok_or_else(|| StoreError::Unavailable("the reading task has ended".into()))?
    }
}

async fn serve(database: Database, batch: Vec<Job>) {
    let mut by_collection: HashMap<&str, Vec<Job>> = HashMap::new();
    for job in batch.into_iter().filter(|job| !job.reply.is_closed()) {
        by_collection.entry(job.collection.name).or_default().push(job);
    }
    join_all(by_collection.into_values().map(|jobs| answer(&database, jobs))).await;
}

async fn answer(database: &Database, jobs: Vec<Job>) {
    let found = fetch(database, &jobs).await;
    for job in jobs {
        let document = match &found {
            Ok(by_id) => Ok(by_id.get(&job.id).cloned()),
            Err(error) => Err(error.clone()),
        };
        // The caller may have stopped waiting.
        let _ = job.reply.send(document);
    }
}

async fn fetch(database: &Database, jobs: &[Job]) -> Result<HashMap<String, RawDocumentBuf>> {
    let collection = jobs[0].collection;
    let filter = match jobs {
        // This form skips the server's query planner.
        [only] => doc! {"_id": &only.id},
        _ => doc! {"_id": {"$in": jobs.iter().map(|job| &job.id).collect::<Vec<_>>()}},
    };
    let documents = database.collection::<RawDocumentBuf>(collection.name);
    let find = documents.find(filter).projection(doc! {"_keys": 0});
    let found: Vec<RawDocumentBuf> =
        timed(collection, async { find.await?.try_collect().await }).await?;
    let with_id = |document: RawDocumentBuf| {
        (document.get_str("_id").unwrap_or_default().to_owned(), document)
    };
    Ok(found.into_iter().map(with_id).collect())
}
