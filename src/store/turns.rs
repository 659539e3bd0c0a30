//! Lets the writers of one record take turns within an instance.
//!
//! Correctness does not rest on this, since every write is a compare-and-swap. But of a hundred that
//! race, all but one lose each round and start again.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Duration;

use tokio::sync::{Mutex, MutexGuard};

/// Records share a queue when their ids hash alike, which only costs a short wait.
const QUEUES: usize = 256;

/// After this a writer goes ahead without its turn, so that a database that hangs builds no queue.
const PATIENCE: Duration = Duration::from_secs(2);

pub(super) struct Turns(Vec<Mutex<()>>);

impl Turns {
    pub fn new() -> Self {
        Self((0..QUEUES).map(|_| Mutex::new(())).collect())
    }

    /// The turn lasts until the returned value is dropped.
    pub async fn wait(&self, id: &str) -> Option<MutexGuard<'_, ()>> {
        let mut hasher = DefaultHasher::new();
        id.hash(&mut hasher);
        let queue = &self.0[hasher.finish() as usize % QUEUES];
        tokio::time::timeout(PATIENCE, queue.lock()).await.ok()
    }
}
