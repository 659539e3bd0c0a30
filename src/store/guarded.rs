//! The only ways to write a user or a session. They have names of their own so that the layout test
//! can tell who calls them: only `service::users` writes a user, and only the door opens a session.

use super::backend::Result;
use super::{Caches, Store, StoreError};
use crate::model::id::{SessionId, UserId};
use crate::model::sessions::Session;
use crate::model::time::Timestamp;
use crate::model::users::User;
use crate::model::users::event::UserEvent;

impl Store {
    pub async fn insert_user(&self, user: &User) -> Result<()> {
        self.insert_any(user).await
    }

    /// Works like [`Store::try_update`].
    pub async fn update_user<E: From<StoreError>>(
        &self,
        id: &UserId,
        change: impl FnMut(&mut User) -> std::result::Result<(), E>,
    ) -> std::result::Result<Option<User>, E> {
        let _turn = self.user_turns.wait(id).await;
        self.update_any(id, Caches::Tell, change).await
    }

    /// Changes only the events that wait in a user's record. No cache holds those.
    pub async fn update_events(
        &self,
        id: &UserId,
        mut change: impl FnMut(&mut Vec<UserEvent>),
    ) -> Result<Option<User>> {
        let change_events = |user: &mut User| {
            change(&mut user.events);
            Ok(())
        };
        let _turn = self.user_turns.wait(id).await;
        self.update_any(id, Caches::Unaffected, change_events).await
    }

    /// Changes only when a user was seen, and moves neither time back. No cache holds those.
    pub async fn update_seen(
        &self,
        id: &UserId,
        last_seen_at: Option<Timestamp>,
        watched_since: Option<Timestamp>,
    ) -> Result<()> {
        let note = |user: &mut User| {
            user.last_seen_at = user.last_seen_at.max(last_seen_at);
            user.watched_since = user.watched_since.max(watched_since);
            Ok(())
        };
        let _turn = self.user_turns.wait(id).await;
        self.update_any(id, Caches::Unaffected, note).await.map(drop)
    }

    pub async fn take_user(&self, id: &UserId) -> Result<Option<User>> {
        self.take_any(id).await
    }

    pub async fn insert_session(&self, session: &Session) -> Result<()> {
        self.insert_any(session).await
    }

    pub async fn update_session(
        &self,
        id: &SessionId,
        mut change: impl FnMut(&mut Session),
    ) -> Result<Option<Session>> {
        let never_fails = |session: &mut Session| {
            change(session);
            Ok(())
        };
        self.update_any(id, Caches::Tell, never_fails).await
    }

    pub async fn take_session(&self, id: &SessionId) -> Result<Option<Session>> {
        self.take_any(id).await
    }
}
