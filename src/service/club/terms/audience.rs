//! Who may be mailed about a role, and in what words. Any member can register a site and grant its
//! roles to anyone, so such mail is limited, and says little to a user who never came to the site.

use crate::mail::terms::RoleName;
use crate::model::base::role_index::RoleIndex;
use crate::model::email::Email;
use crate::model::id::RoleId;
use crate::model::oidc::Consent;
use crate::model::time::DAY;
use crate::model::users::User;
use crate::service::base::throttle::Limit;
use crate::service::{App, Error, Result};

/// Mails in a day to one user, about the club's roles or about one member's sites.
const MAX_PER_USER: u32 = 20;

/// Mails in 30 days about one member's sites, to a user who never came to the site.
const MAX_PER_STRANGER: u32 = 3;

/// Mails in a day about one member's sites, to all such users together.
const MAX_TO_STRANGERS: u32 = 50;

/// Each kind has limits of its own, so that one does not use up the other's.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    Announcement,
    Reminder,
}

/// Returns where to mail the user. Someone who has never signed in may not know of the account.
pub(in crate::service::club) fn address(user: &User) -> Option<&Email> {
    user.email().filter(|_| !user.invited && !user.disabled)
}

/// Returns what to call the role in a mail to this user, and counts that mail. Returns `None` if the
/// role is gone, or a limit is reached.
pub(super) async fn admit(
    app: &App,
    role_index: &RoleIndex,
    user: &User,
    role_id: &RoleId,
    kind: Kind,
) -> Result<Option<RoleName>> {
    let Some((role, site)) = role_index.role_and_site(role_id) else { return Ok(None) };
    if role_index.is_suspended(role, site) {
        return Ok(None);
    }
    let counter = match kind {
        Kind::Announcement => "role-mail",
        Kind::Reminder => "term-mail",
    };
    let Some(site) = site else {
        let limit = Limit::new(counter, &user.id, MAX_PER_USER, DAY);
        let title = role_index.title(role).to_owned();
        return Ok(has_room(app, &[limit]).await?.then_some(RoleName::Club { title }));
    };

    // Counted by member, since a site can be deleted and registered again.
    let sender = site.set_up_by.as_ref().map_or(site.id.as_str(), |id| id.as_str());
    let name = role.name.clone();
    let consent = app.store.get::<Consent>(&Consent::id_for(&user.id, &site.id)).await?;
    if site.oidc.trusted || consent.is_some() {
        let limit = Limit::new(counter, &format!("{sender} {}", user.id), MAX_PER_USER, DAY);
        let site = site.host.clone();
        return Ok(has_room(app, &[limit]).await?.then_some(RoleName::Site { name, site }));
    }
    let limits = [
        Limit::new(counter, &format!("{sender} stranger {}", user.id), MAX_PER_STRANGER, 30 * DAY),
        Limit::new(counter, &format!("{sender} strangers"), MAX_TO_STRANGERS, DAY),
    ];
    Ok(has_room(app, &limits).await?.then_some(RoleName::UnknownSite { name }))
}

async fn has_room(app: &App, limits: &[Limit]) -> Result<bool> {
    for limit in limits {
        match limit.spend(app).await {
            Err(Error::Throttled(_)) => return Ok(false),
            other => other?,
        }
    }
    Ok(true)
}
