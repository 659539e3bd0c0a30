//! The sentence for each action.

use super::{Scene, Wording, or_erased, people, roles, server, sites};
use crate::model::base::audit_action::Action::{self, *};
use crate::model::message::message;

pub(super) fn of(action: Action, scene: &Scene) -> Wording {
    let Scene { actor, user, whose, .. } = scene;

    // The detail, read in each of the ways that a plain one can be.
    let detail = or_erased(scene.detail);
    let role = scene.role(scene.detail);
    let site = scene.site(scene.host_and_rest().0);

    let sentence = match action {
        // Signing in and out.
        LoginSucceeded => return people::signed_in(scene),
        LoginFailed => return people::sign_in_failed(scene),
        LoginToSite => return people::signed_in_to_site(scene),
        Logout => return people::signed_out(scene),
        SessionRevoked => return people::session_ended(scene),

        // Accounts.
        UserCreated => return people::user_created(scene),
        UserInvited => {
            return Wording::noting(message!("{actor} invited {user}", actor, user), scene.detail);
        }
        UserApproved => message!("{actor} let {user} into the club", actor, user),
        UserDeclined => message!("{actor} declined the request of {detail} to join", actor, detail),
        UserDisabled => message!("{actor} disabled {whose} account", actor, whose),
        UserEnabled => message!("{actor} enabled {whose} account", actor, whose),
        UserFrozen => {
            message!("The owner of {detail} froze {whose} account as stolen", detail, whose)
        }
        UserDeleted => return people::user_deleted(scene),
        UserMerged => return people::user_merged(scene),
        UserAttributesSet => {
            return Wording::noting(
                message!("{actor} changed {whose} attributes", actor, whose),
                scene.detail,
            );
        }
        ProfileChanged => {
            return Wording::noting(
                message!("{actor} changed {whose} profile", actor, whose),
                scene.detail,
            );
        }
        PictureSet => message!("{actor} changed {whose} picture", actor, whose),
        PictureRemoved => message!("{actor} removed {whose} picture", actor, whose),
        UsersImported => return server::users_imported(scene),
        UsersExported => message!("{actor} exported the list of users", actor),

        // Ways to sign in.
        EmailAdded => {
            message!("{actor} added the address {detail} to {whose} account", actor, detail, whose)
        }
        EmailMadePrimary => {
            message!("{actor} made {detail} {whose} primary address", actor, detail, whose)
        }
        EmailRemoved => message!(
            "{actor} removed the address {detail} from {whose} account",
            actor,
            detail,
            whose
        ),
        ProviderLinked => {
            message!("{actor} linked {detail} to {whose} account", actor, detail, whose)
        }
        ProviderUnlinked => {
            message!("{actor} unlinked {detail} from {whose} account", actor, detail, whose)
        }
        PasswordChanged => message!("{actor} changed {whose} password", actor, whose),
        PasswordReset => message!("{actor} set {whose} password by a link", actor, whose),
        PasswordRemoved => message!("{actor} removed {whose} password", actor, whose),
        PasswordLinkMade => {
            message!("{actor} made a link that resets {whose} password", actor, whose)
        }
        SecondStepAdded => return people::second_step_added(scene),
        SecondStepRemoved => return people::second_step_removed(scene),
        SecondStepRenamed => {
            message!("{actor} renamed one of {whose} passkeys to “{detail}”", actor, whose, detail)
        }
        SecondStepReset => message!("{actor} reset {whose} two-step sign-in", actor, whose),
        SecondStepRecoveryRenewed => {
            message!("{actor} replaced {whose} recovery codes", actor, whose)
        }
        SecondStepRecoveryUsed => {
            return Wording::noting(
                message!("{actor} used one of {whose} recovery codes", actor, whose),
                scene.detail,
            );
        }

        // Joining, and asking for access.
        JoinLinkCreated => message!("{actor} made the join link “{detail}”", actor, detail),
        JoinLinkRevoked => message!("{actor} revoked the join link “{detail}”", actor, detail),
        JoinLinkUsed => message!("{actor} used the join link “{detail}”", actor, detail),
        RulesPublished => {
            message!("{actor} published version {detail} of the club rules", actor, detail)
        }
        RulesWithdrawn => message!("{actor} withdrew the club rules", actor),
        RulesAccepted => {
            message!("{actor} accepted version {detail} of the club rules", actor, detail)
        }
        AccessRequested => message!("{actor} asked for the role {role}", actor, role),
        AccessWithdrawn => {
            message!("{actor} withdrew {whose} request for the role {role}", actor, whose, role)
        }
        AccessApproved => {
            message!("{actor} approved {whose} request for the role {role}", actor, whose, role)
        }
        AccessDeclined => {
            message!("{actor} declined {whose} request for the role {role}", actor, whose, role)
        }

        // Roles.
        RoleGranted => return roles::role_granted(scene),
        RoleRevoked => return roles::role_revoked(scene),
        RoleSaved => return roles::role_saved(scene),
        RoleDeleted => return roles::role_deleted(scene),
        RoleRestored => return roles::role_restored(scene),
        RoleDescribed => {
            message!("{actor} changed the title or description of {role}", actor, role)
        }
        RoleHandedOver => message!("{actor} arranged a handover of the role {role}", actor, role),
        RoleHandoverCalledOff => message!("{actor} called off the handover of {role}", actor, role),
        RoleListApplied => {
            message!("{actor} brought the role {role} in step with a list", actor, role)
        }
        RoleListUndone => message!("{actor} undid the last list for the role {role}", actor, role),
        RoleManagerAdded => return roles::manager_added(scene),
        RoleManagerRemoved => return roles::manager_removed(scene),
        AttributeOpened => {
            message!("{actor} opened the attribute {detail} to sites", actor, detail)
        }
        AttributeDeleted => {
            message!("{actor} deleted the attribute {detail} from all users", actor, detail)
        }
        AttributeClosed => message!("{actor} made the attribute {detail} private", actor, detail),

        // Sites.
        SiteRegistered => message!("{actor} registered {site}", actor, site),
        SiteImported => message!("{actor} imported {site}", actor, site),
        SiteChanged => return sites::site_changed(scene),
        SiteDeleted => message!("{actor} deleted {site}", actor, site),
        SiteHidden => message!("{actor} hid {site} from the home page", actor, site),
        SiteListed => message!("{actor} put {site} on the home page", actor, site),
        SiteTrusted => message!("{actor} marked {site} as trusted", actor, site),
        SiteDistrusted => message!("{actor} stopped trusting {site}", actor, site),
        SiteOwnerAdded => message!("{actor} made {user} an owner of {site}", actor, user, site),
        SiteOwnerRemoved => {
            message!("{actor} removed {user} as an owner of {site}", actor, user, site)
        }
        SiteSecretRotated => message!("{actor} replaced the secret of {site}", actor, site),
        SiteHmacKeyRotated => {
            message!("{actor} replaced the key for signed links of {site}", actor, site)
        }
        SiteRuleSaved => return sites::rule_saved(scene),
        SiteRuleRemoved => return sites::rule_removed(scene),
        ConsentGiven => return sites::consent_given(scene),
        ConsentWithdrawn => {
            message!("{actor} withdrew {whose} consent from {site}", actor, whose, site)
        }
        ConsentRoleMissing => message!("{actor} lacked a role to enter {site}", actor, site),
        ConsentLinked => return sites::account_linked_at_site(scene),
        ConsentLinkFailed => message!(
            "{actor} tried to link an account at {site}, which did not accept it",
            actor,
            site
        ),
        ResourceCreated => {
            message!("{actor} recorded that {user} created {detail}", actor, user, detail)
        }
        ResourceDeleted => message!("{actor} deleted the permissions for {detail}", actor, detail),
        ResourceGrantSet => return sites::permit_set(scene),

        // Discord.
        DiscordVerified => return people::discord_verified(scene),
        DiscordDisconnected => {
            message!("{actor} disconnected {whose} Discord account {detail}", actor, whose, detail)
        }
        DiscordDuplicate => return people::discord_duplicate(scene),
        DiscordApproved => return people::discord_approved(scene),

        // Running the server.
        ApiKeyCreated => return server::api_key_created(scene),
        ApiKeyPassedOn => {
            message!("{actor} passed the API key “{detail}” on to {user}", actor, detail, user)
        }
        ApiKeyRevoked => message!("{actor} revoked the API key “{detail}”", actor, detail),
        BackupRequested => message!("{actor} asked for a backup", actor),
        ChecklistHidden => message!("{actor} took the checklist off the overview", actor),
        ChecklistShown => message!("{actor} put the checklist back on the overview", actor),
        JobStopped => message!("{actor} stopped a job that was changing many users", actor),
        KeysRotated => message!("{actor} replaced the key that signs tokens", actor),
        SettingChanged => return server::setting_changed(scene),
        SettingUnset => server::setting_unset(scene),
        MailTested => message!("{actor} sent a test mail to {detail}", actor, detail),
        MailRetried => message!("{actor} had the waiting mail tried again", actor),
        MailResent => return server::mail_resent(scene),
        MailDiscarded => return server::mail_discarded(scene),
        AuditExported => message!("{actor} exported the audit log", actor),
    };
    sentence.into()
}
