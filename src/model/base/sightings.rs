//! Remembers when things were last seen, so that a request can note one without a write.
//!
//! The worker stores what was noted. Each thing is noted once in `PAUSE`, however often it is seen.

use std::collections::HashMap;
use std::hash::Hash;
use std::time::Duration;

use parking_lot::Mutex;

use crate::model::time::Timestamp;

pub const PAUSE: Duration = Duration::from_secs(5 * 60);

/// A key is never forgotten, so it must not be something that visitors can make up.
pub struct Sightings<Key, Detail = ()> {
    latest: Mutex<HashMap<Key, Sighting<Detail>>>,
}

struct Sighting<Detail> {
    at: Timestamp,
    /// `None` once it is stored.
    detail: Option<Detail>,
}

impl<Key, Detail> Default for Sightings<Key, Detail> {
    fn default() -> Self {
        Self { latest: Mutex::default() }
    }
}

impl<Key: Clone + Eq + Hash, Detail: Clone> Sightings<Key, Detail> {
    /// Returns whether this process sees the key for the first time.
    pub fn note(&self, key: &Key, detail: &Detail, now: Timestamp) -> bool {
        let mut latest = self.latest.lock();
        if latest.get(key).is_some_and(|sighting| now < sighting.at + PAUSE) {
            return false;
        }
        let sighting = Sighting { at: now, detail: Some(detail.clone()) };
        latest.insert(key.clone(), sighting).is_none()
    }

    pub fn unstored(&self) -> Vec<(Key, Detail, Timestamp)> {
        let mut unstored = Vec::new();
        for (key, sighting) in self.latest.lock().iter() {
            if let Some(detail) = &sighting.detail {
                unstored.push((key.clone(), detail.clone(), sighting.at));
            }
        }
        unstored
    }

    /// `at` is the time that the store now holds, which another instance may have written. The
    /// pause counts from there.
    pub fn mark_stored(&self, key: Key, at: Timestamp) {
        self.latest.lock().insert(key, Sighting { at, detail: None });
    }
}
