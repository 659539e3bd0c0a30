//! Mails the admins about what is urgent, since few of them open the console unasked.
//!
//! Newcomers, frozen accounts and terms that end have mails of their own. Each kind of concern is
//! news only once, however often it comes up, so nobody can cause a flood.

use std::time::Duration;

use super::backup::health::{self, Health};
use super::warnings::{self, Warning};
use crate::crypto::secret;
use crate::mail::{Item, alerts};
use crate::model::base::mail::{FailedMail, Priority, Topic};
use crate::model::base::task::Task;
use crate::model::message::{Message, message};
use crate::model::time::{DAY, HOUR, MINUTE};
use crate::model::users::User;
use crate::service::base::delivery::{once, pause, queue};
use crate::service::users::last_admin;
use crate::service::{App, Result};
use crate::store::Query;

const WEEK: Duration = DAY.saturating_mul(7);

/// The least time between two of these mails to one admin.
const QUIET: Duration = HOUR;

const MAX_ADMINS_TOLD: usize = 20;

/// One failed backup is often mended by the next try.
const FAILED_BACKUPS: u32 = 3;

/// An admin who has just sent the invitation that failed gets the time to see that for themselves.
const FAILED_MAIL_GRACE: Duration = MINUTE.saturating_mul(10);

/// More than the alerts that can have failed in the time for which failed mail is listed.
const FAILED_NOTICES_READ: usize = 200;

struct Concern {
    kind: &'static str,
    item: Item,
}

/// Sends the mails that are due. Any number of instances may call this at once.
pub async fn send_due(app: &App) -> Result<()> {
    // Such a mail would reach nobody, and yet count as sent.
    if app.settings.smtp_url.is_none() || is_mail_stuck(app).await? {
        return Ok(());
    }
    let concerns = concerns(app).await?;
    if concerns.is_empty() {
        return Ok(());
    }
    for admin in last_admin::first(app, MAX_ADMINS_TOLD, |admin| admin.email().is_some()).await? {
        tell(app, &admin, &concerns).await?;
    }
    Ok(())
}

/// A pause with no mail waiting may be long over. Only another mail can tell.
async fn is_mail_stuck(app: &App) -> Result<bool> {
    if pause::current(app).await?.is_none() {
        return Ok(false);
    }
    for priority in Priority::ALL {
        if queue::count::<Task>(app, priority).await? > 0 {
            return Ok(true);
        }
    }
    Ok(false)
}

async fn concerns(app: &App) -> Result<Vec<Concern>> {
    let mut concerns = Vec::new();
    let mut add = |kind, label: Message, warning: Option<Warning>| {
        concerns.extend(warning.map(|Warning { text, path, .. }| Concern {
            kind,
            item: Item { text, label, url: app.settings.home.url(&path) },
        }));
    };

    add("admins", message!("Hand the role over"), warnings::admins_running_out(app).await?);
    add("backups", message!("See the backups"), backups(app).await?);
    add("mail", message!("See the failed mail"), failed_mail(app).await?);
    add("roles", message!("See the roles"), warnings::gone_roles(app).await?.into_iter().next());
    add("discord", message!("See the bot"), warnings::discord_bot(app).await?.into_iter().next());
    Ok(concerns)
}

async fn backups(app: &App) -> Result<Option<Warning>> {
    let health = health::current(app).await?;
    let is_urgent = match &health {
        Health::Failing(failure) => failure.attempts >= FAILED_BACKUPS,
        // With a folder, the server was off. It is catching up now, and either does or fails.
        Health::Stale(_) => app.settings.backup.folder.is_none(),
        Health::Off | Health::Starting | Health::Fresh(_) | Health::Missing(_) => false,
    };
    Ok(warnings::backups(app, &health).filter(|_| is_urgent))
}

/// Quotes no address and no reason, since a stranger can choose the one and so shape the other.
async fn failed_mail(app: &App) -> Result<Option<Warning>> {
    // An alert that fails must not cause the next.
    let counts = |failed: &FailedMail| {
        failed.mail.topic != Topic::Alert && failed.failed_at + FAILED_MAIL_GRACE <= app.now()
    };
    for priority in Priority::ALL {
        let limit = if priority == Priority::Notice { FAILED_NOTICES_READ } else { 1 };
        // A code or link cannot be sent again, so it is not worth a reminder.
        let after = (priority == Priority::Urgent).then(|| secret::first_id_at(app.now() - WEEK));
        let oldest = Query { limit, after, ..queue::query(priority) };
        if app.store.page::<FailedMail>(oldest).await?.iter().any(counts) {
            let text = message!(
                "Some mail could not be sent, and is no longer being tried. See why, and then send it again or discard it."
            );
            return Ok(Some(Warning { subject: "mail", text, path: "/admin/mail".into() }));
        }
    }
    Ok(None)
}

async fn tell(app: &App, admin: &User, concerns: &[Concern]) -> Result<()> {
    let Some(address) = admin.email() else { return Ok(()) };
    let mark =
        |about: &str, span| once::mark(&format!("alert {} {about}", admin.id), app.now() + span);
    let quiet = mark("quiet", QUIET);
    if once::find(app, &quiet).await?.is_some() {
        return Ok(());
    }

    let week = mark("week", WEEK);
    let mut marks = vec![quiet, week.clone()];
    let mut new_items = Vec::new();
    let mut known_items = Vec::new();
    for Concern { kind, item } in concerns {
        // This is renewed for as long as the concern lasts. So it is news again only after it has
        // been gone for a week.
        let known = mark(kind, WEEK + DAY);
        match once::find(app, &known).await? {
            Some(stored) => {
                if stored.expires_at < app.now() + WEEK {
                    once::renew(app, &known).await?;
                }
                known_items.push(item.clone());
            }
            None => {
                marks.push(known);
                new_items.push(item.clone());
            }
        }
    }

    let letter = if !new_items.is_empty() {
        alerts::news(admin, [new_items, known_items].concat())
    } else if once::find(app, &week).await?.is_none() {
        alerts::reminder(admin, known_items)
    } else {
        return Ok(());
    };
    once::send(app, address, &letter, marks).await?;
    // News lists the older concerns too, so the week until a reminder begins anew.
    once::renew(app, &week).await
}
