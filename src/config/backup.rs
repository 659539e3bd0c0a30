//! The `[backup]` section. Only the file and the environment set it, so that nobody at the console
//! chooses where the server writes.

use anyhow::ensure;
use serde::Deserialize;

use super::{Environment, pick};
use crate::model::settings::Backup;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Section {
    folder: Option<String>,
    keep: Option<usize>,
}

impl Section {
    pub(super) fn checked(self, env: &Environment) -> anyhow::Result<Backup> {
        let keep = self.keep.unwrap_or(14);
        ensure!((1..=365).contains(&keep), "keep must be from 1 to 365");
        let folder = pick(env, "backup_folder", self.folder).map(Into::into);
        Ok(Backup { folder, keep })
    }
}
