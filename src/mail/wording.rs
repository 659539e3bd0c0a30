//! The wording of every mail.

use super::Letter;
use crate::model::base::mail::Topic;
use crate::model::email::{self, Email};
use crate::model::settings::Home;
use crate::model::users::User;

const NOT_YOU: &str = "If you did not ask for this, ignore this mail. Nothing will change.";

pub fn verify(url: String) -> Letter {
    Letter {
        subject: "Verify your email address".into(),
        body: "Verify this address to finish creating your account. The link works once, for 24 hours.".into(),
        link: Some(("Verify my address", url)),
        footnote: NOT_YOU.into(),
        topic: Topic::Verification,
        ..Letter::default()
    }
}

pub fn already_registered(user: &User, url: String) -> Letter {
    Letter {
        subject: "You already have an account".into(),
        name: user.name(),
        body: "Someone tried to register with this address, but it already has an account. If that was you, \
               sign in instead. You can reset your password there."
            .into(),
        link: Some(("Sign in", url)),
        footnote: NOT_YOU.into(),
        topic: Topic::Answer,
        user_id: Some(user.id.clone()),
        ..Letter::default()
    }
}

pub fn reset(user: Option<&User>, url: String) -> Letter {
    Letter {
        subject: "Reset your password".into(),
        name: user.map(User::name).unwrap_or_default(),
        body: "Use this link to choose a new password. It works once, for one hour.".into(),
        link: Some(("Choose a new password", url)),
        footnote: NOT_YOU.into(),
        topic: Topic::Reset,
        user_id: user.map(|user| user.id.clone()),
        ..Letter::default()
    }
}

/// Tells a user of a change that an intruder would also make.
pub fn notice(home: &Home, user: &User, subject: &str, body: String) -> Letter {
    Letter {
        subject: subject.into(),
        name: user.name(),
        body,
        link: Some(("Review my account", home.url("/account"))),
        footnote: "If this was not you, sign out on all devices and tell an administrator.".into(),
        user_id: Some(user.id.clone()),
        ..Letter::default()
    }
}

pub fn admin_notice(home: &Home, user: &User, subject: &str, body: String) -> Letter {
    Letter {
        footnote: "If you did not expect this, ask an administrator.".into(),
        ..notice(home, user, subject, body)
    }
}

pub fn address_removed(user: &User, removed: &Email, url: String) -> Letter {
    Letter {
        subject: "An address was removed".into(),
        body: format!(
            "{removed} no longer signs in to the account {}. If you did not remove it, someone else is in your \
             account. Freeze it, and nobody can use it until an administrator has given it back to you. The link \
             works for 7 days.",
            user.username
        ),
        link: Some(("This was not me", url)),
        footnote: "If you removed it yourself, there is nothing to do.".into(),
        topic: Topic::Freeze,
        user_id: Some(user.id.clone()),
        ..Letter::default()
    }
}

pub fn frozen(user: &User, by: &Email) -> Letter {
    Letter {
        subject: "Your account is frozen".into(),
        name: user.name(),
        body: format!(
            "The owner of {by} says that this address was removed from the account without their consent. \
             Nobody can sign in to it until an administrator has checked whose it is."
        ),
        footnote: "Ask an administrator to enable it again.".into(),
        user_id: Some(user.id.clone()),
        ..Letter::default()
    }
}

pub fn frozen_for_admin(admin: &User, user: &User, by: &Email, url: String) -> Letter {
    Letter {
        subject: "An account is frozen and needs you".into(),
        name: admin.name(),
        body: format!(
            "The owner of {} says that the account {} was stolen, and has frozen it. Check in person or by a \
             call whose it is. Then put its addresses right and enable it.",
            email::in_both_spellings(by),
            user.username
        ),
        link: Some(("Open the account", url)),
        footnote: "You get this because you are an administrator.".into(),
        user_id: Some(user.id.clone()),
        ..Letter::default()
    }
}

pub fn account_deleted(user: &User) -> Letter {
    Letter {
        subject: "Your account was deleted".into(),
        name: user.name(),
        body: "Your account and its data have been deleted. Sites that you used may keep records of their own."
            .into(),
        footnote: "If you did not expect this, tell an administrator.".into(),
        topic: Topic::AccountDeleted,
        ..Letter::default()
    }
}

/// `purpose` completes "Use this code to …".
pub fn code(subject: &str, purpose: &str, code: String, url: String) -> Letter {
    Letter {
        subject: subject.into(),
        body: format!("Use this code or the link to {purpose}. Either works once, for 15 minutes."),
        code: Some(code),
        link: Some(("Continue", url)),
        footnote: format!("Never give this code to anyone. {NOT_YOU}"),
        ..Letter::default()
    }
}

pub fn no_account(why_not: &str) -> Letter {
    Letter {
        subject: "This address has no account".into(),
        body: format!(
            "Someone asked to sign in with this address, but it has no account. {why_not}"
        ),
        footnote: NOT_YOU.into(),
        topic: Topic::Answer,
        ..Letter::default()
    }
}

pub fn invitation(user: &User, url: String) -> Letter {
    Letter {
        subject: "You are invited".into(),
        name: user.name(),
        body: "An account is waiting for you. Sign in with this address to start using it.".into(),
        link: Some(("Sign in", url)),
        footnote: "If you did not expect this, you can ignore it.".into(),
        topic: Topic::Invitation,
        user_id: Some(user.id.clone()),
        ..Letter::default()
    }
}

pub fn made_owner(user: &User, by: &User, host: &str, url: String) -> Letter {
    Letter {
        subject: "You now co-own a site".into(),
        name: user.name(),
        body: format!("{} made you an owner of {host}.", by.username),
        link: Some(("Manage the site", url)),
        footnote: "If you do not want this, remove yourself or delete the site on that page."
            .into(),
        user_id: Some(user.id.clone()),
        ..Letter::default()
    }
}

pub fn test() -> Letter {
    Letter {
        subject: "Test mail".into(),
        body: "Mail from this server reaches you.".into(),
        footnote: "An administrator asked for this test.".into(),
        ..Letter::default()
    }
}

pub fn step_up(institution: &str, url: String) -> Letter {
    Letter {
        subject: format!("Link your {institution} account"),
        body: format!(
            "Use this link to connect your {institution} account to the WeChat mini program. It works once, for 30 minutes."
        ),
        link: Some(("Continue", url)),
        footnote: NOT_YOU.into(),
        topic: Topic::StepUp,
        ..Letter::default()
    }
}
