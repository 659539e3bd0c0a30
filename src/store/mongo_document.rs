//! A record in MongoDB is an ordinary document, plus `_version`, `_expires_at`, `_keys` and `_summary`.

use mongodb::bson::{self, Bson, Document, RawDocumentBuf, doc};
use serde::Serializer;

use super::backend::{Counter, Result, Row, StoreError, Write};
use crate::model::time::Timestamp;

/// Holds the value of an `Index::summary`. MongoDB answers from an index alone only if the field is
/// no array, and is quickest at that if it is not nested.
pub const SUMMARY: &str = "_summary";

const OWN_FIELDS: [&str; 5] = ["_id", "_version", "_expires_at", "_keys", SUMMARY];

pub fn to_document(Write { row, keys }: Write) -> Result<RawDocumentBuf> {
    let body: serde_json::Value = serde_json::from_str(&row.body).map_err(corrupt)?;
    let mut document = doc! {"_id": row.id};
    document.extend(bson::serialize_to_document(&body).map_err(corrupt)?);
    document.insert("_version", row.version);
    if let Some(end) = row.expires_at {
        document.insert("_expires_at", end.0);
    }
    let mut by_index = Document::new();
    for group in keys.chunk_by(|(index, _), (next_index, _)| index == next_index) {
        let (index, first) = &group[0];
        if index.is_summary {
            document.insert(SUMMARY, first);
            continue;
        }
        let values: Bson = group.iter().map(|(_, value)| value).collect();
        by_index.insert(index.name, values);
    }
    document.insert("_keys", by_index);
    RawDocumentBuf::try_from(&document).map_err(corrupt)
}

/// Writes the JSON straight from the bytes, since a `Document` in between would allocate for every field.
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

/// Returns the id and the summary, which is empty if there is none.
pub fn to_key_value(document: &RawDocumentBuf) -> Result<(String, String)> {
    let value = document.get_str(SUMMARY).unwrap_or_default();
    Ok((document.get_str("_id").map_err(corrupt)?.to_owned(), value.to_owned()))
}

pub fn to_counter(document: RawDocumentBuf) -> Result<Counter> {
    let count = document.get_i64("count").map_err(corrupt)?;
    let resets_at = document.get_i64("_expires_at").map_err(corrupt)?;
    Ok(Counter { count: u32::try_from(count).unwrap_or(u32::MAX), resets_at: Timestamp(resets_at) })
}

fn corrupt(cause: impl ToString) -> StoreError {
    StoreError::Corrupt(cause.to_string())
}
