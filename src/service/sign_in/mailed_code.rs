//! Proving an address with a mailed code or link.

use std::time::Duration;

use super::{Caller, Next, adding, by_address, joining};
use crate::crypto::secret;
use crate::mail::wording::{self, CodeFor};
use crate::model::account::typed_code;
use crate::model::base::audit_action::Action;
use crate::model::base::one_time_secret::{Holder, Intent, OneTimeSecret, Purpose};
use crate::model::email::Email;
use crate::model::message::message;
use crate::model::sessions::{Method, Proof, SessionLength};
use crate::model::time::DAY;
use crate::model::users::User;
use crate::service::base::throttle::{self, Limit};
use crate::service::base::{audit, one_time_secrets, outbox};
use crate::service::{Actor, App, Error, Result, Source, users};
use crate::store::records::OWNER;

const LIFETIME: Duration = Duration::from_secs(15 * 60);

/// Wrong guesses, counted over all the codes that one browser has for one address.
const ATTEMPTS: u32 = 5;

/// Guesses in a day, counted over all of an address's codes. The link still works after that,
/// so a stranger locks nobody out.
const ATTEMPTS_A_DAY: u32 = 50;

/// A mail that is on its way, or has arrived.
#[derive(Clone)]
pub struct Challenge {
    pub email: Email,
    pub intent: Intent,
    pub one_time: OneTimeSecret,
    browser: String,
    code_hash: String,
    owner: Option<Holder>,
    /// Whether the link was opened in another browser than the one that asked for it.
    is_elsewhere: bool,
}

impl Challenge {
    fn of(one_time: OneTimeSecret) -> Result<Self> {
        let Purpose::Prove { email, browser, code_hash, intent, owner } = one_time.purpose.clone()
        else {
            return Err(Error::DeadLink);
        };
        Ok(Self { email, intent, one_time, browser, code_hash, owner, is_elsewhere: false })
    }

    pub fn is_plain_sign_in(&self) -> bool {
        matches!(self.intent, Intent::SignIn { proven: None, .. })
    }

    /// Whether a code that was mailed for `other` may stand in for this one's.
    fn asks_the_same_as(&self, other: &Self) -> bool {
        let is_same_intent = match (&self.intent, &other.intent) {
            (Intent::SignIn { proven: own, .. }, Intent::SignIn { proven: others, .. }) => {
                own.as_ref().map(|own| own.account.key())
                    == others.as_ref().map(|others| others.account.key())
            }
            (Intent::Add { session_id: own }, Intent::Add { session_id: others }) => own == others,
            _ => false,
        };
        is_same_intent && self.owner == other.owner && self.one_time.holder == other.one_time.holder
    }
}

pub struct Request<'a> {
    pub email: &'a str,
    pub service_url: &'a str,
    pub browser: &'a str,
    pub source: &'a Source,
}

fn require_enabled(app: &App) -> Result<()> {
    if app.settings.login.mail {
        Ok(())
    } else {
        Err(Error::forbidden(message!("Signing in by mail is turned off here.")))
    }
}

pub async fn request_sign_in(
    app: &App,
    remember: SessionLength,
    request: Request<'_>,
) -> Result<Challenge> {
    require_enabled(app)?;
    send(app, Intent::SignIn { remember, proven: None }, None, request, LIFETIME).await
}

pub async fn request_add(app: &App, actor: &Actor, request: Request<'_>) -> Result<Challenge> {
    actor.require_recent(app)?;
    if Email::parse(request.email).is_ok_and(|email| actor.user.emails.contains(&email)) {
        return Err(Error::invalid("email", message!("This address is already yours.")));
    }
    let intent = Intent::Add { session_id: actor.session.id.clone() };
    send(app, intent, Some(&actor.user), request, LIFETIME).await
}

/// Mails another code for the same purpose. The earlier one keeps working.
pub async fn send_again(app: &App, earlier: &Challenge, caller: &Caller<'_>) -> Result<Challenge> {
    attempts(earlier).check(app).await.map_err(too_many_codes)?;
    let request = Request {
        email: earlier.email.as_str(),
        service_url: &earlier.one_time.service_url,
        browser: caller.browser.ok_or(Error::DeadLink)?,
        source: caller.source,
    };
    let sent = match &earlier.intent {
        Intent::SignIn { remember, proven: None } => request_sign_in(app, *remember, request).await,
        Intent::Add { session_id } => {
            request_add(app, caller.in_session(session_id)?, request).await
        }
        // It ends with the first, so that a provider's word cannot be kept alive for ever.
        with_outside_account => {
            let left = earlier.one_time.expires_at.since(app.now());
            send(app, with_outside_account.clone(), None, request, left).await
        }
    };
    sent.map_err(|error| match error {
        Error::Throttled(_) => Error::refused(message!(
            "No more mails can be sent for now. The code or link in any that you have still works."
        )),
        other => other,
    })
}

