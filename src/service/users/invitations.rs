//! Mails an invitation. `admin/users/invitations.rs` decides who gets one, and
//! `sign_in/invitation/` answers its link.

use std::time::Duration;

use crate::mail::wording::{self, Invitation};
use crate::model::base::mail::Priority;
use crate::model::base::one_time_secret::Purpose;
use crate::model::base::task::Task;
use crate::model::email::Email;
use crate::model::time::{DAY, Timestamp};
use crate::model::users::User;
use crate::model::users::event::Author;
use crate::model::users::invitation::Greeting;
use crate::service::base::delivery::queue;
use crate::service::base::throttle::Limit;
use crate::service::base::{one_time_secrets, outbox, role_index};
use crate::service::{App, Result};

const LIFETIME: Duration = DAY.saturating_mul(7);

/// For this long after it has expired, a link still offers to mail a new one.
const RENEWABLE_FOR: Duration = DAY.saturating_mul(90);

const MAX_ROLES_NAMED: usize = 10;

/// Limits how often one address is invited again, whoever asks for it.
pub fn limit(email: &Email) -> Limit {
    Limit::new("invitations", email.as_str(), 5, DAY)
}

/// Queues the mail, unless the account has been used or closed since the admin asked.
pub async fn send(app: &App, user: &User, author: &Author, greeting: &Greeting) -> Result<()> {
    let Ok(email) = user.invitation_address() else { return Ok(()) };
    let works_until = app.now() + expected_wait(app).await? + LIFETIME;
    let invitation = Invitation {
        club: &app.settings.brand.name,
        sender: sender(app, author, greeting).await?,
        message: &greeting.message,
        roles: role_titles(app, user).await?,
        last_day: app.settings.time_zone.date(works_until),
        url: link(app, user, email, works_until).await?,
    };
    outbox::send(app, email, &wording::invitation(user, invitation)).await
}

/// Mails a new link to someone whose first has expired.
pub async fn renew(app: &App, user: &User, email: &Email) -> Result<()> {
    limit(email).spend(app).await?;
    let url = link(app, user, email, app.now() + LIFETIME).await?;
    outbox::send(app, email, &wording::new_invitation_link(user, url)).await
}

async fn link(app: &App, user: &User, email: &Email, works_until: Timestamp) -> Result<String> {
    let purpose = Purpose::Invitation { email: email.clone(), works_until };
    let kept_for = works_until.since(app.now()) + RENEWABLE_FOR;
    let secret = one_time_secrets::issue(app, purpose, Some(user), "", kept_for).await?;
    Ok(app.settings.home.url(&format!("/invitation/{secret}")))
}

/// Under a daily cap a mail can wait for weeks, and its link must not expire meanwhile.
async fn expected_wait(app: &App) -> Result<Duration> {
    let Some(cap) = app.settings.limits.mails_per_day else { return Ok(Duration::ZERO) };
    let ahead = queue::count::<Task>(app, Priority::Bulk).await?;
    let days = u32::try_from(ahead.div_ceil(u64::from(cap))).unwrap_or(u32::MAX);
    Ok(DAY.saturating_mul(days).min(Priority::Bulk.patience()))
}

/// Returns `None` for a program or a command that gave no name.
async fn sender(app: &App, author: &Author, greeting: &Greeting) -> Result<Option<String>> {
    if !greeting.sender.is_empty() {
        return Ok(Some(greeting.sender.clone()));
    }
    let Some(id) = &author.agent.user_id else { return Ok(None) };
    Ok(super::by_any_id(app, id).await?.map(|admin| admin.name()))
}

async fn role_titles(app: &App, user: &User) -> Result<Vec<String>> {
    let role_index = role_index::current(app).await?;
    let mut titles = Vec::new();
    for grant in user.grants.iter().filter(|grant| !grant.term().has_ended(app.now())) {
        let Some((role, site)) = role_index.role_and_site(&grant.role_id) else { continue };
        let title = match site {
            Some(site) => format!("{} ({})", role_index.title(role), site.title()),
            None => role_index.title(role).to_owned(),
        };
        if !titles.contains(&title) {
            titles.push(title);
        }
    }
    titles.truncate(MAX_ROLES_NAMED);
    Ok(titles)
}
