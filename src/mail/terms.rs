//! The wording of the mail about roles: that one was given, that it ends soon, and a manager's digest.

use super::Letter;
use crate::model::base::mail::Topic;
use crate::model::message::{Message, message};
use crate::model::settings::Settings;
use crate::model::time::Timestamp;
use crate::model::users::User;
use crate::model::users::grant::{News, Term};

/// The most roles that one mail names.
const MAX_LINES: usize = 10;

/// A role, as one reader may be told of it.
pub enum RoleName {
    Club {
        title: String,
    },
    Site {
        name: String,
        site: String,
    },
    /// The reader never came to its site, so the mail gives the site's owner no way to lead them
    /// anywhere: it does not name the site, and holds nothing that a mail program turns into a link.
    UnknownSite {
        name: String,
    },
}

impl RoleName {
    fn quoted(&self) -> Message {
        match self {
            Self::Club { title } => message!("“{title}”", title),
            Self::Site { name, site } => message!("“{name}” on {site}", name, site),
            Self::UnknownSite { name } => {
                message!("“{name}” on a member's site", name = unlinked(name))
            }
        }
    }

    fn call(&self, giver: Option<&User>) -> Message {
        match (giver, self) {
            (None, _) => message!("An administrator"),
            (Some(giver), Self::UnknownSite { .. }) => {
                message!("The user “{username}”", username = unlinked(&giver.username))
            }
            (Some(giver), _) => Message::verbatim(giver.name()),
        }
    }
}

/// Names of roles and users have no `:`, `/` or `@`, but a dot would make one a host's name.
fn unlinked(name: &str) -> String {
    name.replace('.', " ")
}

fn to_holder(settings: &Settings, user: &User, subject: Message, body: Message) -> Letter {
    Letter {
        subject,
        name: user.name(),
        body,
        link: Some((message!("See my roles"), settings.home.url("/"))),
        footnote: message!("You need not do anything."),
        topic: Topic::Term,
        user_id: Some(user.id.clone()),
        ..Letter::default()
    }
}

pub struct Announcement<'a> {
    pub role: RoleName,
    /// `None` for the command line and for API keys.
    pub giver: Option<&'a User>,
    pub news: News,
    pub term: Term,
}

pub fn announce(settings: &Settings, user: &User, what: &Announcement, now: Timestamp) -> Letter {
    let giver = what.role.call(what.giver);
    let role = what.role.quoted();
    let term = describe(settings, what.term, now);
    let subject = match (what.news, &what.role) {
        (News::Given, RoleName::Club { title }) => message!("Your new role: {title}", title),
        (News::Given, _) => message!("Your new role on a site"),
        (_, RoleName::Club { title }) => message!("Your term has changed: {title}", title),
        (_, _) => message!("Your term has changed on a site"),
    };
    let body = match what.news {
        News::Given => message!("{giver} gave you the role {role}.", giver, role).then(term),
        News::Changed => {
            message!("{giver} changed your term in the role {role}.", giver, role).then(term)
        }
        News::Withdrawn => message!("{giver} took back your term in the role {role}.", giver, role),
    };
    to_holder(settings, user, subject, body)
}

fn describe(settings: &Settings, term: Term, now: Timestamp) -> Message {
    let zone = &settings.time_zone;
    let first_day = term.from.filter(|_| !term.has_begun(now)).map(|from| zone.date(from));
    let last_day = term.until.map(|until| zone.date(until));
    match (first_day, last_day) {
        (_, Some(last)) if term.has_ended(now) => message!("Your last day was {last}.", last),
        (Some(first), Some(last)) => {
            message!("Your first day is {first}, and your last is {last}.", first, last)
        }
        (Some(first), None) => {
            message!("Your first day is {first}, and there is no end date.", first)
        }
        (None, Some(last)) => message!("Your last day is {last}.", last),
        (None, None) => message!("It has no end date."),
    }
}

/// For all the user's roles that end at one time.
pub fn reminder(settings: &Settings, user: &User, roles: &[RoleName], until: Timestamp) -> Letter {
    let day = settings.time_zone.date(until);
    let subject = match roles {
        [RoleName::Club { title }] => message!("Your role {title} ends on {day}", title, day),
        [_] => message!("Your role on a site ends on {day}", day),
        _ => message!("Your roles end on {day}", day),
    };
    let line = |role: &RoleName| {
        message!("Your last day in the role {role} is {day}.", role = role.quoted(), day)
    };
    Letter {
        footnote: message!(
            "To stay on, ask whoever gave it to you. Otherwise you need not do anything."
        ),
        ..to_holder(settings, user, subject, lines(roles.iter().map(line).collect()))
    }
}

/// The terms in one club role that end at one time.
pub struct Ending {
    /// The role's name, as in the address of its page.
    pub role: String,
    pub title: String,
    pub until: Timestamp,
    pub holders: usize,
    /// The names of the first few.
    pub names: Vec<String>,
}

pub fn digest(settings: &Settings, manager: &User, endings: &[&Ending]) -> Letter {
    let line = |ending: &&Ending| {
        let Ending { title, until, holders, names, .. } = ending;
        let day = settings.time_zone.date(*until);
        let more = holders - names.len();
        let names = names.join(", ");
        if more == 0 {
            return message!("“{title}” ends on {day} for {names}.", title, day, names);
        }
        message!("“{title}” ends on {day} for {names} and {more} more.", title, day, names, more)
    };
    let path = match endings {
        [first, rest @ ..] if rest.iter().all(|other| other.role == first.role) => {
            format!("/committees/{}", first.role)
        }
        _ => "/committees".to_owned(),
    };
    let subject = message!("Terms that you manage end soon");
    Letter {
        link: Some((message!("Renew or hand over"), settings.home.url(&path))),
        footnote: message!("If you do nothing, each role ends by itself after its last day."),
        ..to_holder(settings, manager, subject, lines(endings.iter().map(line).collect()))
    }
}

/// Something that a handover passes on.
pub enum Inherited {
    Site { host: String },
    ManagedRole { title: String },
    ApiKey { name: String, until: Timestamp },
}

/// `role` is the title of the role that changes hands at `from`.
pub fn inheritance(
    settings: &Settings,
    heir: &User,
    role: &str,
    from: Timestamp,
    things: &[Inherited],
) -> Letter {
    let zone = &settings.time_zone;
    let line = |thing: &Inherited| match thing {
        Inherited::Site { host } => message!(
            "You now co-own {host}. Its former owners may know its secret, so rotate that once they have left.",
            host
        ),
        Inherited::ManagedRole { title } => message!("You now manage the role “{title}”.", title),
        Inherited::ApiKey { name, until } => message!(
            "The API key “{name}” becomes yours, and stops by {day}. Its maker may know it, so replace it soon.",
            name,
            day = zone.date(*until)
        ),
    };
    let opening =
        message!("The role “{role}” changes hands on {day}.", role, day = zone.date(from));
    let body = opening.then(lines(things.iter().map(line).collect()));
    Letter {
        link: Some((message!("Open the home page"), settings.home.url("/"))),
        footnote: message!("If you did not expect this, ask an administrator."),
        ..to_holder(settings, heir, message!("Things are being passed on to you"), body)
    }
}

fn lines(mut all: Vec<Message>) -> Message {
    if all.len() > MAX_LINES {
        all.truncate(MAX_LINES);
        all.push(message!("The link shows the rest."));
    }
    all.into_iter().reduce(Message::then).unwrap_or_default()
}
