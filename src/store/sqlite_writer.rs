//! SQLite's one writing thread. Writes that wait together share a commit, and so one sync to disk.

use std::thread::JoinHandle;

use rusqlite::{Connection, TransactionBehavior};
use tokio::sync::{mpsc, oneshot};

use super::backend::{Result, StoreError};

const QUEUE: usize = 1024;

const BATCH: usize = 256;

/// Says whether its changes are to be kept.
type Change = Box<dyn FnOnce(&Connection) -> bool + Send>;

type Job = (Change, oneshot::Sender<Result<()>>);

pub struct Writer {
    jobs: mpsc::Sender<Job>,
    /// After `jobs`, whose drop ends the thread.
    _thread: Joined,
}

/// Closing the connection folds the log into the database file, which is what people copy.
struct Joined(Option<JoinHandle<()>>);

impl Drop for Joined {
    fn drop(&mut self) {
        self.0.take().map(JoinHandle::join);
    }
}

impl Writer {
    pub fn start(mut db: Connection) -> std::io::Result<Self> {
        let (jobs, mut queue) = mpsc::channel::<Job>(QUEUE);
        let work = move || {
            let mut batch = Vec::new();
            while queue.blocking_recv_many(&mut batch, BATCH) > 0 {
                let (changes, replies): (Vec<_>, Vec<_>) = batch.drain(..).unzip();
                let outcome = commit(&mut db, changes).map_err(|cause| cause.to_string());
                for reply in replies {
                    drop(reply.send(outcome.clone().map_err(StoreError::Unavailable)));
                }
            }
        };
        let thread = std::thread::Builder::new().name("sqlite".into()).spawn(work)?;
        Ok(Self { jobs, _thread: Joined(Some(thread)) })
    }

    /// Returns once the change is on disk. If it fails, none of it is kept.
    pub async fn write<T: Send + 'static>(
        &self,
        change: impl FnOnce(&Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let ((tell, outcome), (reply, committed)) = (oneshot::channel(), oneshot::channel());
        let change: Change = Box::new(move |db| {
            let result = change(db);
            let keep = result.is_ok();
            drop(tell.send(result));
            keep
        });
        let gone = || StoreError::Unavailable("the writing thread has ended".into());
        self.jobs.send((change, reply)).await.map_err(|_| gone())?;
        match (committed.await.map_err(|_| gone())?, outcome.await) {
            // The change's own failure, such as a full disk, is why the commit failed.
            (Err(_), Ok(Err(cause @ StoreError::Unavailable(_)))) | (Err(cause), _) => Err(cause),
            (Ok(()), outcome) => outcome.map_err(|_| gone())?,
        }
    }
}

fn commit(db: &mut Connection, changes: Vec<Change>) -> rusqlite::Result<()> {
    let transaction = db.transaction_with_behavior(TransactionBehavior::Immediate)?;
    let run = |statement| transaction.prepare_cached(statement)?.execute([]);
    for change in changes {
        run("SAVEPOINT change")?;
        if !change(&transaction) {
            run("ROLLBACK TO change")?;
        }
        run("RELEASE change")?;
    }
    transaction.commit()
}
