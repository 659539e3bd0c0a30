//! Mail: what it says, and how it leaves. Between the two it waits in the outbox.
//!
//! The words are in `wording.rs`, and in `notices.rs` for mail about a change to an account.
//! Those about roles and their terms are in `terms.rs`.

pub mod access_requests;
mod advice;
pub mod alerts;
pub mod joining;
mod logo;
pub mod notices;
mod reply;
mod smtp;
mod stamp;
pub mod terms;
mod transport;
pub mod wording;

use std::time::Duration;

use askama::Template;

use lettre::message::header::{ContentType, HeaderName, HeaderValue};
use lettre::message::{Attachment, Mailbox, MultiPart, SinglePart};

use crate::crypto::secret;
use crate::model::base::mail::Topic;
use crate::model::brand::{Logo, ShrunkLogo};
use crate::model::email::Email;
use crate::model::id::UserId;
use crate::model::message::Message;
use crate::model::settings::Settings;
use crate::model::time::MINUTE;

pub use self::reply::Verdict;
pub use self::stamp::stamp;
pub use self::transport::{SendError, Sent, Transport};

/// The name by which a mail's HTML finds its logo.
const LOGO_ID: &str = "logo@lanyard";

#[derive(Clone, Default)]
pub struct Letter {
    pub subject: Message,
    /// Left empty in mail that a stranger can cause, so that they cannot put words in it.
    pub name: String,
    pub body: Message,
    /// A list that follows the body.
    pub items: Vec<Item>,
    pub code: Option<String>,
    /// A label and its address.
    pub link: Option<(Message, String)>,
    pub footnote: Message,
    /// Decides how soon it is sent, and for how long. A letter with a `code` need not set it.
    topic: Topic,
    /// The user that it names, if it may go to an address that stops being theirs.
    pub user_id: Option<UserId>,
    lifetime: Option<Duration>,
}

/// One entry of a list in a letter, with a link of its own.
#[derive(Clone)]
pub struct Item {
    pub text: Message,
    pub label: Message,
    pub url: String,
}

impl Letter {
    pub fn topic(&self) -> Topic {
        if self.code.is_some() { Topic::Code } else { self.topic }
    }

    /// For a code or link that may end sooner than is usual for its topic.
    pub fn lasting(self, lifetime: Duration) -> Self {
        Self { lifetime: Some(lifetime), ..self }
    }

    /// Returns how long it is worth sending: a little less than its code or link lasts, since it has
    /// yet to travel and be read.
    pub fn useful_for(&self) -> Option<Duration> {
        let lifetime = self.lifetime.or(self.topic().lifetime())?;
        Some(lifetime - MINUTE.min(lifetime / 2))
    }
}

#[derive(Template)]
#[template(path = "mail/letter.html")]
struct Html<'a> {
    logo: Option<&'a ShrunkLogo>,
    settings: &'a Settings,
    letter: &'a Letter,
}

#[derive(Template)]
#[template(path = "mail/letter.txt")]
struct Text<'a> {
    settings: &'a Settings,
    letter: &'a Letter,
}

impl Text<'_> {
    /// Short lines need no transfer encoding, so a link can be copied from the raw file.
    fn wrap(&self, paragraph: &str) -> String {
        textwrap::fill(paragraph, 72)
    }
}

/// Returns the whole mail, as it goes over the wire.
pub fn compose(settings: &Settings, to: &Email, letter: &Letter) -> anyhow::Result<Vec<u8>> {
    let text = Text { settings, letter }.render()?;
    let logo = logo::of(&settings.brand);
    let html = Html { settings, letter, logo }.render()?;
    let body = match logo {
        Some(logo) => with_logo(text, html, &logo.file)?,
        None => MultiPart::alternative_plain_html(text, html),
    };

    let mut builder = lettre::Message::builder();
    let mut subject = format!("{}: {}", settings.brand.name, letter.subject);
    if let Some(code) = &letter.code {
        // First, so that it fits a phone's notification.
        subject = format!("{code} - {subject}");
        builder = builder.raw_header(one_time_code(settings, code));
    }
    let message = builder
        .from(settings.mail_from.clone())
        .to(Mailbox::new(None, to.as_str().parse()?))
        .subject(subject)
        .message_id(Some(format!("<{}@{}>", secret::generate(), settings.mail_from.email.domain())))
        .multipart(body)?;
    Ok(message.formatted())
}

/// The logo belongs to the HTML alone, so that no program lists it as an attachment.
fn with_logo(text: String, html: String, logo: &Logo) -> anyhow::Result<MultiPart> {
    let file_name = logo.content_type.replace("image/", "logo.");
    let picture = Attachment::new_inline_with_name(LOGO_ID.into(), file_name)
        .body(logo.bytes.clone(), ContentType::parse(logo.content_type)?);
    let page = MultiPart::related().singlepart(SinglePart::html(html)).singlepart(picture);
    Ok(MultiPart::alternative().singlepart(SinglePart::plain(text)).multipart(page))
}

/// Tells a phone's autofill which site to offer the code at (draft-wells-origin-bound-one-time-codes).
fn one_time_code(settings: &Settings, code: &str) -> HeaderValue {
    let host = settings.home.public_url.host_str().unwrap_or_default();
    let name = HeaderName::new_from_ascii_str("One-Time-Code");
    HeaderValue::new(name, format!("code={code}; origin={host}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_is_worth_sending_until_shortly_before_it_ends() {
        let letter = Letter { code: Some("12345678".into()), ..Letter::default() };
        assert_eq!(letter.useful_for(), Some(14 * MINUTE));
        assert_eq!(letter.clone().lasting(5 * MINUTE).useful_for(), Some(4 * MINUTE));
        assert_eq!(letter.lasting(MINUTE).useful_for(), Some(MINUTE / 2));
    }
}
