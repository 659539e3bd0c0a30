//! Proving an address with a mailed code or link.

use std::time::Duration;

use super::entry::{self, Caller, Next};
use super::throttle::{self, Limit};
use super::{Actor, App, Error, Result, Source, audit, methods, outbox, tickets, users};
use crate::crypto::secret;
use crate::mail::letters;
use crate::model::email::Email;
use crate::model::session::{Method, Proof};
use crate::model::ticket::{Holder, Intent, Purpose, Ticket};
use crate::model::time::DAY;
use crate::model::user::User;

const LIFETIME: Duration = Duration::from_secs(15 * 60);
const ATTEMPTS: u32 = 5;
/// Over all of an address's codes. The link still works, so a stranger locks nobody out.
const ATTEMPTS_A_DAY: u32 = 50;

/// A mail that is on its way, or has arrived.
pub struct Challenge {
    pub email: Email,
    pub intent: Intent,
    pub ticket: Ticket,
    browser: String,
    code_hash: String,
    owner: Option<Holder>,
    is_elsewhere: bool,
}

impl Challenge {
    fn of(ticket: Ticket) -> Result<Self> {
        let Purpose::Prove { email, browser, code_hash, intent, owner } = ticket.purpose.clone()
        else {
            return Err(Error::DeadLink);
        };
        Ok(Self { email, intent, ticket, browser, code_hash, owner, is_elsewhere: false })
    }

    pub fn is_plain_sign_in(&self) -> bool {
        matches!(self.intent, Intent::SignIn { identity: None, .. })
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
        Err(Error::forbidden("Signing in by mail is turned off here."))
    }
}

pub async fn request_sign_in(app: &App, remember: bool, request: Request<'_>) -> Result<Challenge> {
    require_enabled(app)?;
    send(app, Intent::SignIn { remember, identity: None }, None, request, LIFETIME).await
}

pub async fn request_add(app: &App, actor: &Actor, request: Request<'_>) -> Result<Challenge> {
    actor.require_recent(app)?;
    if Email::parse(request.email).is_ok_and(|email| actor.user.emails.contains(&email)) {
        return Err(Error::invalid("email", "This address is already yours."));
    }
    send(
        app,
        Intent::Add { session_id: actor.session.id.clone() },
        Some(&actor.user),
        request,
        LIFETIME,
    )
    .await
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
    // Only a plain sign-in's link is of use to the address's owner, so others must not use up its total.
    let kind =
        if matches!(intent, Intent::SignIn { identity: None, .. }) { "code" } else { "join" };
    throttle::spend_mail(app, kind, &email, request.source).await?;
    let owner = users::by_email(app, &email).await?;
    if owner.is_none() {
        // Even a refusal by mail would be forwarded, so here the page has to say it.
        email.check_direct().map_err(|cause| Error::invalid("email", cause))?;
    }
    let code = format!("{:08}", u64::from_le_bytes(secret::random()) % 100_000_000);
    let (subject, purpose) = match (&intent, asker) {
        (_, Some(user)) => (
            "Your code to add this address",
            format!(
                "add this address, and any account that it has, to the account {}",
                user.username
            ),
        ),
        (Intent::SignIn { identity: Some(identity), .. }, _) => {
            let label = app.settings.provider_label(&identity.account.provider);
            (
                "Your code to confirm this address",
                format!("let the {label} account that you just used sign in as you"),
            )
        }
        _ => ("Your sign-in code", "sign in".to_owned()),
    };
    let refusal =
        app.settings.login.admits(&email).err().filter(|_| owner.is_none() && asker.is_none());
    let prove = Purpose::Prove {
        email: email.clone(),
        browser: secret::hash(request.browser),
        code_hash: hash(app, &code),
        intent,
        owner: owner.as_ref().map(Holder::of),
    };
    let holder = asker.or(owner.as_ref().filter(|owner| !owner.disabled));
    let secret = tickets::issue(app, prove, holder, request.service_url, lifetime).await?;
    let letter = match refusal {
        Some(why_not) => letters::no_account(&why_not),
        None => letters::code(
            subject,
            &purpose,
            code,
            app.settings.site.url(&format!("/login/link/{secret}")),
        ),
    };
    outbox::send(app, &email, &letter.lasting(lifetime)).await?;
    Challenge::of(tickets::peek(app, &secret).await?.0)
}

