//! Reads CASI's collections, from its database or from the files that `mongoexport` wrote.

use std::path::Path;

use anyhow::{Context, anyhow, bail, ensure};
use serde_json::Value;

use crate::model::admin::import::casi::{self, COLLECTIONS};
use crate::model::admin::import::{Report, text};
use crate::model::message::message;
use crate::store;

/// The documents of each collection.
pub(super) struct Collections {
    pub users: Vec<Value>,
    pub roles: Vec<Value>,
    pub sites: Vec<Value>,
    pub outside_accounts: Vec<Value>,
}

/// `source` is a MongoDB URL or a folder.
pub(super) async fn read(source: &str, report: &mut Report) -> anyhow::Result<Collections> {
    let is_database = source.starts_with("mongodb://") || source.starts_with("mongodb+srv://");
    let collections = if is_database {
        store::read_foreign(source, &COLLECTIONS)
            .await
            .context("cannot read the source database")?
    } else {
        read_folder(Path::new(source), report)?
    };
    let Ok([users, roles, sites, outside_accounts]) = <[_; 4]>::try_from(collections) else {
        bail!("a collection is missing");
    };

    ensure!(!users.is_empty(), "the source has no users");
    let is_ours = users.iter().any(|user| user.get("_keys").is_some());
    ensure!(!is_ours, "the source is a Lanyard database; use `lanyard backup`");
    Ok(Collections { users, roles, sites, outside_accounts })
}

fn read_folder(folder: &Path, report: &mut Report) -> anyhow::Result<Vec<Vec<Value>>> {
    COLLECTIONS.into_iter().map(|name| read_collection(folder, name, report)).collect()
}

/// Only the file of users must be there.
fn read_collection(folder: &Path, name: &str, report: &mut Report) -> anyhow::Result<Vec<Value>> {
    let file = format!("{name}.json");
    let paths = ["json", "jsonl", "ndjson"].map(|ending| folder.join(format!("{name}.{ending}")));
    let Some(path) = paths.into_iter().find(|path| path.exists()) else {
        if name == "users" {
            bail!("the source is neither a mongodb:// URL nor a folder with users.json");
        }
        report.note(file, message!("There is no such file, so none of these are imported."));
        return Ok(Vec::new());
    };

    let bytes = std::fs::read(&path).with_context(|| format!("cannot read {}", path.display()))?;
    let text = text::decode(&bytes, "", report).map_err(|cause| anyhow!("{file}: {cause}"))?;
    Ok(casi::documents(&text, &file, report)?)
}
