//! The one thing about the checklist that is stored. Its steps are read from the present state.

use serde::{Deserialize, Serialize};

/// This record exists while the overview is not to point to the checklist.
#[derive(Serialize, Deserialize)]
pub struct HiddenChecklist {
    pub id: String,
}

impl HiddenChecklist {
    pub const ID: &str = "hidden";
}
