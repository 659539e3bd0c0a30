//! The wording of the mail that tells users of a change which an intruder would also make.

use super::Letter;
use crate::model::base::mail::Topic;
use crate::model::email::{self, Email};
use crate::model::message::{Message, message};
use crate::model::settings::{Home, Settings};
use crate::model::users::User;
use crate::model::users::event::{Change, UserEvent};

/// Returns the notice for the user's own addresses, or `None` if this change has none.
pub fn of_event(settings: &Settings, user: &User, event: &UserEvent) -> Option<Letter> {
    let home = &settings.home;
    match &event.change {
        Change::Frozen { by } => Some(frozen(user, by)),
        Change::SecondStepReset => {
            let subject = message!("Your two-step sign-in was reset");
            let body = message!(
                "An administrator removed your passkeys, authenticator app and recovery codes. Sign in and set up new ones."
            );
            Some(to_user(home, user, subject, body))
        }
        // Someone on an imported list may never have heard of the account.
        _ if event.author.is_admin && user.invited => None,
        change if event.author.is_admin => {
            let (subject, body) = made_by_admin(settings, change)?;
            let footnote = message!("If you did not expect this, ask an administrator.");
            Some(Letter { footnote, ..to_user(home, user, subject, body) })
        }
        change => {
            let (subject, body) = made_by_user(settings, user, change)?;
            Some(to_user(home, user, subject, body))
        }
    }
}

pub fn to_user(home: &Home, user: &User, subject: Message, body: Message) -> Letter {
    Letter {
        subject,
        name: user.name(),
        body,
        link: Some((message!("Review my account"), home.url("/account"))),
        footnote: message!(
            "If this was not you, sign out on all devices and tell an administrator."
        ),
        user_id: Some(user.id.clone()),
        ..Letter::default()
    }
}

/// Returns the subject and the body.
fn made_by_user(settings: &Settings, user: &User, change: &Change) -> Option<(Message, Message)> {
    let words = match change {
        Change::Merged { from_username, .. } => (
            message!("Your accounts were merged"),
            message!(
                "The account {from} was merged into {into}. All their addresses now sign in to it.",
                from = from_username,
                into = user.username
            ),
        ),
        Change::PasswordChanged | Change::PasswordReset => (
            message!("Your password was changed"),
            message!("The password of your account was changed, and every device was signed out."),
        ),
        Change::PasswordRemoved => (
            message!("A way to sign in was removed"),
            message!("A way to sign in was removed: your password."),
        ),
        Change::EmailAdded { email } => {
            (message!("An address was added"), message!("An address was added: {email}.", email))
        }
        Change::EmailMadePrimary { email } => (
            message!("Your primary address was changed"),
            message!("Your primary address was changed: {email}.", email),
        ),
        Change::EmailRemoved { email } => (
            message!("An address was removed"),
            message!("An address was removed: {email}.", email),
        ),
        Change::AccountLinked { account } => (
            message!("An account was linked"),
            message!(
                "This account can now sign in as you: {provider} ({handle}).",
                provider = settings.provider_label(&account.provider),
                handle = account.handle
            ),
        ),
        Change::AccountUnlinked { account } => (
            message!("An account was unlinked"),
            message!(
                "An account was unlinked: {provider} ({handle}).",
                provider = settings.provider_label(&account.provider),
                handle = account.handle
            ),
        ),
        Change::AuthenticatorAdded { .. } | Change::AuthenticatorReplaced => (
            message!("A second step was added"),
            message!("A second step was added: an authenticator app."),
        ),
        Change::AuthenticatorRemoved { .. } => (
            message!("A second step was removed"),
            message!("A second step was removed: the authenticator app."),
        ),
        Change::PasskeyAdded { name, .. } => (
            message!("A passkey was added"),
            message!(
                "A passkey was added: {name}. It signs you in by itself. After a password, a mailed code or an \
                 outside account, you are asked for a second step on every device. If the passkey is on your \
                 phone, a computer can show a QR code for the phone to scan.",
                name
            ),
        ),
        Change::PasskeyRenamed { name } => {
            (message!("A passkey was renamed"), message!("A passkey was renamed: {name}.", name))
        }
        Change::PasskeyRemoved { name, .. } => (
            message!("A second step was removed"),
            message!("A second step was removed: the passkey “{name}”.", name),
        ),
        Change::RecoveryCodesRenewed => (
            message!("Your recovery codes were replaced"),
            message!("Your recovery codes were replaced: the old ones no longer work."),
        ),
        Change::RecoveryCodeUsed { left } => (
            message!("A recovery code was used"),
            message!(
                "Someone signed in with one of your recovery codes. You have {left} left.",
                left
            ),
        ),
        _ => return None,
    };
    Some(words)
}

