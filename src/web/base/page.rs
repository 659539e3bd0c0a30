//! What every template is given, and the ways in which a handler answers: a page or a redirect.

use actix_web::http::header::{ContentType, LOCATION};
use actix_web::{HttpMessage, HttpResponse};
use askama::Template;

use super::form::Form;
use super::journey::HoldsSecret;
use super::request::Visit;
use super::{arrival, assets, cookies, error};
use crate::model::message::{Message, message};
use crate::model::oidc::redirect_uri;
use crate::model::settings::Settings;
use crate::model::sign_in::join_link;
use crate::model::sites::destination::{self, Destination};
use crate::model::sites::role::Power;
use crate::model::time::Timestamp;
use crate::service::{Actor, App, Error, sites};
use crate::web::Reply;

/// A message for the page after a redirect. The cookie holds only the note's number, so that nobody
/// can put their own words on our pages.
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
    HandedOver,
    HandoverCalledOff,
    CodeSentAgain,
    CodeIsGone,
    StepTookTooLong,
    FirstSignIn,
    RequestWithdrawn,
    NextTimeByMail,
    NextTimeByPassword,
    ChoosePasswordNow,
    LinkAnAccountNow,
    InvitationsQueued,
    Joined,
    RulesDeclined,
    LinkRevoked,
    NewcomerApproved,
    NewcomerDeclined,
    HoldersAdded,
    TermsRenewed,
    MailServerSaved,
}

impl Note {
    const ALL: [Self; 28] = [
        Self::Saved,
        Self::Removed,
        Self::SignedOut,
        Self::PasswordChanged,
        Self::AccountDeleted,
        Self::Merged,
        Self::Sent,
        Self::NoLongerAdmin,
        Self::HandedOver,
        Self::HandoverCalledOff,
        Self::CodeSentAgain,
        Self::CodeIsGone,
        Self::StepTookTooLong,
        Self::FirstSignIn,
        Self::RequestWithdrawn,
        Self::NextTimeByMail,
        Self::NextTimeByPassword,
        Self::ChoosePasswordNow,
        Self::LinkAnAccountNow,
        Self::InvitationsQueued,
        Self::Joined,
        Self::RulesDeclined,
        Self::LinkRevoked,
        Self::NewcomerApproved,
        Self::NewcomerDeclined,
        Self::HoldersAdded,
        Self::TermsRenewed,
        Self::MailServerSaved,
    ];

    fn number(self) -> u8 {
        self as u8
    }

    /// Returns the note that the last request left for this page, and clears its cookie.
    fn take(visit: &Visit) -> Option<Self> {
        let number: u8 = cookies::take_note(visit)?.parse().ok()?;
        Self::ALL.into_iter().find(|note| note.number() == number)
    }

    pub fn text(self) -> Message {
        match self {
            Self::Saved => message!("Saved."),
            Self::Removed => message!("Removed."),
            Self::MailServerSaved => message!(
                "Saved. The mail server took the test mail. If it does not arrive, look in the spam folder."
            ),
            Self::HoldersAdded => message!("Added. Those who are new to the role get a mail."),
            Self::TermsRenewed => message!("Renewed. They get a mail with their new last day."),
            Self::RequestWithdrawn => message!("Your request is withdrawn."),
            Self::SignedOut => message!("You are signed out of all sites."),
            Self::PasswordChanged => {
                message!("Your password is changed. Sign in with the new one.")
            }
            Self::AccountDeleted => message!("Your account is deleted."),
            Self::Merged => message!("Your accounts are merged."),
            Self::Sent => message!("The mail is on its way."),
            Self::HandedOver => message!("The role is handed over."),
            Self::HandoverCalledOff => message!("The handover is called off."),
            Self::NoLongerAdmin => message!("Done. You are no longer an administrator."),
            Self::CodeSentAgain => {
                message!("Another mail is on its way. The code in either one works.")
            }
            Self::Joined => message!("You have joined. Welcome!"),
            Self::RulesDeclined => {
                message!("You are not signed in, since you did not accept the club rules.")
            }
            Self::LinkRevoked => message!("The join link is revoked."),
            Self::NewcomerApproved => message!("Approved. They get a mail, and can sign in now."),
            Self::NewcomerDeclined => message!("Declined. They get a mail that says so."),
            Self::CodeIsGone => message!("That code has expired, or was already used."),
            Self::StepTookTooLong => {
                message!("That sign-in was left open for too long. Please start again.")
            }
            Self::NextTimeByMail => message!(
                "Welcome! Next time, sign in with your email address, and we mail you a code."
            ),
            Self::NextTimeByPassword => {
                message!("Welcome! Next time, sign in with your email address and your password.")
            }
            Self::ChoosePasswordNow => {
                message!("Welcome! Next time, you need a password to sign in.")
            }
            Self::LinkAnAccountNow => {
                message!("Welcome! Next time, you need an outside account to sign in.")
            }
            Self::InvitationsQueued => {
                message!("The invitations are being sent. Any that wait or fail are listed here.")
            }
            Self::FirstSignIn => {
                message!("Welcome! Next time, you can sign in with your face, finger or PIN.")
            }
        }
    }

    /// Returns the CSS class of the note's banner.
    pub fn tone(self) -> &'static str {
        if matches!(self, Self::CodeIsGone | Self::StepTookTooLong | Self::RulesDeclined) {
            "warn"
        } else {
            "good"
        }
    }

    /// Returns the label and the path of the link that follows the text, if there is one.
    pub fn link(self) -> Option<(Message, &'static str)> {
        match self {
            Self::NextTimeByMail => {
                Some((message!("See other ways to sign in"), "/account/sign-in"))
            }
            Self::ChoosePasswordNow => Some((message!("Choose one now"), "/account/password")),
            Self::LinkAnAccountNow => Some((message!("Link one now"), "/account/sign-in")),
            Self::FirstSignIn => Some((message!("Add a passkey"), "/account/second-step")),
            _ => None,
        }
    }
}

