//! Mails a link that sets a new password, and sets it.

use super::joining::{self, waiting};
use crate::crypto::secret;
use crate::mail::wording;
use crate::model::base::one_time_secret::{OneTimeSecret, Purpose, Signup};
use crate::model::base::task::Work;
use crate::model::email::Email;
use crate::model::problems::Problems;
use crate::model::sign_in::newcomer::Applicant;
use crate::model::time::HOUR;
use crate::model::users::event::{Author, Change};
use crate::model::users::{Profile, User};
use crate::service::account::password;
use crate::service::base::admin::Operator;
use crate::service::base::{one_time_secrets, outbox, throttle};
use crate::service::{App, Error, Result, Source, users};
use crate::store::records::CLAIMED_EMAIL;

pub async fn request_reset(
    app: &App,
    email: &str,
    service_url: &str,
    source: &Source,
) -> Result<Email> {
    password::require_enabled(app)?;
    let email = Email::parse(email).map_err(|message| Error::invalid("email", message))?;
    throttle::spend_mail(app, "reset", &email, source).await?;
    let service_url = one_time_secrets::seal_url(app, service_url)?;
    let work = Work::OfferReset { email: email.clone(), service_url };
    outbox::enqueue(app, work).await?;
    Ok(email)
}

/// Mails the link, if the address has an enabled account or a registration, or waits for approval.
pub(in crate::service) async fn offer_reset(
    app: &App,
    email: &Email,
    service_url: &str,
) -> Result<()> {
    let user = users::by_email(app, email).await?;
    let wanted = match &user {
        Some(user) => !user.disabled,
        None => {
            app.store.find_one::<Signup>(CLAIMED_EMAIL, email.as_str()).await?.is_some()
                || waiting::by_email(app, email).await?.is_some()
        }
    };
    if !wanted {
        return Ok(());
    }
    let service_url = one_time_secrets::open_url(app, service_url);
    let url = reset_link(app, email, user.as_ref(), &service_url).await?;
    outbox::send(app, email, &wording::reset(user.as_ref(), url)).await
}

/// Returns a link that opens the user's account, without mailing it.
pub(in crate::service) async fn link_for_operator(
    app: &App,
    _: &Operator,
    email: &Email,
    user: &User,
) -> Result<String> {
    reset_link(app, email, Some(user), "").await
}

async fn reset_link(
    app: &App,
    email: &Email,
    user: Option<&User>,
    service_url: &str,
) -> Result<String> {
    let replaces = match user {
        Some(_) => None,
        None => waiting_password(app, email).await?,
    };
    let purpose = Purpose::Reset { email: email.clone(), replaces };
    let secret = one_time_secrets::issue(app, purpose, user, service_url, HOUR).await?;
    Ok(app.settings.home.url(&format!("/reset-password/{secret}")))
}

/// Returns a hash of the stored password of the newcomer who waits with this address.
async fn waiting_password(app: &App, email: &Email) -> Result<Option<String>> {
    let newcomer = waiting::by_email(app, email).await?;
    let stored = newcomer.and_then(|newcomer| newcomer.applicant.draft.password_hash);
    Ok(stored.as_deref().map(secret::hash))
}

pub struct Reset {
    pub email: Email,
    /// `None` if the link makes the account. Nothing is then taken over from the unverified
    /// registration, which may be a stranger's.
    pub user: Option<User>,
    one_time: OneTimeSecret,
}

pub async fn open_reset(app: &App, secret: &str) -> Result<Reset> {
    password::require_enabled(app)?;
    let (one_time, user) = one_time_secrets::peek(app, secret).await?;
    let Purpose::Reset { email, replaces } = one_time.purpose.clone() else {
        return Err(Error::DeadLink);
    };
    // The address may have changed hands since the mail was sent.
    let owner = users::by_email(app, &email).await?;
    if owner.as_ref().map(|owner| &owner.id) != user.as_ref().map(|user| &user.id) {
        return Err(Error::DeadLink);
    }
    if user.is_none() && replaces != waiting_password(app, &email).await? {
        return Err(Error::DeadLink);
    }
    Ok(Reset { email, user, one_time })
}

pub enum AfterReset {
    /// Holds the `serviceURL` that the user set out for.
    SignIn(String),
    /// The password is that of an account which an admin has yet to approve.
    Wait,
}

pub async fn reset(
    app: &App,
    link: &Reset,
    password: &str,
    profile: Profile,
    source: &Source,
) -> Result<AfterReset> {
    let mut problems = Problems::default();
    let user = match &link.user {
        Some(user) => user.clone(),
        None => users::draft(Some(&link.email), profile.checked(&mut problems)),
    };
    let hash = password::hash_new(app, password, &user, problems).await?;
    one_time_secrets::spend(app, &link.one_time).await?;

    let service_url = &link.one_time.service_url;
    let mut next = AfterReset::SignIn(service_url.clone());
    if link.user.is_some() {
        let author = Author::plain(source.as_user(&user));
        let changed = password::replace(app, &user, hash, &author, Change::PasswordReset).await?;
        changed.ok_or(Error::DeadLink)?;
    } else {
        let mut applicant = Applicant::new(User { password_hash: Some(hash), ..user }, "password");
        applicant.changes.push(Change::FirstPasswordSet);
        if joining::enrol(app, applicant, service_url, source).await?.is_none() {
            next = AfterReset::Wait;
        }
    }
    throttle::account_failures(app, link.email.as_str(), source).clear(app).await?;
    Ok(next)
}
