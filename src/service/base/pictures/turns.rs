//! Bounds the memory that pictures take on this instance.

use std::sync::Arc;

use parking_lot::Mutex;
use tokio::sync::Semaphore;

use crate::model::id::UserId;

/// Each holds a whole file in memory.
const UPLOADS_AT_ONCE: usize = 6;

/// Leaves room for a double click, but one user's stalled uploads do not hold up everyone's.
const UPLOADS_AT_ONCE_PER_USER: usize = 2;

/// Lists a user once for each upload of theirs that is under way.
type Senders = Arc<Mutex<Vec<UserId>>>;

pub(in crate::service) struct Turns {
    senders: Senders,
    /// A decoded photo is many times the size of its file, so there is only one at a time.
    pub(super) decoding: Arc<Semaphore>,
}

impl Default for Turns {
    fn default() -> Self {
        Self { senders: Senders::default(), decoding: Arc::new(Semaphore::new(1)) }
    }
}

impl Turns {
    /// Returns `None` if there is no room for another upload by this user.
    pub(super) fn receive(&self, user_id: &UserId) -> Option<Receiving> {
        let mut senders = self.senders.lock();
        let own = senders.iter().filter(|sender| *sender == user_id).count();
        if senders.len() >= UPLOADS_AT_ONCE || own >= UPLOADS_AT_ONCE_PER_USER {
            return None;
        }
        senders.push(user_id.clone());
        Some(Receiving { senders: self.senders.clone(), user_id: user_id.clone() })
    }
}

/// The turn of one upload, which ends when this is dropped.
pub(super) struct Receiving {
    senders: Senders,
    user_id: UserId,
}

impl Drop for Receiving {
    fn drop(&mut self) {
        let mut senders = self.senders.lock();
        if let Some(position) = senders.iter().position(|sender| *sender == self.user_id) {
            senders.swap_remove(position);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_user_cannot_take_every_turn() {
        let turns = Turns::default();
        let receive = |name: &str| turns.receive(&UserId::from(name));
        let stalled: Vec<_> = (0..UPLOADS_AT_ONCE).filter_map(|_| receive("eve")).collect();
        assert_eq!(stalled.len(), UPLOADS_AT_ONCE_PER_USER);

        let others: Vec<_> = ["a", "b", "c", "d", "e"].into_iter().filter_map(receive).collect();
        assert_eq!(stalled.len() + others.len(), UPLOADS_AT_ONCE);

        drop(stalled);
        assert!(receive("eve").is_some());
    }
}
