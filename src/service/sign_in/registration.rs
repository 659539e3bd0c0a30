//! Registering with a password, and verifying the address. The account exists only after both.

use super::door::{self, Entrance};
use super::joining;
use crate::crypto::secret;
use crate::mail::wording;
use crate::model::base::one_time_secret::{OneTimeSecret, Purpose, Signup};
use crate::model::email::Email;
use crate::model::problems::Problems;
use crate::model::sessions::{Method, Proof, SessionLength};
use crate::model::sign_in::join_link;
use crate::model::sign_in::newcomer::Applicant;
use crate::model::sites::destination;
use crate::model::time::{DAY, HOUR};
use crate::model::users::event::{Author, Change};
use crate::model::users::{Profile, User};
use crate::service::account::password::{self, Typed};
use crate::service::base::throttle::{self, Limit};
use crate::service::base::{one_time_secrets, outbox, role_index};
use crate::service::users;
use crate::service::users::usernames::{self, Chooser};
use crate::service::{App, Error, Result, Source};
use crate::store::records::CLAIMED_EMAIL;

pub struct Registration<'a> {
    pub email: &'a str,
    pub profile: Profile,
    pub password: &'a str,
    pub service_url: &'a str,
    pub browser: &'a str,
}

pub async fn require_open(app: &App, service_url: &str) -> Result<()> {
    password::require_enabled(app)?;
    match joining::why_closed(app, service_url).await? {
        Some(cause) => Err(Error::forbidden(cause)),
        None => Ok(()),
    }
}

/// Does the same work, and gives the same answer, whether or not the address has an account.
pub async fn register(app: &App, form: Registration<'_>, source: &Source) -> Result<Email> {
    require_open(app, form.service_url).await?;
    let mut problems = Problems::default();
    let mut admitted = Email::parse(form.email);
    if let Ok(email) = &admitted
        && let Some(cause) = joining::why_refused(app, email, form.service_url).await?
    {
        admitted = Err(cause);
    }
    let email = problems.check("email", admitted);
    let profile = form.profile.checked(&mut problems);
    if !profile.username.is_empty() {
        // The answer says whether a username exists, so this must be no way to list them.
        Limit::new("usernames", &throttle::network(source), 100, HOUR).spend(app).await?;
        usernames::check(app, &profile.username, None, Chooser::User, &mut problems).await?;
    }
    let draft = users::draft(email.as_ref(), profile.clone());
    let password_hash = password::hash_new(app, form.password, &draft, problems).await?;
    let email = email.ok_or(Error::NotFound)?;
    throttle::spend_mail(app, "verify", &email, source).await?;
    let signup = Signup {
        id: app.new_id(),
        email,
        profile,
        password_hash,
        browser: secret::hash(form.browser),
        service_url: one_time_secrets::seal_url(app, form.service_url)?,
        imported: None,
        expires_at: app.now() + 7 * DAY,
    };
    // Registering again corrects the first attempt, whose password must not stay alive.
    if let Some(earlier) = pending(app, &signup.email, Some(form.browser)).await?
        && earlier.browser == signup.browser
    {
        app.store.take::<Signup>(&earlier.id).await?;
    }
    app.store.insert(&signup).await?;
    mail_link(app, &signup, form.service_url).await?;
    Ok(signup.email)
}

pub async fn resend(
    app: &App,
    email: &str,
    browser: Option<&str>,
    service_url: &str,
    source: &Source,
) -> Result<Email> {
    let email = Email::parse(email).map_err(|message| Error::invalid("email", message))?;
    throttle::spend_mail(app, "verify", &email, source).await?;
    if let Some(signup) = pending(app, &email, browser).await? {
        let first_url = one_time_secrets::open_url(app, &signup.service_url);
        // A join link may be what lets them in, so only another one takes its place.
        let has_link = |url| join_link::secret_in(url).is_some();
        let keeps_first =
            service_url.is_empty() || (has_link(&first_url) && !has_link(service_url));
        mail_link(app, &signup, if keeps_first { &first_url } else { service_url }).await?;
    }
    Ok(email)
}