fn hash(app: &App, code: &str) -> String {
    app.keys.sealer.derive("mailed code", code)
}

/// The challenge behind the form for the code, which only the browser that asked can use.
pub async fn open_form(app: &App, id: &str, browser: Option<&str>) -> Result<Challenge> {
    let challenge = Challenge::of(tickets::by_id(app, id).await?.0)?;
    if tickets::is_same_browser(browser, &challenge.browser) {
        Ok(challenge)
    } else {
        Err(Error::DeadLink)
    }
}

/// A plain sign-in works in any browser. Whatever joins two things must end where it began, or a
/// stranger could begin it and let the address's owner finish it by mistake.
pub async fn open_link(app: &App, secret: &str, browser: Option<&str>) -> Result<Challenge> {
    let mut challenge = Challenge::of(tickets::peek(app, secret).await?.0)?;
    if !tickets::is_same_browser(browser, &challenge.browser) {
        if !challenge.is_plain_sign_in() {
            let message = "This link works only in the browser that asked for it. Type the mail's code there instead. \
                           If you did not ask for it, ignore the mail.";
            return Err(Error::forbidden(message));
        }
        challenge.intent = Intent::SignIn { remember: false, identity: None };
        challenge.is_elsewhere = true;
    }
    Ok(challenge)
}

pub async fn answer(
    app: &App,
    challenge: &Challenge,
    typed: &str,
    caller: &Caller<'_>,
) -> Result<Next> {
    let spent = |error| match error {
        Error::Throttled(_) => {
            Error::refused("Too many wrong codes. Use the link in the mail, or start again.")
        }
        other => other,
    };
    Limit::new("code", &challenge.ticket.id, ATTEMPTS, LIFETIME).spend(app).await.map_err(spent)?;
    Limit::new("codes", challenge.email.as_str(), ATTEMPTS_A_DAY, DAY)
        .spend(app)
        .await
        .map_err(spent)?;
    let digits: String = typed.chars().filter(char::is_ascii_digit).collect();
    if hash(app, &digits) != challenge.code_hash {
        let user_id = challenge.ticket.holder.as_ref().map(|holder| holder.user_id.as_str());
        audit::record(app, caller.source.as_visitor(), "login.failed", user_id, "mailed code")
            .await;
        return Err(Error::invalid("code", "This code is wrong."));
    }
    accept(app, challenge, caller).await
}

/// The address is proved.
pub async fn accept(app: &App, challenge: &Challenge, caller: &Caller<'_>) -> Result<Next> {
    let owner = users::by_email(app, &challenge.email).await?;
    // Whatever signs an account out, or moves the address, ends the mails that were sent before.
    if owner.as_ref().map(Holder::of) != challenge.owner {
        return Err(Error::DeadLink);
    }
    match &challenge.intent {
        Intent::SignIn { remember, identity } => {
            let method = match identity {
                Some(identity) => Method::Provider(identity.account.provider.clone()),
                None if challenge.is_elsewhere => Method::ForeignLink,
                None => Method::Mail,
            };
            may_enter(app, challenge, owner.as_ref())?;
            tickets::spend(app, &challenge.ticket).await?;
            let proof = Proof::by(method, *remember);
            entry::with_address(app, &challenge.email, identity.as_deref(), proof, caller.source)
                .await
        }
        Intent::Add { session_id } => {
            let actor = caller.in_session(session_id)?;
            tickets::spend(app, &challenge.ticket).await?;
            methods::add_email(app, actor, &challenge.email).await
        }
        Intent::Discord { .. } | Intent::StepUp { .. } => Err(Error::DeadLink),
    }
}

fn may_enter(app: &App, challenge: &Challenge, owner: Option<&User>) -> Result<()> {
    if challenge.is_plain_sign_in() {
        require_enabled(app)?;
    }
    let login = &app.settings.login;
    match owner.filter(|owner| !owner.disabled) {
        Some(owner) if !(login.mail || login.password || owner.invited) => Err(Error::forbidden(
            "This address has an account, which mail alone does not open. Sign in to it, then link this one.",
        )),
        _ => Ok(()),
    }
}
