use serde::{Deserialize, Serialize};

use crate::model::time::Timestamp;

/// Something that the pages keep for one browser, for an hour at most. Losing it costs a click.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Memo {
    pub id: String,
    pub sealed: String,
    pub expires_at: Timestamp,
}