async fn mail_link(app: &App, signup: &Signup, service_url: &str) -> Result<()> {
    let home = &app.settings.home;
    let purpose = Purpose::Verify { signup_id: signup.id.clone() };
    let secret = one_time_secrets::issue(app, purpose, None, service_url, DAY).await?;
    let letter = match users::by_email(app, &signup.email).await? {
        Some(user) => {
            wording::already_registered(&user, home.url(&destination::link("/login", service_url)))
        }
        None => wording::verify(home.url(&format!("/verify/{secret}"))),
    };
    outbox::send(app, &signup.email, &letter).await
}

/// Returns this browser's latest registration of the address, or else an import's, or else anyone's.
pub(super) async fn pending(
    app: &App,
    email: &Email,
    browser: Option<&str>,
) -> Result<Option<Signup>> {
    let signups: Vec<Signup> = app.store.find_all(CLAIMED_EMAIL, email.as_str()).await?;
    Ok(signups.into_iter().max_by_key(|signup| {
        (one_time_secrets::is_same_browser(browser, &signup.browser), signup.imported.is_some())
    }))
}

pub struct Verification {
    pub signup: Signup,
    /// In another browser, the link alone does not show that the same person chose the password.
    pub needs_password: bool,
    pub one_time: OneTimeSecret,
}

pub async fn open(app: &App, secret: &str, browser: Option<&str>) -> Result<Verification> {
    let (one_time, _) = one_time_secrets::peek(app, secret).await?;
    let Purpose::Verify { signup_id } = &one_time.purpose else { return Err(Error::DeadLink) };
    let signup: Signup = app.store.get(signup_id).await?.ok_or(Error::DeadLink)?;
    if users::by_email(app, &signup.email).await?.is_some() {
        return Err(Error::DeadLink);
    }
    Ok(Verification {
        needs_password: !one_time_secrets::is_same_browser(browser, &signup.browser),
        signup,
        one_time,
    })
}

pub async fn verify(
    app: &App,
    link: &Verification,
    password: &str,
    source: &Source,
) -> Result<Entrance> {
    let Signup { email, profile, password_hash, imported, .. } = &link.signup;
    let service_url = &link.one_time.service_url;
    match imported {
        // They are a member already, so the rules for newcomers do not apply.
        Some(_) => password::require_enabled(app)?,
        None => require_open(app, service_url).await?,
    }
    if link.needs_password {
        let typed = Typed { field: "password", password };
        password::confirm(app, email.as_str(), Some(password_hash), typed, source).await?;
    }
    // Creating the user is what spends the link: the address is unique, and the registration goes.
    let proof = Proof::by(Method::Password, SessionLength::UntilBrowserCloses);
    let entered = match imported {
        Some(user) => enter_imported(app, user, proof, source).await,
        None => {
            let user = User {
                password_hash: Some(password_hash.clone()),
                ..users::draft(Some(email), profile.clone())
            };
            joining::enter(app, Applicant::new(user, "password"), proof, service_url, source).await
        }
    };
    match entered {
        Err(Error::Taken(_)) => Err(Error::DeadLink),
        other => other,
    }
}

/// Makes the account that an import kept ready, and takes its user to the door.
async fn enter_imported(app: &App, user: &User, proof: Proof, source: &Source) -> Result<Entrance> {
    // A later import may have made it with another address.
    if users::is_or_was(app, &user.id).await? {
        return Err(Error::DeadLink);
    }

    // A role may have got power since the import, from an admin who could not see this holder.
    let mut user = user.clone();
    role_index::current(app).await?.strip_power(&mut user);

    let themselves = |user: &User| Author::plain(source.as_user(user));
    let joined = Change::Joined { how: "password".into() };
    let user = users::let_in(app, user, themselves, joined).await?;
    door::start(app, &user, proof, source).await
}
