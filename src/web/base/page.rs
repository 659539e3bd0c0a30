//! What all pages share.

use actix_web::http::header::{ContentType, LOCATION};
use actix_web::{HttpMessage, HttpResponse};
use askama::Template;

use super::form::Form;
use super::journey::HoldsSecret;
use super::request::Visit;
use super::{cookies, error};
use crate::model::oidc::redirect_uri;
use crate::model::settings::Settings;
use crate::model::sites::destination::{self, Destination};
use crate::model::sites::role::Power;
use crate::service::{Actor, Error};
use crate::web::Reply;

/// A message for the page after a redirect. The cookie holds only the key, so that nobody can
/// put their own words on our pages.
#[derive(Clone, Copy, PartialEq)]
pub enum Note {
    Saved,
    Removed,
    SignedOut,
    PasswordChanged,
    AccountDeleted,
    Merged,
    Sent,
    NoLongerAdmin,
    CodeSentAgain,
    CodeIsGone,
    StepTookTooLong,
    FirstSignIn,
}

const NOTES: &[(Note, &str)] = &[
    (Note::Saved, "Saved."),
    (Note::Removed, "Removed."),
    (Note::SignedOut, "You are signed out of all sites."),
    (Note::PasswordChanged, "Your password is changed. Sign in with the new one."),
    (Note::AccountDeleted, "Your account is deleted."),
    (Note::Merged, "Your accounts are merged."),
    (Note::Sent, "The mail is on its way."),
    (Note::NoLongerAdmin, "Done. You are no longer an administrator."),
    (Note::CodeSentAgain, "Another mail is on its way. The code in either one works."),
    (Note::CodeIsGone, "That code has expired, or was already used."),
    (Note::StepTookTooLong, "That sign-in was left open for too long. Please start again."),
    (Note::FirstSignIn, "Welcome! Next time, you can sign in with your face, finger or PIN."),
];

impl Note {
    pub fn text(self) -> &'static str {
        NOTES.iter().find(|(note, _)| *note == self).map_or("", |(_, text)| text)
    }

    /// The class of its banner.
    pub fn tone(self) -> &'static str {
        if matches!(self, Self::CodeIsGone | Self::StepTookTooLong) { "warn" } else { "good" }
    }

    /// A label and a path to follow it.
    pub fn link(self) -> Option<(&'static str, &'static str)> {
        (self == Self::FirstSignIn).then_some(("Add a passkey", "/account/second-step"))
    }
}

pub struct Page<'a> {
    pub settings: &'a Settings,
    pub form: &'a Form,
    pub actor: Option<&'a Actor>,
    pub note: Option<Note>,
    pub path: &'a str,
    pub assets_version: &'a str,
}

impl<'a> Page<'a> {
    pub fn new(visit: &'a Visit, form: &'a Form) -> Self {
        let named = |key: String| {
            NOTES.iter().map(|(note, _)| *note).find(|note| key.parse() == Ok(*note as u8))
        };
        Self {
            settings: &visit.app().settings,
            form,
            actor: visit.actor.as_ref(),
            note: cookies::take_note(visit).and_then(named),
            path: visit.request.path(),
            assets_version: &visit.state.assets.version,
        }
    }

    /// One of our paths, with the `serviceURL` carried along.
    pub fn link(&self, path: &str) -> String {
        destination::link(path, self.form.service_url())
    }

    /// The same, for a page that fills in this address.
    pub fn link_for(&self, path: &str, email: impl ToString) -> String {
        destination::link_for(path, &email.to_string(), self.form.service_url())
    }

    /// Whether a sensitive form asks for the password. If not, it needs a recent sign-in.
    pub fn has_password(&self) -> bool {
        self.settings.login.password
            && self.actor.is_some_and(|actor| actor.user.password_hash.is_some())
    }

    pub fn is_under(&self, path: &str) -> bool {
        self.path.starts_with(path)
    }

    pub fn is_admin(&self) -> bool {
        self.actor.is_some_and(|actor| actor.full_power == Power::Admin)
    }

    /// The site that the visitor is on the way to, unless that is us.
    pub fn destination(&self) -> Option<String> {
        let home = &self.settings.home;
        match destination::resolve(self.form.service_url(), home) {
            Destination::Shared(url) if url.origin() != home.public_url.origin() => {
                Some(url.authority().to_owned())
            }
            Destination::Shared(url) if url.path() == "/oauth/authorize" => url
                .query_pairs()
                .find(|(name, _)| name == "redirect_uri")
                .map(|(_, uri)| redirect_uri::place(&uri)),
            _ => None,
        }
    }
}

impl Visit {
    /// Renders a page, with the status of the failure that the form holds, if any.
    pub fn show<'a, T: Template>(
        &'a self,
        form: &'a Form,
        build: impl FnOnce(Page<'a>) -> T,
    ) -> Reply {
        let html =
            build(Page::new(self, form)).render().map_err(|cause| Error::Internal(cause.into()))?;
        let mut response = form.error.as_ref().map_or_else(HttpResponse::Ok, error::respond);
        Ok(response.content_type(ContentType::html()).body(html))
    }

    /// For the page that this request is answered with: Reload and Back lead to `afterwards` instead.
    pub fn shows_secret(&self, afterwards: impl Into<String>) {
        self.request.extensions_mut().insert(HoldsSecret { afterwards: afterwards.into() });
    }

    pub fn note(&self, note: Note) {
        cookies::leave_note(self, &(note as u8).to_string());
    }

    pub fn done(&self, note: Note, location: impl AsRef<str>) -> Reply {
        self.note(note);
        Ok(redirect(location))
    }
}

pub fn redirect(location: impl AsRef<str>) -> HttpResponse {
    HttpResponse::SeeOther().insert_header((LOCATION, location.as_ref())).finish()
}
