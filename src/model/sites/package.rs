//! An archive of middleware that this installation serves.

use serde::{Deserialize, Serialize};

/// It is never changed or deleted, since sites' lock files hold its address and its hash.
#[derive(Serialize, Deserialize)]
pub struct Archive {
    /// What follows `/packages/` in its address, with the query.
    pub id: String,
    pub base64: String,
}