/// Does the same work, and gives the same answer, whether or not the address has an account.
pub(super) async fn send(
    app: &App,
    intent: Intent,
    asker: Option<&User>,
    request: Request<'_>,
    lifetime: Duration,
) -> Result<Challenge> {
    let email = Email::parse(request.email).map_err(|message| Error::invalid("email", message))?;
    // Sign-in mails have a limit of their own, so that a stranger who asks for other kinds of code
    // cannot keep the address's owner from signing in.
    let kind = if matches!(intent, Intent::SignIn { proven: None, .. }) { "code" } else { "join" };
    throttle::spend_mail(app, kind, &email, request.source).await?;
    let owner = users::by_email(app, &email).await?;
    if owner.is_none() {
        // Such an address forwards its mail, even a refusal, so here the page has to say it.
        email.check_direct().map_err(|cause| Error::invalid("email", cause))?;
    }
    let code = format!("{:08}", u64::from_le_bytes(secret::random()) % 100_000_000);
    let letter_for = match (&intent, asker) {
        (_, Some(user)) => CodeFor::AddingTo(user.username.clone()),
        (Intent::SignIn { proven: Some(proven), .. }, _) => {
            CodeFor::LinkingFrom(app.settings.provider_label(&proven.account.provider).to_owned())
        }
        _ => CodeFor::SignIn,
    };
    let is_newcomer = owner.is_none() && asker.is_none();
    let refusal = joining::why_refused(app, &email, request.service_url).await?;
    let refusal = refusal.filter(|_| is_newcomer);

    let prove = Purpose::Prove {
        email: email.clone(),
        browser: secret::hash(request.browser),
        code_hash: hash(app, &code),
        intent,
        owner: owner.as_ref().map(Holder::of),
    };
    let holder = asker.or(owner.as_ref().filter(|owner| !owner.disabled));
    let secret = one_time_secrets::issue(app, prove, holder, request.service_url, lifetime).await?;
    let url = app.settings.home.url(&format!("/login/link/{secret}"));
    let letter = match refusal {
        Some(why_not) => wording::no_account(why_not),
        None => wording::code(letter_for, code, url),
    };
    outbox::send(app, &email, &letter.lasting(lifetime)).await?;
    let (one_time, _) = one_time_secrets::peek(app, &secret).await?;
    Challenge::of(one_time)
}

fn hash(app: &App, code: &str) -> String {
    app.keys.sealer.derive("mailed code", code)
}

/// Returns the challenge behind the form for the code, which only the browser that asked can use.
pub async fn open_form(app: &App, id: &str, browser: Option<&str>) -> Result<Challenge> {
    let (one_time, _) = one_time_secrets::by_id(app, id).await?;
    let challenge = Challenge::of(one_time)?;
    if one_time_secrets::is_same_browser(browser, &challenge.browser) {
        Ok(challenge)
    } else {
        Err(Error::DeadLink)
    }
}

/// A plain sign-in works in any browser. Whatever joins two things must end where it began, or a
/// stranger could begin it and let the address's owner finish it by mistake.
pub async fn open_link(app: &App, secret: &str, browser: Option<&str>) -> Result<Challenge> {
    let (one_time, _) = one_time_secrets::peek(app, secret).await?;
    let mut challenge = Challenge::of(one_time)?;
    if !one_time_secrets::is_same_browser(browser, &challenge.browser) {
        if !challenge.is_plain_sign_in() {
            return Err(Error::forbidden(message!(
                "This link works only in the browser that asked for it. Type the mail's code there instead. \
                           If you did not ask for it, ignore the mail."
            )));
        }
        challenge.intent =
            Intent::SignIn { remember: SessionLength::UntilBrowserCloses, proven: None };
        challenge.is_elsewhere = true;
    }
    Ok(challenge)
}

/// Returns the other challenges of this browser and address whose codes also answer this one.
async fn others_like(app: &App, challenge: &Challenge) -> Result<Vec<Challenge>> {
    let key = OneTimeSecret::code_key(&challenge.browser, &challenge.email);
    let mut others = Vec::new();
    for one_time in app.store.find_all(OWNER, &key).await? {
        let other = Challenge::of(one_time)?;
        if other.one_time.id != challenge.one_time.id && challenge.asks_the_same_as(&other) {
            others.push(other);
        }
    }
    Ok(others)
}

