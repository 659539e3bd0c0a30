//! The admin console at `/admin`, with one file for each of its pages.
//!
//! Every handler takes a `Console`, which only an admin's request can make, except those for member
//! lists, which a role's managers use too. The work itself is done
//! in `service/admin`, which the JSON API in `web/api` calls too. `users` is a good one to read first.

pub mod attributes;
pub mod audit;
pub mod discord;
pub mod import;
pub mod invitations;
pub mod keys;
pub mod mail;
pub mod members;
pub mod role_details;
pub mod roles;
pub mod settings;
pub mod sites;
pub mod undo_list;
pub mod upkeep;
pub mod users;
pub mod ways_in;

use actix_web::dev::Payload;
use actix_web::{FromRequest, HttpRequest};
use futures_util::future::LocalBoxFuture;

use crate::service::base::admin::Admin;
use crate::web::Reply;
use crate::web::base::error::WebError;
use crate::web::base::page::Note;
use crate::web::base::request::{SignedIn, Visit};

/// A visit by an admin. Anyone else is sent to sign in, or refused.
pub struct Console {
    visit: SignedIn,
    pub admin: Admin,
}

impl Console {
    /// Redirects to `location` with a note. An admin who has just confirmed giving up their admin
    /// role would be refused there, so they go to their own account instead.
    pub fn done(&self, note: Note, location: impl AsRef<str>) -> Reply {
        if self.is_confirmed() {
            return self.visit.done(Note::NoLongerAdmin, "/account");
        }
        self.visit.done(note, location)
    }
}

impl std::ops::Deref for Console {
    type Target = SignedIn;

    fn deref(&self) -> &SignedIn {
        &self.visit
    }
}

impl FromRequest for Console {
    type Error = WebError;
    type Future = LocalBoxFuture<'static, Result<Self, WebError>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let visit = Visit::of(request);
        Box::pin(async move {
            let visit = SignedIn::of(visit?).await?;
            let admin = Admin::of(&visit.actor)?;
            Ok(Self { visit, admin })
        })
    }
}

/// Splits the names that were typed into one field, at commas and spaces.
pub(in crate::web) fn split_names(typed: &str) -> Vec<String> {
    typed.split([',', ' ']).filter(|name| !name.is_empty()).map(str::to_owned).collect()
}
