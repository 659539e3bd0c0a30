//! The stored form of a memo. `service::base::memos` seals and opens it.

use serde::{Deserialize, Serialize};

use crate::model::time::Timestamp;

/// Something that the pages keep for one browser, for an hour at most. If it is lost, the user
/// only has to click again.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Memo {
    pub id: String,
    pub sealed: String,
    pub expires_at: Timestamp,
}
