//! Stores something of an upload that is too large for one record, sealed and in pieces.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::model::admin::import::stored::UploadPart;
use crate::model::time::Timestamp;
use crate::service::{App, Result};

const PART_BYTES: usize = 1024 * 1024;

fn id(name: &str, number: usize) -> String {
    format!("{name} {number}")
}

pub(super) async fn save(
    app: &App,
    name: &str,
    value: &(impl Serialize + Sync),
    expires_at: Timestamp,
) -> Result<()> {
    let bytes = serde_json::to_vec(value).map_err(anyhow::Error::from)?;
    let count = bytes.len().div_ceil(PART_BYTES);
    for (number, piece) in bytes.chunks(PART_BYTES).enumerate() {
        let id = id(name, number);
        let sealed = app.keys.sealer.seal(&id, piece)?;
        app.store
            .insert(&UploadPart { id, sealed, is_last: number + 1 == count, expires_at })
            .await?;
    }
    Ok(())
}

/// Returns `None` if any piece is gone.
pub(super) async fn load<T: DeserializeOwned>(app: &App, name: &str) -> Result<Option<T>> {
    let mut bytes = Vec::new();
    let mut number = 0;
    while let Some(part) = app.store.get::<UploadPart>(&id(name, number)).await? {
        bytes.extend(app.keys.sealer.open(&part.id, &part.sealed)?);
        if part.is_last {
            return Ok(Some(serde_json::from_slice(&bytes).map_err(anyhow::Error::from)?));
        }
        number += 1;
    }
    Ok(None)
}

/// What a crash leaves over expires.
pub(super) async fn delete(app: &App, name: &str) -> Result<()> {
    let mut number = 0;
    while app.store.take::<UploadPart>(&id(name, number)).await?.is_some() {
        number += 1;
    }
    Ok(())
}
