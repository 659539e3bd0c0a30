//! The kinds of event that the audit log's filter offers, and that its icons tell apart.

use crate::model::base::audit_action::Action;
use crate::model::message::{Message, message};

pub struct Kind {
    pub icon: &'static str,
    /// What the names of its actions start with.
    pub start: &'static str,
    pub label: Message,
}

/// A kind that is part of another comes after it.
pub static KINDS: [Kind; 27] = [
    Kind { icon: "device", start: "log", label: message!("Signing in and out") },
    Kind { icon: "warning", start: "login.failed", label: message!("Failed sign-ins") },
    Kind { icon: "device", start: "session", label: message!("Devices signed out") },
    Kind { icon: "person", start: "user", label: message!("Users and imports") },
    Kind { icon: "people", start: "job", label: message!("Stopped jobs") },
    Kind { icon: "person", start: "profile", label: message!("Names") },
    Kind { icon: "person", start: "picture", label: message!("Pictures") },
    Kind { icon: "mail", start: "email", label: message!("Email addresses") },
    Kind { icon: "key", start: "password", label: message!("Passwords") },
    Kind { icon: "shield", start: "second_step", label: message!("Passkeys and two-step") },
    Kind { icon: "link", start: "provider", label: message!("Outside accounts") },
    Kind { icon: "tag", start: "attribute", label: message!("Attributes") },
    Kind { icon: "badge", start: "role", label: message!("Roles and committees") },
    Kind { icon: "lock", start: "access", label: message!("Requests for access") },
    Kind { icon: "link", start: "join_link", label: message!("Join links") },
    Kind { icon: "page", start: "rules", label: message!("Club rules") },
    Kind { icon: "sites", start: "client", label: message!("Sites") },
    Kind { icon: "check", start: "consent", label: message!("What sites may know") },
    Kind { icon: "lock", start: "resource", label: message!("Permissions inside sites") },
    Kind { icon: "chat", start: "discord", label: message!("Discord") },
    Kind { icon: "mail", start: "mail", label: message!("Mail") },
    Kind { icon: "sliders", start: "setting", label: message!("Settings") },
    Kind { icon: "download", start: "backup", label: message!("Backups") },
    Kind { icon: "check", start: "checklist", label: message!("The checklist") },
    Kind { icon: "key", start: "api_key", label: message!("API keys") },
    Kind { icon: "key", start: "keys", label: message!("Signing keys") },
    Kind { icon: "download", start: "audit", label: message!("Exports of this log") },
];

pub fn icon(action: &str) -> &'static str {
    KINDS.iter().rfind(|kind| action.starts_with(kind.start)).map_or("page", |kind| kind.icon)
}

/// Whether it can be the sign of a break-in, and so should catch the eye.
pub fn is_alarming(action: &str) -> bool {
    use Action::{
        DiscordDuplicate, LoginFailed, SecondStepRecoveryUsed, SecondStepReset, UserFrozen,
    };
    matches!(
        Action::named(action),
        Some(
            DiscordDuplicate | LoginFailed | SecondStepRecoveryUsed | SecondStepReset | UserFrozen
        )
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_filter_can_find_every_action() {
        for action in Action::ALL {
            let has_kind = KINDS.iter().any(|kind| action.name().starts_with(kind.start));
            assert!(has_kind, "add a kind for {}", action.name());
        }
    }
}
