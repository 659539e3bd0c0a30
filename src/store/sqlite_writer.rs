//! SQLite's one writing thread. Writes that wait together share a commit, and so one sync to disk.

use std::thread::JoinHandle;

use rusqlite::{Connection, TransactionBehavior};
use tokio::sync::{mpsc, oneshot};

use super::backend::{Result, StoreError};

const QUEUE: usize = 1024;

const BATCH: usize = 256;

/// One write. It returns whether what it did is to be kept.
type Change = Box<dyn FnOnce(&Connection) -> bool + Send>;

type Job = (Change, oneshot::Sender<Result<()>>);

pub struct Writer {
    jobs: mpsc::Sender<Job>,
    /// This must come after `jobs`: fields drop in order, and dropping `jobs` ends the thread.
    _thread: Joined,
}

/// Waits for the thread when it is dropped. The thread's end closes the connection, which folds the
/// log into the database file, and that file is what people copy.
struct Joined(Option<JoinHandle<()>>);

impl Drop for Joined {
    fn drop(&mut self) {
        if let Some(thread) = self.0.take() {
            let _ = thread.join();
        }
    }
}

impl Writer {
    pub fn start(db: Connection) -> std::io::Result<Self> {
        let (jobs, queue) = mpsc::channel(QUEUE);
        let thread =
            std::thread::Builder::new().name("sqlite".into()).spawn(move || work(db, queue))?;
        Ok(Self { jobs, _thread: Joined(Some(thread)) })
    }

    /// Returns once the change is on disk. If it fails, none of it is kept.
    pub async fn write<T: Send + 'static>(
        &self,
        change: impl FnOnce(&Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (tell, outcome) = oneshot::channel();
        let change: Change = Box::new(move |db| {
            let result = change(db);
            let keep = result.is_ok();
            let _ = tell.send(result);
            keep
        });

        let (reply, committed) = oneshot::channel();
        let gone = || StoreError::Unavailable("the writing thread has ended".into());
        self.jobs.send((change, reply)).await.map_err(|_| gone())?;
        let committed = committed.await.map_err(|_| gone())?;
        let outcome = outcome.await;

        if let Err(commit_failure) = committed {
            return match outcome {
                // The change's own failure, such as a full disk, is why the commit failed.
                Ok(Err(cause @ StoreError::Unavailable(_))) => Err(cause),
                _ => Err(commit_failure),
            };
        }
        outcome.map_err(|_| gone())?
    }
}

fn work(mut db: Connection, mut queue: mpsc::Receiver<Job>) {
    let mut batch = Vec::new();
    while queue.blocking_recv_many(&mut batch, BATCH) > 0 {
        let (changes, replies): (Vec<_>, Vec<_>) = batch.drain(..).unzip();
        let outcome = commit(&mut db, changes).map_err(StoreError::from);
        for reply in replies {
            // The caller may have stopped waiting.
            let _ = reply.send(outcome.clone());
        }
    }
}

/// Makes all the changes in one transaction. A savepoint around each lets one fail alone.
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