/// Returns the subject and the body.
fn made_by_admin(settings: &Settings, change: &Change) -> Option<(Message, Message)> {
    let words = match change {
        Change::ProfileChanged { username, .. } => (
            message!("Your username was changed"),
            message!("An administrator changed your username to {username}.", username),
        ),
        Change::PictureRemoved { .. } => (
            message!("Your picture was removed"),
            message!("An administrator removed your picture. You can upload another."),
        ),
        Change::Enabled { was_frozen: true } => (
            message!("Your account is back"),
            message!(
                "An administrator has enabled your account again. Sign in with this address. Its old password no longer works."
            ),
        ),
        Change::EmailAdded { email } => (
            message!("An address was added"),
            message!(
                "An administrator added {email} to your account. It now signs in as you.",
                email
            ),
        ),
        Change::EmailMadePrimary { email } => (
            message!("Your primary address was changed"),
            message!("An administrator made {email} your primary address.", email),
        ),
        Change::EmailRemoved { email } => (
            message!("An address was removed"),
            message!(
                "An administrator removed {email} from your account, and every device was signed out.",
                email
            ),
        ),
        Change::AccountUnlinked { account } => (
            message!("An account was unlinked"),
            message!(
                "An administrator removed {provider} ({handle}) from your account, and every device was signed out.",
                provider = settings.provider_label(&account.provider),
                handle = account.handle
            ),
        ),
        Change::PasswordRemoved => (
            message!("A way to sign in was removed"),
            message!(
                "An administrator removed the password from your account, and every device was signed out."
            ),
        ),
        _ => return None,
    };
    Some(words)
}

/// For the removed address itself. `url` freezes the account.
pub fn address_removed(user: &User, removed: &Email, url: String) -> Letter {
    Letter {
        subject: message!("An address was removed"),
        body: message!(
            "{removed} no longer signs in to the account {username}. If you did not remove it, someone else is in \
             your account. Freeze it, and nobody can use it until an administrator has given it back to you. The \
             link works for 7 days.",
            removed,
            username = user.username
        ),
        link: Some((message!("This was not me"), url)),
        footnote: message!("If you removed it yourself, there is nothing to do."),
        topic: Topic::Freeze,
        user_id: Some(user.id.clone()),
        ..Letter::default()
    }
}

fn frozen(user: &User, by: &Email) -> Letter {
    Letter {
        subject: message!("Your account is frozen"),
        name: user.name(),
        body: message!(
            "The owner of {email} says that this address was removed from the account without their consent. \
             Nobody can sign in to it until an administrator has checked whose it is.",
            email = by
        ),
        footnote: message!("Ask an administrator to enable it again."),
        user_id: Some(user.id.clone()),
        ..Letter::default()
    }
}

pub fn frozen_for_admin(admin: &User, user: &User, by: &Email, url: String) -> Letter {
    Letter {
        subject: message!("An account is frozen and needs you"),
        name: admin.name(),
        body: message!(
            "The owner of {email} says that the account {username} was stolen, and has frozen it. Check in person \
             or by a call whose it is. Then put its addresses right and enable it.",
            email = email::in_both_spellings(by),
            username = user.username
        ),
        link: Some((message!("Open the account"), url)),
        footnote: message!("You get this because you are an administrator."),
        user_id: Some(user.id.clone()),
        ..Letter::default()
    }
}
