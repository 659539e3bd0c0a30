//! The wording of mail about newcomers who wait for approval.

use super::Letter;
use crate::model::message::message;
use crate::model::settings::Settings;
use crate::model::sites::destination;
use crate::model::users::User;

/// Names nobody, since a stranger chooses their name and could put anything in it.
pub fn newcomers_wait(settings: &Settings, admin: &User, count: u64) -> Letter {
    let body = match count {
        1 => message!("1 newcomer has proved their address, and waits for approval."),
        _ => message!("{count} newcomers have proved their address, and wait for approval.", count),
    };
    Letter {
        subject: message!("Someone is waiting to join"),
        name: admin.name(),
        body,
        link: Some((message!("See who is waiting"), settings.home.url("/admin/newcomers"))),
        footnote: message!("Administrators get this mail at most once an hour."),
        user_id: Some(admin.id.clone()),
        ..Letter::default()
    }
}

pub fn approved(settings: &Settings, user: &User) -> Letter {
    let email = user.email().map_or("", |email| email.as_str());
    let url = settings.home.url(&destination::link_for("/login", email, "/"));
    Letter {
        subject: message!("Your request to join was approved"),
        name: user.name(),
        body: message!("Welcome to {club}! You can sign in now.", club = settings.brand.name),
        link: Some((message!("Sign in"), url)),
        footnote: message!("You get this mail because you asked to join."),
        user_id: Some(user.id.clone()),
        ..Letter::default()
    }
}

pub fn declined(settings: &Settings, draft: &User) -> Letter {
    Letter {
        subject: message!("Your request to join was declined"),
        name: draft.name(),
        body: message!(
            "An administrator of {club} has declined your request, and no account was made.",
            club = settings.brand.name
        ),
        footnote: message!("If you think that this is a mistake, talk to someone in the club."),
        ..Letter::default()
    }
}
