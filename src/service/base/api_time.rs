//! A point in time as the API writes it: RFC 3339 text, and not the number that is stored.

use serde::Serialize;
use utoipa::ToSchema;

use crate::model::time::Timestamp;

#[derive(Clone, Copy, ToSchema)]
#[schema(value_type = String, format = DateTime)]
pub struct Time(pub Timestamp);

impl Serialize for Time {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.rfc3339().serialize(serializer)
    }
}
