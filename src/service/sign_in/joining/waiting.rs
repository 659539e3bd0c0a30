//! The list of newcomers who wait for approval, and the mail that tells the admins of it.

use std::time::Duration;

use crate::mail::joining;
use crate::model::base::one_time_secret::Signup;
use crate::model::email::Email;
use crate::model::message::message;
use crate::model::sign_in::newcomer::{Applicant, Newcomer};
use crate::model::sign_in::provider::ProvenAccount;
use crate::model::time::{DAY, HOUR};
use crate::model::users::User;
use crate::model::users::event::Change;
use crate::service::base::outbox;
use crate::service::base::throttle::{self, Limit};
use crate::service::users::{self, last_admin};
use crate::service::{App, Error, Result, Source};
use crate::store::StoreError;
use crate::store::records::{CLAIMED_EMAIL, EMAIL, OUTSIDE_ACCOUNT, UNANNOUNCED};

pub const WAITS_FOR: Duration = DAY.saturating_mul(30);

const MAX_WAITING: u64 = 500;

/// A whole campus may share one address, but no single source can fill the list in a day.
const NEW_PER_SOURCE_AND_DAY: u32 = 200;

const MAX_ADMINS_TOLD: usize = 20;

pub(in crate::service) async fn by_email(app: &App, email: &Email) -> Result<Option<Newcomer>> {
    Ok(app.store.find_one(EMAIL, email.as_str()).await?)
}

pub(in crate::service) async fn by_outside_account(
    app: &App,
    proven: &ProvenAccount,
) -> Result<Option<Newcomer>> {
    Ok(app.store.find_one(OUTSIDE_ACCOUNT, &proven.account.key()).await?)
}

pub(in crate::service) async fn count(app: &App) -> Result<u64> {
    Ok(app.store.count::<Newcomer>(None).await?)
}

/// Puts the applicant on the list. Someone who is on it already keeps their place and their time.
pub(super) async fn add(
    app: &App,
    email: &Email,
    mut applicant: Applicant,
    source: &Source,
) -> Result<()> {
    users::require_unfrozen(app, email).await?;
    // Any other change, such as a first password, is old news by the time that they get in.
    applicant.changes.retain(|change| matches!(change, Change::Joined { .. }));

    match by_email(app, email).await? {
        Some(known) => {
            let renew = |known: &mut Newcomer| {
                let mut whole = applicant.clone();
                whole.add_earlier(&known.applicant.draft);
                known.applicant.draft = whole.draft;
            };
            app.store.update(&known.id, renew).await?;
        }
        None => insert(app, applicant, source).await?,
    }
    // Another request of theirs may have made the account just now, by a join link's last use.
    if users::by_email(app, email).await?.is_some() {
        forget(app, email).await?;
        return Err(Error::DeadLink);
    }
    // This spends the link that verified the address.
    app.store.delete_all::<Signup>(CLAIMED_EMAIL, email.as_str()).await?;

    if let Err(error) = tell_admins(app).await {
        tracing::warn!(%error, "telling the admins of a newcomer is left to a worker");
    }
    Ok(())
}

async fn insert(app: &App, applicant: Applicant, source: &Source) -> Result<()> {
    if count(app).await? >= MAX_WAITING {
        return Err(Error::forbidden(message!(
            "Too many people are waiting to join. Try again in a few days, or ask someone in the club for a join link."
        )));
    }
    let limit = Limit::new("newcomers", &throttle::network(source), NEW_PER_SOURCE_AND_DAY, DAY);
    limit.spend(app).await?;

    let newcomer = Newcomer {
        id: app.new_id(),
        applicant,
        created_at: app.now(),
        expires_at: app.now() + WAITS_FOR,
        is_announced: false,
        verdict: None,
    };
    match app.store.insert(&newcomer).await {
        // The same person, from two tabs at once.
        Err(StoreError::Duplicate(EMAIL)) => Ok(()),
        other => Ok(other?),
    }
}

/// While the newcomer waited, an outside account of theirs may have been linked to a user.
pub(in crate::service) async fn drop_taken_accounts(app: &App, draft: &mut User) -> Result<()> {
    for account in std::mem::take(&mut draft.outside_accounts) {
        if app.store.find_one::<User>(OUTSIDE_ACCOUNT, &account.key()).await?.is_none() {
            draft.outside_accounts.push(account);
        }
    }
    Ok(())
}

/// Takes an address off the list, once it has come to belong to an account.
pub(in crate::service) async fn forget(app: &App, email: &Email) -> Result<()> {
    Ok(app.store.delete_all::<Newcomer>(EMAIL, email.as_str()).await?)
}

/// Mails the admins if someone new is waiting, but at most once an hour. Workers call this too, so
/// those who came within the hour are in the next mail.
pub(in crate::service) async fn tell_admins(app: &App) -> Result<()> {
    if app.store.find_one::<Newcomer>(UNANNOUNCED, "").await?.is_none() {
        return Ok(());
    }
    match Limit::new("newcomer-mails", "", 1, HOUR).spend(app).await {
        Err(Error::Throttled(_)) => return Ok(()),
        other => other?,
    }

    let unannounced: Vec<Newcomer> = app.store.find_all(UNANNOUNCED, "").await?;
    let waiting = count(app).await?;
    for admin in last_admin::all(app).await?.iter().take(MAX_ADMINS_TOLD) {
        if let Some(email) = admin.email() {
            outbox::send(app, email, &joining::newcomers_wait(&app.settings, admin, waiting))
                .await?;
        }
    }
    for newcomer in unannounced {
        app.store.update(&newcomer.id, |told: &mut Newcomer| told.is_announced = true).await?;
    }
    Ok(())
}
