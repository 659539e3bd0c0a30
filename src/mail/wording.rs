//! The wording of every mail that is not a notice of a change to an account.

use super::Letter;
use crate::model::base::mail::Topic;
use crate::model::message::{Message, message};
use crate::model::settings::Home;
use crate::model::users::User;

const NOT_YOU: Message =
    message!("If you did not ask for this, ignore this mail. Nothing will change.");

pub fn verify(url: String) -> Letter {
    Letter {
        subject: message!("Verify your email address"),
        body: message!(
            "Verify this address to finish creating your account. The link works once, for 24 hours."
        ),
        link: Some((message!("Verify my address"), url)),
        footnote: NOT_YOU,
        topic: Topic::Verification,
        ..Letter::default()
    }
}

pub fn already_registered(user: &User, url: String) -> Letter {
    Letter {
        subject: message!("You already have an account"),
        name: user.name(),
        body: message!(
            "Someone tried to register with this address, but it already has an account. If that was you, \
             sign in instead. You can reset your password there."
        ),
        link: Some((message!("Sign in"), url)),
        footnote: NOT_YOU,
        topic: Topic::Answer,
        user_id: Some(user.id.clone()),
        ..Letter::default()
    }
}

pub fn reset(user: Option<&User>, url: String) -> Letter {
    Letter {
        subject: message!("Reset your password"),
        name: user.map(User::name).unwrap_or_default(),
        body: message!("Use this link to choose a new password. It works once, for one hour."),
        link: Some((message!("Choose a new password"), url)),
        footnote: NOT_YOU,
        topic: Topic::Reset,
        user_id: user.map(|user| user.id.clone()),
        ..Letter::default()
    }
}

pub fn account_deleted(user: &User) -> Letter {
    Letter {
        subject: message!("Your account was deleted"),
        name: user.name(),
        body: message!(
            "Your account and its data have been deleted. Sites that you used may keep records of their own."
        ),
        footnote: message!("If you did not expect this, tell an administrator."),
        topic: Topic::AccountDeleted,
        ..Letter::default()
    }
}

/// What a mailed code will do.
pub enum CodeFor {
    SignIn,
    /// It adds the address to the account with this username.
    AddingTo(String),
    /// It links the account that the user just used at the provider with this label.
    LinkingFrom(String),
}

pub fn code(purpose: CodeFor, code: String, url: String) -> Letter {
    let (subject, body) = match purpose {
        CodeFor::SignIn => {
            (message!("Your sign-in code"), message!("Use this code or the link to sign in."))
        }
        CodeFor::AddingTo(username) => (
            message!("Your code to add this address"),
            message!(
                "Use this code or the link to add this address, and any account that it has, to the account {username}.",
                username
            ),
        ),
        CodeFor::LinkingFrom(provider) => (
            message!("Your code to confirm this address"),
            message!(
                "Use this code or the link to let the {provider} account that you just used sign in as you.",
                provider
            ),
        ),
    };
    Letter {
        subject,
        body: body.then(message!("Either works once, for 15 minutes.")),
        code: Some(code),
        link: Some((message!("Continue"), url)),
        footnote: message!("Never give this code to anyone.").then(NOT_YOU),
        ..Letter::default()
    }
}

pub fn no_account(why_not: Message) -> Letter {
    Letter {
        subject: message!("This address has no account"),
        body: message!("Someone asked to sign in with this address, but it has no account.")
            .then(why_not),
        footnote: NOT_YOU,
        topic: Topic::Answer,
        ..Letter::default()
    }
}

pub struct Invitation<'a> {
    pub club: &'a str,
    pub sender: Option<String>,
    pub message: &'a str,
    /// The titles of the roles that wait for the user.
    pub roles: Vec<String>,
    pub last_day: String,
    pub url: String,
}

pub fn invitation(user: &User, invitation: Invitation) -> Letter {
    let Invitation { club, sender, message, roles, last_day, url } = invitation;
    let (subject, mut body) = match sender {
        Some(sender) => (
            message!("You are invited by {sender}", sender),
            message!("{sender} has invited you to {club}.", sender, club),
        ),
        None => (
            message!("You are invited"),
            message!("An administrator has invited you to {club}.", club),
        ),
    };
    if !message.is_empty() {
        body = body.then(message!("They write: “{message}”", message));
    }
    body = match &roles[..] {
        [] => body.then(message!("Your account is ready.")),
        [role] => body.then(message!("Your account is ready, with the role {role}.", role)),
        _ => body.then(message!(
            "Your account is ready, with these roles: {roles}.",
            roles = roles.join(", ")
        )),
    };
    Letter {
        subject,
        name: user.name(),
        body,
        link: Some((message!("Accept the invitation"), url)),
        footnote: message!(
            "The link signs you in, so do not pass it on. It works once, until {last_day}. If you did not expect this mail, you can ignore it.",
            last_day
        ),
        topic: Topic::Invitation,
        user_id: Some(user.id.clone()),
        ..Letter::default()
    }
}

pub fn new_invitation_link(user: &User, url: String) -> Letter {
    Letter {
        subject: message!("A new link for your invitation"),
        name: user.name(),
        body: message!("This link signs you in. It works once, for 7 days."),
        link: Some((message!("Accept the invitation"), url)),
        footnote: NOT_YOU,
        // Its reader is waiting, so it must not queue behind a long list of invitations.
        topic: Topic::Answer,
        user_id: Some(user.id.clone()),
        ..Letter::default()
    }
}

pub fn wrong_codes(home: &Home, user: &User) -> Letter {
    let subject = message!("Wrong codes were typed for your account");
    let body = message!(
        "Someone passed the first step of your sign-in, and typed three wrong codes at the second. If that \
         was not you, change your password."
    );
    super::notices::to_user(home, user, subject, body)
}

pub fn made_owner(user: &User, by: &User, host: &str, url: String) -> Letter {
    Letter {
        subject: message!("You now co-own a site"),
        name: user.name(),
        body: message!("{username} made you an owner of {host}.", username = by.username, host),
        link: Some((message!("Manage the site"), url)),
        footnote: message!(
            "If you do not want this, remove yourself or delete the site on that page."
        ),
        user_id: Some(user.id.clone()),
        ..Letter::default()
    }
}

pub fn made_owner_by_admin(home: &Home, user: &User, host: &str) -> Letter {
    let body = message!(
        "An administrator made you an owner of {host}. Its former owners may know its secret, so consider rotating it.",
        host
    );
    super::notices::to_user(home, user, message!("You now own a site"), body)
}

pub fn test() -> Letter {
    Letter {
        subject: message!("Test mail"),
        body: message!("Mail from this server reaches you."),
        footnote: message!("An administrator asked for this test."),
        ..Letter::default()
    }
}

pub fn step_up(institution: &str, url: String) -> Letter {
    Letter {
        subject: message!("Link your {institution} account", institution),
        body: message!(
            "Use this link to connect your {institution} account to the WeChat mini program. It works once, for 30 minutes.",
            institution
        ),
        link: Some((message!("Continue"), url)),
        footnote: NOT_YOU,
        topic: Topic::StepUp,
        ..Letter::default()
    }
}