/// What every template can use, as `page`.
pub struct Page<'a> {
    app: &'a App,
    pub settings: &'a Settings,
    pub form: &'a Form,
    pub actor: Option<&'a Actor>,
    pub note: Option<Note>,
    pub path: &'a str,
    /// Where to go on, if the page was opened under another host than ours.
    pub right_address: Option<String>,
    pub assets_version: String,
}

impl<'a> Page<'a> {
    pub fn new(visit: &'a Visit, form: &'a Form) -> Self {
        Self {
            app: visit.app(),
            settings: &visit.app().settings,
            form,
            actor: visit.actor.as_ref(),
            note: Note::take(visit),
            path: visit.request.path(),
            right_address: arrival::right_address(visit, form.service_url()),
            assets_version: assets::version(&visit.app().settings.brand),
        }
    }

    /// Returns a link to one of our paths, with the `serviceURL` carried along.
    pub fn link(&self, path: &str) -> String {
        destination::link(path, self.form.service_url())
    }

    /// Like `link`, for a page that is to fill in this email address.
    pub fn link_for(&self, path: &str, email: impl ToString) -> String {
        destination::link_for(path, &email.to_string(), self.form.service_url())
    }

    /// Whether a sensitive form asks for the password. If not, it needs a recent sign-in.
    pub fn has_password(&self) -> bool {
        self.settings.login.password
            && self.actor.is_some_and(|actor| actor.user.password_hash.is_some())
    }

    /// Whether the visitor is on the way to a join link.
    pub fn has_join_link(&self) -> bool {
        join_link::secret_in(self.form.service_url()).is_some()
    }

    /// Whether the sign-in pages speak to people who have no account, too.
    pub fn takes_newcomers(&self) -> bool {
        self.settings.login.takes_registrations() || self.has_join_link()
    }

    /// Returns the hint under the field for a new password.
    pub fn password_advice(&self) -> Message {
        let min = self.settings.passwords.min_length;
        message!("At least {min} characters. A few unrelated words work well.", min)
    }

    /// Returns a day as people read it, in the club's time zone.
    pub fn date(&self, time: &Timestamp) -> String {
        self.settings.time_zone.date(*time)
    }

    /// Templates use `ui::time`, which lets the script turn this to the reader's own zone.
    pub fn date_time(&self, time: &Timestamp) -> String {
        self.settings.time_zone.date_time(*time)
    }

    pub fn date_and_clock(&self, time: &Timestamp) -> (String, String) {
        self.settings.time_zone.date_and_clock(*time)
    }

    pub fn is_under(&self, path: &str) -> bool {
        self.path.starts_with(path)
    }

    pub fn is_admin(&self) -> bool {
        self.actor.is_some_and(|actor| actor.full_power == Power::Admin)
    }

    /// Returns the name of the site in `destination`. Its owners chose it, so never show it alone.
    pub fn destination_name(&self) -> Option<String> {
        match destination::resolve(self.form.service_url(), &self.settings.home) {
            Destination::Shared(url) => sites::name_at(self.app, &url),
            Destination::Outside { .. } | Destination::Invalid => None,
        }
    }

    pub fn is_manager(&self) -> bool {
        self.actor.is_some_and(|actor| actor.is_manager)
    }

    /// Returns the site that the visitor is on the way to, or `None` if they stay on our own pages.
    pub fn destination(&self) -> Option<String> {
        let home = &self.settings.home;
        let Destination::Shared(url) = destination::resolve(self.form.service_url(), home) else {
            return None;
        };
        if url.origin() != home.public_url.origin() {
            return Some(url.authority().to_owned());
        }
        if url.path() != "/oauth/authorize" {
            return None;
        }

        // An OpenID Connect request names its site in the address that it wants the user sent to.
        let (_, uri) = url.query_pairs().find(|(name, _)| name == "redirect_uri")?;
        Some(redirect_uri::place(&uri))
    }
}

impl Visit {
    /// Renders a page, with the status of the failure that the form holds, if any.
    pub fn show<'a, T: Template>(
        &'a self,
        form: &'a Form,
        build: impl FnOnce(Page<'a>) -> T,
    ) -> Reply {
        let template = build(Page::new(self, form));
        let html = template.render().map_err(|cause| Error::Internal(cause.into()))?;

        let mut response = match &form.error {
            Some(failure) => error::respond(failure),
            None => HttpResponse::Ok(),
        };
        Ok(response.content_type(ContentType::html()).body(html))
    }

    /// Says that the page which answers this request shows a secret. Reload and Back then lead to
    /// `afterwards` instead of showing it again.
    pub fn shows_secret(&self, afterwards: impl Into<String>) {
        self.request.extensions_mut().insert(HoldsSecret { afterwards: afterwards.into() });
    }

    /// Leaves a note for the next page that this browser opens.
    pub fn note(&self, note: Note) {
        cookies::leave_note(self, &note.number().to_string());
    }

    /// Redirects to a page, which will show the note.
    pub fn done(&self, note: Note, location: impl AsRef<str>) -> Reply {
        self.note(note);
        Ok(redirect(location))
    }
}

pub fn redirect(location: impl AsRef<str>) -> HttpResponse {
    HttpResponse::SeeOther().insert_header((LOCATION, location.as_ref())).finish()
}