fn attempts(challenge: &Challenge) -> Limit {
    Limit::new(
        "code",
        &OneTimeSecret::code_key(&challenge.browser, &challenge.email),
        ATTEMPTS,
        LIFETIME,
    )
}

fn too_many_codes(error: Error) -> Error {
    match error {
        Error::Throttled(wait) => Error::refused(message!(
            "Too many wrong codes. Use the link in the mail, or ask for a new code in {minutes} min.",
            minutes = wait.as_secs().div_ceil(60)
        )),
        other => other,
    }
}

pub async fn answer(
    app: &App,
    challenge: &Challenge,
    typed: &str,
    caller: &Caller<'_>,
) -> Result<Next> {
    let attempts = attempts(challenge);
    attempts.spend(app).await.map_err(too_many_codes)?;
    let mut live = others_like(app, challenge).await?;
    live.push(challenge.clone());
    // One guess at three codes has three chances, so asking for more codes must not gain a guesser any.
    for _ in &live {
        let daily = Limit::new("codes", challenge.email.as_str(), ATTEMPTS_A_DAY, DAY);
        daily.spend(app).await.map_err(too_many_codes)?;
    }
    let digits: String = typed_code::plain(typed).chars().filter(char::is_ascii_digit).collect();
    let typed_hash = hash(app, &digits);
    let Some(matched) = live.iter().find(|one| one.code_hash == typed_hash) else {
        let user_id = challenge.one_time.holder.as_ref().map(|holder| &holder.user_id);
        audit::record(app, caller.source.as_visitor(), Action::LoginFailed, user_id, "mailed code")
            .await;
        return Err(Error::invalid("code", message!("This code is wrong.")));
    };
    // The page's own choices hold, such as "Keep me signed in".
    let service_url = challenge.one_time.service_url.clone();
    let one_time = OneTimeSecret { service_url, ..matched.one_time.clone() };
    let proved = Challenge { one_time, ..challenge.clone() };
    let next = accept(app, &proved, caller).await?;
    attempts.clear(app).await?;
    Ok(next)
}

/// Does what the mail was sent for. Call it once its code was typed, or its link confirmed.
pub async fn accept(app: &App, challenge: &Challenge, caller: &Caller<'_>) -> Result<Next> {
    let owner = users::by_email(app, &challenge.email).await?;
    // Whatever signs an account out, or moves the address, ends the mails that were sent before.
    if owner.as_ref().map(Holder::of) != challenge.owner {
        return Err(Error::DeadLink);
    }
    match &challenge.intent {
        Intent::SignIn { remember, proven } => {
            let method = match proven {
                Some(proven) => Method::Provider(proven.account.provider.clone()),
                None if challenge.is_elsewhere => Method::ForeignLink,
                None => Method::Mail,
            };
            may_enter(app, challenge, owner.as_ref())?;
            spend(app, challenge).await?;
            let proof = Proof::by(method, *remember);
            let Challenge { email, one_time, .. } = challenge;
            let proven = proven.as_deref();
            by_address::with_address(
                app,
                email,
                proven,
                proof,
                &one_time.service_url,
                caller.source,
            )
            .await
        }
        Intent::Add { session_id } => {
            let actor = caller.in_session(session_id)?;
            spend(app, challenge).await?;
            adding::add_email(app, actor, &challenge.email).await
        }
        Intent::Discord { .. } | Intent::StepUp { .. } | Intent::Test { .. } => {
            Err(Error::DeadLink)
        }
    }
}

/// Also ends the other mails that were sent for the same purpose.
async fn spend(app: &App, challenge: &Challenge) -> Result<()> {
    one_time_secrets::spend(app, &challenge.one_time).await?;
    for other in others_like(app, challenge).await? {
        app.store.take::<OneTimeSecret>(&other.one_time.id).await?;
    }
    Ok(())
}

fn may_enter(app: &App, challenge: &Challenge, owner: Option<&User>) -> Result<()> {
    if challenge.is_plain_sign_in() {
        require_enabled(app)?;
    }
    let login = &app.settings.login;
    match owner.filter(|owner| !owner.disabled) {
        Some(owner) if !(login.mail || login.password || owner.awaits_first_outside_account()) => {
            Err(Error::forbidden(message!(
                "This address has an account, which mail alone does not open. Sign in to it, then link this one."
            )))
        }
        _ => Ok(()),
    }
}
