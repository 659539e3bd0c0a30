//! Tells caches on every instance which records they must stop trusting.

use std::collections::HashSet;
use std::sync::atomic::Ordering;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::backend::Result;
use super::{PAGE, Query, Record, Store, encode};
use crate::crypto::secret;
use crate::model::time::Timestamp;

const LIFETIME: Duration = Duration::from_secs(30);

/// An instance that looks this often misses no announcement. The rest of `LIFETIME` allows for a
/// slow write, and for clocks that differ.
pub const SURELY_SEEN_FOR: Duration = Duration::from_secs(15);

/// An announcement. It is written before the change itself, so that no crash can leave a change
/// unannounced.
#[derive(Serialize, Deserialize)]
pub struct Change {
    pub id: String,
    pub record_id: String,
    pub expires_at: Timestamp,
}

/// The records that are changing, or just have.
#[derive(Default)]
pub enum Changing {
    Only(HashSet<String>),
    #[default]
    TooManyToList,
}

impl Changing {
    pub fn includes(&self, id: &str) -> bool {
        match self {
            Self::Only(ids) => ids.contains(id),
            Self::TooManyToList => true,
        }
    }
}

impl Store {
    pub(super) async fn announce<T: Record>(&self, id: &str) -> Result<()> {
        if T::CACHED {
            let change = Change {
                id: secret::new_id(&self.clock),
                record_id: id.to_owned(),
                expires_at: self.clock.now() + LIFETIME,
            };
            self.backend.insert(Change::COLLECTION, encode(&change)?).await?;
            self.own_changes.fetch_add(1, Ordering::SeqCst);
        }
        Ok(())
    }

    /// Returns how many changes this process has announced. A cache that sees the number rise learns
    /// of them at once, without asking the database.
    pub fn own_changes(&self) -> u64 {
        self.own_changes.load(Ordering::SeqCst)
    }

    pub async fn changing(&self) -> Result<Changing> {
        let changes: Vec<Change> =
            self.page(Query { limit: PAGE, descending: true, ..Query::default() }).await?;
        if changes.len() == PAGE {
            return Ok(Changing::TooManyToList);
        }
        Ok(Changing::Only(changes.into_iter().map(|change| change.record_id).collect()))
    }
}
