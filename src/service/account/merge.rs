//! Merges two accounts that one person has proved. `sign_in/merge_offer.rs` does the proving.

use crate::model::account::merge::{Handover, Merging};
use crate::model::base::one_time_secret::Holder;
use crate::model::base::task::Work;
use crate::model::id::{SessionId, UserId};
use crate::model::sessions::Session;
use crate::model::sites::Site;
use crate::model::users::User;
use crate::model::users::event::{Author, Change, Quiet};
use crate::service::users::{self, usernames};
use crate::service::{App, Error, Result, sessions};
use crate::store::records::{EMAIL, OUTSIDE_ACCOUNT, OWNER};

/// The fields of a `Work::Merge`.
pub(in crate::service) struct Merge<'a> {
    pub id: &'a str,
    pub into: &'a Holder,
    pub from: &'a Holder,
    pub session_id: &'a SessionId,
    pub author: &'a Author,
}

impl Merge<'_> {
    pub fn as_work(&self) -> Work {
        Work::Merge {
            id: self.id.to_owned(),
            into: self.into.clone(),
            from: self.from.clone(),
            session_id: self.session_id.clone(),
            author: self.author.clone(),
        }
    }

    /// Every step can be repeated, so after a crash this simply runs again.
    pub async fn carry_out(&self, app: &App) -> Result<()> {
        let leaving = match app.store.get::<User>(&self.from.user_id).await? {
            Some(user) if self.has_closed(&user) => Some(user),
            _ => self.begin(app).await?,
        };
        if let Some(leaving) = leaving {
            self.hand_over(app, &leaving).await?;
        }
        let unlock = |user: &mut User| {
            if self.has_locked(user) && user.handover().is_none() {
                user.merging = None;
            }
        };
        for holder in [self.from, self.into] {
            users::change_quietly(app, &holder.user_id, Quiet::MergeStep, unlock).await?;
        }
        Ok(())
    }

    fn has_locked(&self, user: &User) -> bool {
        user.merging.as_ref().is_some_and(|merging| merging.id == self.id)
    }

    fn has_closed(&self, user: &User) -> bool {
        self.has_locked(user) && user.handover().is_some()
    }

    /// Locks both accounts, then closes the one that goes, and returns that one. Returns `None` if
    /// either is no longer as it was proved.
    async fn begin(&self, app: &App) -> Result<Option<User>> {
        for holder in [self.into, self.from] {
            let lock = |user: &mut User| {
                if user.merging.is_none() && holder.admits(user) {
                    user.merging = Some(Merging { id: self.id.to_owned(), handover: None });
                }
            };
            let user = users::change_quietly(app, &holder.user_id, Quiet::MergeStep, lock).await?;
            if !user.is_some_and(|user| self.has_locked(&user)) {
                return Ok(None);
            }
        }
        let close = |user: &mut User| {
            if self.has_locked(user) && self.from.admits(user) {
                let handover = Handover {
                    emails: std::mem::take(&mut user.emails),
                    outside_accounts: std::mem::take(&mut user.outside_accounts),
                };
                user.merging = Some(Merging { id: self.id.to_owned(), handover: Some(handover) });
                user.disabled = true;
            }
        };
        let user = users::change_quietly(app, &self.from.user_id, Quiet::MergeStep, close).await?;
        Ok(user.filter(|user| self.has_closed(user)))
    }

    async fn hand_over(&self, app: &App, from: &User) -> Result<()> {
        let into = &self.into.user_id;
        let handover = unclaimed(app, from).await?;
        let absorb = |user: &mut User| {
            // Release 0.1.0 stored no author, and no event either, so its half-done merge still needs one.
            if user.has_id(&from.id) && !self.author.is_server() {
                return Ok(Change::Quiet(Quiet::Nothing));
            }
            user.absorb(from, &handover);
            Ok(Change::Merged { from_id: from.id.clone(), from_username: from.username.clone() })
        };

        let author = Author { session_id: Some(self.session_id.clone()), ..self.author.clone() };
        users::change(app, into, &author, absorb).await?.ok_or(Error::NotFound)?;

        hand_over_sites(app, &from.id, into).await?;
        for session in app.store.find_all::<Session>(OWNER, &from.id).await? {
            sessions::end(app, &session.id).await?;
        }
        usernames::retire(app, from, into).await?;
        users::react_to_all(app, &from.id).await?;
        users::remove_record(app, &from.id).await
    }
}

async fn hand_over_sites(app: &App, from: &UserId, into: &UserId) -> Result<()> {
    let transfer = |site: &mut Site| {
        site.owners.retain(|owner| owner != from && owner != into);
        site.owners.push(into.to_owned());
    };
    for site in app.store.find_all::<Site>(OWNER, from).await? {
        app.store.update(&site.id, transfer).await?;
    }
    app.role_index.invalidate();
    Ok(())
}

/// Returns the addresses and outside accounts that are being handed over and have no owner yet.
async fn unclaimed(app: &App, from: &User) -> Result<Handover> {
    let mut free = Handover { emails: Vec::new(), outside_accounts: Vec::new() };
    for email in from.handover().iter().flat_map(|handover| &handover.emails) {
        if app.store.find_one::<User>(EMAIL, email.as_str()).await?.is_none() {
            free.emails.push(email.clone());
        }
    }
    for account in from.handover().iter().flat_map(|handover| &handover.outside_accounts) {
        if app.store.find_one::<User>(OUTSIDE_ACCOUNT, &account.key()).await?.is_none() {
            free.outside_accounts.push(account.clone());
        }
    }
    Ok(free)
}
