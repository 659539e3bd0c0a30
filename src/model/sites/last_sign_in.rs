//! When a site last signed someone in.

use serde::{Deserialize, Serialize};

use crate::model::id::SiteId;
use crate::model::time::Timestamp;

/// It is not part of the `Site`, since a write there makes every instance load the site again.
#[derive(Serialize, Deserialize)]
pub struct LastSignIn {
    pub id: SiteId,
    pub at: Timestamp,
}
