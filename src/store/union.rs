//! Walks the records of several queries as one list.

use super::backend::Result;
use super::{Query, Record, Scan, Store};

/// Gives records in the order of their ids. A record that several queries select comes once.
pub struct Union<'a, T> {
    /// Each scan comes with the record that it has read ahead, if any.
    scans: Vec<(Scan<'a, T>, Option<T>)>,
    descending: bool,
}

impl Store {
    pub fn walk_any<T: Record>(&self, queries: Vec<Query>) -> Union<'_, T> {
        Union {
            descending: queries.iter().any(|query| query.descending),
            scans: queries.into_iter().map(|query| (self.walk(query), None)).collect(),
        }
    }
}

impl<T: Record> Union<'_, T> {
    pub async fn next(&mut self) -> Result<Option<T>> {
        for (scan, ahead) in self.scans.iter_mut().filter(|(_, ahead)| ahead.is_none()) {
            *ahead = scan.next().await?;
        }

        let ids = self.scans.iter().filter_map(|(_, ahead)| ahead.as_ref()).map(Record::id);
        let first = if self.descending { ids.max() } else { ids.min() };
        let Some(id) = first.map(str::to_owned) else { return Ok(None) };

        let mut found = None;
        for (_, ahead) in &mut self.scans {
            if let Some(record) = ahead.take_if(|record| record.id() == id) {
                found = Some(record);
            }
        }
        Ok(found)
    }
}
