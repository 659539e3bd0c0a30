//! How each change to a user reads in the audit log.

use super::was_deleted;
use crate::model::base::audit::Event;
use crate::model::base::audit_action::Action;
use crate::model::email::Email;
use crate::model::users::User;
use crate::model::users::event::{AccountName, Change, UserEvent};
use crate::service::base::audit;
use crate::service::{App, Result};

pub async fn write_audit_line(app: &App, user: &User, event: &UserEvent) -> Result<()> {
    let Some((action, detail)) = action_and_detail(app, event) else { return Ok(()) };
    let line = Event {
        id: event.id.clone(),
        at: event.at,
        action: action.name().to_owned(),
        by: event.author.agent.clone(),
        user_id: Some(user.id.clone()),
        detail,
        expires_at: event.at + app.settings.audit_retention,
    };
    let is_new = app.store.ensure(&line).await?;
    if is_new {
        app.metrics.happened(action);
    }
    // The author may have been deleted since, and their name must not come back into the log.
    if let Some(author_id) = &event.author.agent.user_id
        && !user.has_id(author_id)
        && was_deleted(app, author_id).await?
    {
        audit::forget(app, author_id).await?;
    }
    Ok(())
}

fn action_and_detail(app: &App, event: &UserEvent) -> Option<(Action, String)> {
    let named = |account: &AccountName| {
        format!("{} ({})", app.settings.provider_label(&account.provider), account.handle)
    };
    let line = match &event.change {
        Change::Joined { how } => (Action::UserCreated, how.clone()),
        Change::AddedByAdmin { roles } => (Action::UserCreated, roles.join(", ")),
        Change::Invited { .. } => {
            (Action::UserInvited, event.addresses.first().map(Email::to_string).unwrap_or_default())
        }
        Change::MadeFirstAdmin => (Action::RoleGranted, "first admin".into()),
        Change::Approved => (Action::UserApproved, String::new()),
        Change::JoinLinkUsed { name } => (Action::JoinLinkUsed, name.clone()),
        Change::RulesAccepted { version } => (Action::RulesAccepted, version.to_string()),
        Change::Merged { from_id, from_username } => {
            (Action::UserMerged, format!("{from_username} ({from_id})"))
        }
        // Only a task from release 0.1.0 has no author, and that release wrote the line first.
        Change::Deleted if event.author.is_server() => return None,
        Change::Deleted => (Action::UserDeleted, String::new()),

        Change::Disabled { .. } => (Action::UserDisabled, String::new()),
        Change::Enabled { .. } => (Action::UserEnabled, String::new()),
        Change::Frozen { by } => (Action::UserFrozen, by.to_string()),
        Change::SignedOutEverywhere => (Action::SessionRevoked, "all devices".into()),
        Change::SignedOutByFreezeLink { by } => {
            (Action::SessionRevoked, format!("all devices, by the link mailed to {by}"))
        }
        Change::SignedOutOfMiniProgram { device } => (Action::Logout, device.clone()),

        Change::ProfileChanged { name, username } => {
            (Action::ProfileChanged, format!("{name} ({username})"))
        }
        Change::PictureSet { .. } => (Action::PictureSet, String::new()),
        Change::PictureRemoved { .. } => (Action::PictureRemoved, String::new()),
        Change::AttributesSet { attributes } => {
            let pairs = attributes.iter().map(|pair| format!("{}={}", pair.name, pair.value));
            (Action::UserAttributesSet, pairs.collect::<Vec<_>>().join(", "))
        }
        Change::RoleGranted { role, from, until } => {
            let zone = &app.settings.time_zone;
            let first_day =
                from.map(|from| format!(" from {}", zone.date(from))).unwrap_or_default();
            let last_day =
                until.map(|until| format!(" until {}", zone.date(until))).unwrap_or_default();
            (Action::RoleGranted, format!("{role}{first_day}{last_day}"))
        }
        Change::RoleRevoked { role } => (Action::RoleRevoked, role.clone()),

        Change::PasswordChanged => (Action::PasswordChanged, String::new()),
        Change::PasswordReset | Change::FirstPasswordSet => (Action::PasswordReset, String::new()),
        Change::PasswordRemoved if event.author.is_admin => {
            (Action::PasswordRemoved, "the password".into())
        }
        Change::PasswordRemoved => (Action::PasswordRemoved, "your password".into()),
        Change::EmailAdded { email } => (Action::EmailAdded, email.to_string()),
        Change::EmailMadePrimary { email } => (Action::EmailMadePrimary, email.to_string()),
        Change::EmailRemoved { email } => (Action::EmailRemoved, email.to_string()),
        Change::AccountLinked { account } => (Action::ProviderLinked, named(account)),
        Change::AccountUnlinked { account } => (Action::ProviderUnlinked, named(account)),

        Change::AuthenticatorAdded { .. } | Change::AuthenticatorReplaced => {
            (Action::SecondStepAdded, "an authenticator app".into())
        }
        Change::AuthenticatorRemoved { .. } => {
            (Action::SecondStepRemoved, "the authenticator app".into())
        }
        Change::PasskeyAdded { name, .. } => (Action::SecondStepAdded, name.clone()),
        Change::PasskeyRenamed { name } => (Action::SecondStepRenamed, name.clone()),
        Change::PasskeyRemoved { name, .. } => {
            (Action::SecondStepRemoved, format!("the passkey “{name}”"))
        }
        Change::RecoveryCodesRenewed => {
            (Action::SecondStepRecoveryRenewed, "the old ones no longer work".into())
        }
        Change::RecoveryCodeUsed { left } => {
            (Action::SecondStepRecoveryUsed, format!("{left} left"))
        }
        Change::SecondStepReset => (Action::SecondStepReset, String::new()),

        Change::DiscordVerified { account } => {
            (Action::DiscordVerified, format!("{} ({})", account.handle, account.id))
        }
        Change::DiscordDisconnected { account } => {
            (Action::DiscordDisconnected, account.handle.clone())
        }

        Change::TermAnnounced { .. } | Change::Quiet(_) => return None,
    };
    Some(line)
}
