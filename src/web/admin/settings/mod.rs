//! `/admin/settings`: one page for each group of settings.
//!
//! A form's fields are named after their keys, such as `brand.name`, so `fields.rs` can fill in and
//! read any of them. `club.rs` is the simplest page.

pub mod club;
pub mod fields;
pub mod mail;
pub mod providers;
pub mod sign_in;

use actix_web::dev::Payload;
use actix_web::{FromRequest, HttpRequest};
use askama::Template;
use futures_util::future::LocalBoxFuture;

use super::Console;
use crate::model::settings::{Registration, Settings};
use crate::service::Result;
use crate::service::admin::settings::Editor;
use crate::web::Reply;
use crate::web::base::error::WebError;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::request::{SignedIn, Visit};

/// A visit by an admin that sees the newest settings, even if another instance stored them just now.
pub struct SettingsVisit(Console);

impl SettingsVisit {
    fn settings(&self) -> &Settings {
        &self.app().settings
    }

    fn editor(&self) -> Result<Editor> {
        Editor::of(self.app(), &self.actor)
    }

    /// Whether saving would first ask them to sign in again.
    fn is_stale(&self) -> bool {
        self.editor().is_err()
    }

    /// Puts a change into force on this instance at once, and goes to the page that shows it.
    async fn saved(&self, note: Note, location: &str) -> Reply {
        catch_up(self).await;
        let visit: &SignedIn = self;
        visit.done(note, location)
    }
}

async fn catch_up(visit: &Visit) {
    // The instance tries again each second, and logs a failure.
    let _ = visit.state.instance.follow_settings().await;
}

impl std::ops::Deref for SettingsVisit {
    type Target = Console;

    fn deref(&self) -> &Console {
        &self.0
    }
}

impl FromRequest for SettingsVisit {
    type Error = WebError;
    type Future = LocalBoxFuture<'static, std::result::Result<Self, WebError>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let request = request.clone();
        Box::pin(async move {
            catch_up(&Visit::of(&request)?).await;
            Ok(Self(Console::extract(&request).await?))
        })
    }
}

#[derive(Template)]
#[template(path = "admin/settings/index.html")]
struct IndexPage<'a> {
    page: Page<'a>,
}

pub async fn show(visit: SettingsVisit, form: Form) -> Reply {
    visit.show(&form, |page| IndexPage { page })
}
