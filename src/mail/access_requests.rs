//! The wording of mail about a request for access.

use super::Letter;
use crate::model::message::{Message, message};
use crate::model::settings::Home;
use crate::model::sites::Site;
use crate::model::users::User;

/// What the mails say that a request is about.
pub struct About<'a> {
    pub asker: &'a User,
    pub role: &'a str,
    /// From `site_in_mail`.
    pub site: String,
}

/// Whether a mail program might make a link of the text. A stranger can ask for access, and must
/// not get a link of theirs into the club's mail.
fn may_be_a_link(text: &str) -> bool {
    let mut pairs = text.chars().zip(text.chars().skip(1));
    pairs.any(|(first, second)| matches!(first, '.' | ':' | '@') && !second.is_whitespace())
}

/// Names a site. Its owner chose its name, and its host too if that is outside the club's domain.
pub fn site_in_mail(site: &Site, home: &Home) -> String {
    if !site.name.is_empty() && !may_be_a_link(&site.name) {
        return site.name.clone();
    }
    if site.is_inside(home) {
        return site.host.clone();
    }
    message!("a member's site").to_string()
}

pub fn asked(manager: &User, about: &About, note: &str, url: String) -> Letter {
    let About { asker, role, site } = about;
    let name = asker.name();
    let (subject, mut body) = if name.is_empty() || may_be_a_link(&name) {
        (
            message!("Someone asks for access to {site}", site),
            message!("Someone asks for the role {role}, to open {site}.", role, site),
        )
    } else {
        (
            message!("{name} asks for access to {site}", name, site),
            message!("{name} asks for the role {role}, to open {site}.", name, role, site),
        )
    };
    if !note.is_empty() && !may_be_a_link(note) {
        body = body.then(message!("They write: “{note}”", note));
    }
    Letter {
        subject,
        name: manager.name(),
        body,
        link: Some((message!("Open the request"), url)),
        footnote: message!(
            "You get this because you decide who holds this role. If nobody answers, the request ends in 14 days."
        ),
        user_id: Some(asker.id.clone()),
        ..Letter::default()
    }
}

pub const LAST_FOR_TODAY: Message =
    message!("Many people are asking, so further requests today are only listed on the home page.");

/// `last_day` is `None` if the role has no end.
pub fn approved(about: &About, last_day: Option<String>, url: String) -> Letter {
    let About { asker, role, site } = about;
    let body = match last_day {
        Some(date) => {
            message!(
                "Your request was approved. You hold the role {role} until {date}.",
                role,
                date
            )
        }
        None => message!("Your request was approved. You now hold the role {role}.", role),
    };
    Letter {
        subject: message!("Your request for access to {site} was approved", site),
        name: asker.name(),
        body,
        link: Some((message!("Open {site}", site), url)),
        footnote: message!("You get this because you asked for access."),
        user_id: Some(asker.id.clone()),
        ..Letter::default()
    }
}

pub fn declined(about: &About, reason: &str, again_on: &str, url: String) -> Letter {
    let About { asker, role, site } = about;
    let mut body = message!("Your request for the role {role} was declined.", role);
    if !reason.is_empty() {
        body = body.then(message!("The reason given is: “{reason}”", reason));
    }
    Letter {
        subject: message!("Your request for access to {site} was declined", site),
        name: asker.name(),
        body,
        link: Some((message!("See my requests"), url)),
        footnote: message!("You can ask again on {date}.", date = again_on),
        user_id: Some(asker.id.clone()),
        ..Letter::default()
    }
}
