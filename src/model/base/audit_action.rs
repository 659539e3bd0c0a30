//! Everything that the audit log can record. `audit_wording` says how each reads on a page.

/// Declares each action once, with the name that the log, the API and the metrics use.
macro_rules! actions {
    ($($action:ident => $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Action {
            $($action,)*
        }

        impl Action {
            pub const ALL: &[Self] = &[$(Self::$action,)*];

            /// Returns `None` for a name that another version of Lanyard has stored.
            pub fn named(name: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|action| action.name() == name)
            }

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$action => $name,)*
                }
            }
        }
    };
}

actions! {
    AccessApproved => "access.approved",
    AccessDeclined => "access.declined",
    AccessRequested => "access.requested",
    AccessWithdrawn => "access.withdrawn",
    ApiKeyCreated => "api_key.created",
    ApiKeyPassedOn => "api_key.passed_on",
    ApiKeyRevoked => "api_key.revoked",
    AttributeClosed => "attribute.closed",
    AttributeDeleted => "attribute.deleted",
    AttributeOpened => "attribute.opened",
    AuditExported => "audit.exported",
    BackupRequested => "backup.requested",
    ChecklistHidden => "checklist.hidden",
    ChecklistShown => "checklist.shown",
    SiteChanged => "client.changed",
    SiteDeleted => "client.deleted",
    SiteDistrusted => "client.distrusted",
    SiteHidden => "client.hidden",
    SiteHmacKeyRotated => "client.hmac_key_rotated",
    SiteImported => "client.imported",
    SiteListed => "client.listed",
    SiteOwnerAdded => "client.owner_added",
    SiteOwnerRemoved => "client.owner_removed",
    SiteRegistered => "client.registered",
    SiteRuleRemoved => "client.rule_removed",
    SiteRuleSaved => "client.rule_saved",
    SiteSecretRotated => "client.secret_rotated",
    SiteTrusted => "client.trusted",
    ConsentGiven => "consent.given",
    ConsentLinkFailed => "consent.link_failed",
    ConsentLinked => "consent.linked",
    ConsentRoleMissing => "consent.role_missing",
    ConsentWithdrawn => "consent.withdrawn",
    DiscordApproved => "discord.approved",
    DiscordDisconnected => "discord.disconnected",
    DiscordDuplicate => "discord.duplicate",
    DiscordVerified => "discord.verified",
    EmailAdded => "email.added",
    EmailMadePrimary => "email.primary",
    EmailRemoved => "email.removed",
    JobStopped => "job.stopped",
    JoinLinkCreated => "join_link.created",
    JoinLinkRevoked => "join_link.revoked",
    JoinLinkUsed => "join_link.used",
    KeysRotated => "keys.rotated",
    LoginToSite => "login.app",
    LoginFailed => "login.failed",
    LoginSucceeded => "login.succeeded",
    Logout => "logout",
    MailDiscarded => "mail.discarded",
    MailResent => "mail.resent",
    MailRetried => "mail.retried",
    MailTested => "mail.tested",
    PasswordChanged => "password.changed",
    PasswordLinkMade => "password.link_made",
    PasswordRemoved => "password.removed",
    PasswordReset => "password.reset",
    PictureRemoved => "picture.removed",
    PictureSet => "picture.set",
    ProfileChanged => "profile.changed",
    ProviderLinked => "provider.linked",
    ProviderUnlinked => "provider.unlinked",
    ResourceCreated => "resource.created",
    ResourceDeleted => "resource.deleted",
    ResourceGrantSet => "resource.grant_set",
    RoleDeleted => "role.deleted",
    RoleDescribed => "role.described",
    RoleGranted => "role.granted",
    RoleHandedOver => "role.handed_over",
    RoleHandoverCalledOff => "role.handover_called_off",
    RoleListApplied => "role.list_applied",
    RoleListUndone => "role.list_undone",
    RoleManagerAdded => "role.manager_added",
    RoleManagerRemoved => "role.manager_removed",
    RoleRestored => "role.restored",
    RoleRevoked => "role.revoked",
    RoleSaved => "role.saved",
    RulesAccepted => "rules.accepted",
    RulesPublished => "rules.published",
    RulesWithdrawn => "rules.withdrawn",
    SecondStepAdded => "second_step.added",
    SecondStepRecoveryRenewed => "second_step.recovery_renewed",
    SecondStepRecoveryUsed => "second_step.recovery_used",
    SecondStepRemoved => "second_step.removed",
    SecondStepRenamed => "second_step.renamed",
    SecondStepReset => "second_step.reset",
    SessionRevoked => "session.revoked",
    SettingChanged => "setting.changed",
    SettingUnset => "setting.unset",
    UserApproved => "user.approved",
    UserAttributesSet => "user.attributes_set",
    UserCreated => "user.created",
    UserDeclined => "user.declined",
    UserDeleted => "user.deleted",
    UserDisabled => "user.disabled",
    UserEnabled => "user.enabled",
    UserFrozen => "user.frozen",
    UserInvited => "user.invited",
    UserMerged => "user.merged",
    UsersExported => "users.exported",
    UsersImported => "users.imported",
}
