//! A record in MongoDB is an ordinary document, plus `_version`, `_expires_at` and `_keys`.

use mongodb::bson::{self, Bson, Document, RawDocumentBuf, doc};
use serde::Serializer;

use super::backend::{Counter, Result, Row, StoreError, Write};
use crate::model::time::Timestamp;

const OWN_FIELDS: [&str; 4] = ["_id", "_version", "_expires_at", "_keys"];

pub fn to_document(Write { row, keys }: Write) -> Result<RawDocumentBuf> {
    let body: serde_json::Value = serde_json::from_str(&row.body).map_err(corrupt)?;
    let mut document = doc! {"_id": row.id};
    document.extend(bson::serialize_to_document(&body).map_err(corrupt)?);
    document.insert("_version", row.version);
    if let Some(end) = row.expires_at {
        document.insert("_expires_at", end.0);
    }
    let mut by_index = Document::new();
    for group in keys.chunk_by(|a, b| a.0 == b.0) {
        by_index.insert(group[0].0.name, group.iter().map(|(_, value)| value).collect::<Bson>());
    }
    document.insert("_keys", by_index);
    RawDocumentBuf::try_from(&document).map_err(corrupt)
}

/// Straight from the bytes: a `Document` in between would allocate for every field.
pub fn to_row(document: RawDocumentBuf) -> Result<Row> {
    let mut fields = document.iter().collect::<bson::error::Result<Vec<_>>>().map_err(corrupt)?;
    fields.retain(|(name, _)| !OWN_FIELDS.contains(&name.as_str()));
    let mut body = Vec::with_capacity(document.as_bytes().len());
    serde_json::Serializer::new(&mut body)
        .collect_map(fields.iter().map(|(name, value)| (name.as_str(), value)))
        .map_err(corrupt)?;
    Ok(Row {
        id: document.get_str("_id").map_err(corrupt)?.to_owned(),
        version: document.get_i64("_version").map_err(corrupt)?,
        expires_at: document.get_i64("_expires_at").ok().map(Timestamp),
        body: String::from_utf8(body).map_err(corrupt)?,
    })
}

pub fn to_counter(document: RawDocumentBuf) -> Result<Counter> {
    let count = u32::try_from(document.get_i64("count").map_err(corrupt)?).unwrap_or(u32::MAX);
    Ok(Counter { count, resets_at: Timestamp(document.get_i64("_expires_at").map_err(corrupt)?) })
}

fn corrupt(cause: impl ToString) -> StoreError {
    StoreError::Corrupt(cause.to_string())
}
