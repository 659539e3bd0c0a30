//! Second steps that are typed: a code from an authenticator app, or a recovery code.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::{enrol, remove};
use crate::crypto::{secret, totp};
use crate::mail::wording;
use crate::model::account::second_step::{SecondStep, Totp};
use crate::model::account::typed_code;
use crate::model::base::audit_action::Action;
use crate::model::base::one_time_secret::{Holder, OneTimeSecret, Purpose};
use crate::model::message::message;
use crate::model::sessions::Method;
use crate::model::time::{DAY, HOUR, MINUTE};
use crate::model::users::User;
use crate::model::users::event::{Author, Change, Quiet};
use crate::service::account::ways_in;
use crate::service::base::throttle::{self, Limit};
use crate::service::base::{audit, outbox};
use crate::service::{Actor, App, Error, Result, Source};

const SEAL_CONTEXT: &str = "totp";

const RECOVERY_CODES: usize = 10;

/// Without its hyphens.
const RECOVERY_CODE_LEN: usize = 16;

fn wrong() -> Error {
    Error::invalid("code", message!("This code is wrong, or was already used."))
}

/// Spends the code, and returns which kind it was.
pub(in crate::service) async fn check(
    app: &App,
    user: &User,
    typed: &str,
    source: &Source,
) -> Result<Method> {
    let code = typed_code::plain(typed);
    let method = if code.len() == RECOVERY_CODE_LEN { Method::Recovery } else { Method::Totp };
    let limits = limits(user, &method, source);
    for limit in &limits {
        limit.spend(app).await?;
    }

    let misses = Limit::new("second-step-misses", &user.id, 3, DAY);
    let author = Author::plain(source.as_user(user));
    let outcome =
        ways_in::change(app, user, &author, |user| spend(app, &mut user.second_step, &code)).await;
    if matches!(outcome, Err(Error::Invalid(_))) {
        let by = source.as_visitor();
        audit::record(app, by, Action::LoginFailed, Some(&user.id), "second step").await;
        if misses.reaches(app).await? {
            let letter = wording::wrong_codes(&app.settings.home, user);
            outbox::send_to_all(app, user, &letter).await?;
        }
    }
    outcome?;

    for limit in limits.iter().chain([&misses]) {
        limit.clear(app).await?;
    }
    Ok(method)
}

/// An authenticator's codes are short, so their limits hold for all sources together. That leaves
/// recovery codes and passkeys open, so a thief with the password cannot lock the user out.
fn limits(user: &User, method: &Method, source: &Source) -> Vec<Limit> {
    if *method == Method::Recovery {
        let from_here = format!("{} {}", throttle::network(source), user.id);
        return vec![Limit::new("recovery", &from_here, 30, 15 * MINUTE)];
    }
    let phone = user.second_step.totp.as_ref().map_or(user.id.as_str(), |totp| &totp.sealed);
    vec![Limit::new("totp", phone, 5, 15 * MINUTE), Limit::new("totp-day", phone, 30, DAY)]
}

fn spend(app: &App, own: &mut SecondStep, code: &str) -> Result<Change> {
    if let Some(index) = own.recovery.iter().position(|hash| secret::matches(code, hash)) {
        own.recovery.remove(index);
        return Ok(Change::RecoveryCodeUsed { left: own.recovery.len() });
    }
    let stored = own.totp.as_mut().ok_or_else(wrong)?;
    // After `lanyard keys reset` it cannot be opened, and a recovery code is the way in.
    let key = app.keys.sealer.open(SEAL_CONTEXT, &stored.sealed).map_err(|_| wrong())?;
    let step = totp::step_of(&key, code, app.now());
    stored.last_step = step.filter(|step| *step > stored.last_step).ok_or_else(wrong)?;
    Ok(Change::Quiet(Quiet::AuthenticatorUsed))
}

pub struct Setup {
    /// For typing into the app.
    pub key: String,
    pub url: String,
    bytes: Vec<u8>,
    one_time: OneTimeSecret,
}

/// Returns the same secret for as long as this session takes over it, so that a reload does not
/// spoil a QR code that was scanned already.
pub async fn setup(app: &App, actor: &Actor) -> Result<Setup> {
    actor.require_recent(app)?;
    let sealed = app.keys.sealer.seal(SEAL_CONTEXT, &secret::random::<{ totp::SECRET_BYTES }>())?;
    let fresh = OneTimeSecret {
        id: format!("totp-{}", actor.session.id),
        purpose: Purpose::Totp { sealed },
        holder: Some(Holder::of(&actor.user)),
        service_url: String::new(),
        expires_at: app.now() + HOUR,
    };
    app.store.ensure(&fresh).await?;

    let one_time: OneTimeSecret = app.store.get(&fresh.id).await?.ok_or(Error::DeadLink)?;
    let Purpose::Totp { sealed } = &one_time.purpose else { return Err(Error::DeadLink) };
    let bytes = app.keys.sealer.open(SEAL_CONTEXT, sealed)?;
    let key = totp::base32(&bytes);
    Ok(Setup { url: otpauth_url(app, &actor.user, &key), key, bytes, one_time })
}

fn otpauth_url(app: &App, user: &User, key: &str) -> String {
    // A colon would end the issuer's name early.
    let encode =
        |text: &str| utf8_percent_encode(&text.replace(':', ""), NON_ALPHANUMERIC).to_string();
    let issuer = encode(&app.settings.brand.name);
    let username = encode(&user.username);
    format!("otpauth://totp/{issuer}:{username}?secret={key}&issuer={issuer}")
}

/// Turns the authenticator app on, in the place of any earlier one. Returns any new recovery codes.
pub async fn confirm(app: &App, actor: &Actor, typed: &str) -> Result<Vec<String>> {
    let Setup { bytes, one_time, .. } = setup(app, actor).await?;
    Limit::new("totp-setup", &actor.user.id, 30, 15 * MINUTE).spend(app).await?;
    let Some(last_step) = totp::step_of(&bytes, &typed_code::plain(typed), app.now()) else {
        let cause = if actor.user.second_step.totp.is_some() {
            message!(
                "This code is wrong for the new key on this page. The app that you set up before still works."
            )
        } else {
            message!("This code is wrong. Check that your phone's clock is right.")
        };
        return Err(Error::invalid("code", cause));
    };
    let sealed = app.keys.sealer.seal(SEAL_CONTEXT, &bytes)?;
    app.store.take::<OneTimeSecret>(&one_time.id).await?.ok_or(Error::DeadLink)?;

    let add = |own: &mut SecondStep| {
        let is_first_kind = !own.is_on();
        match own.totp.replace(Totp { sealed: sealed.clone(), last_step }) {
            Some(_) => Ok(Change::AuthenticatorReplaced),
            None => Ok(Change::AuthenticatorAdded { is_first_kind }),
        }
    };
    enrol(app, actor, Method::Totp, add).await
}

/// Returns what to store of an authenticator app that was set up with another server.
pub(in crate::service) fn imported(app: &App, key: &[u8]) -> Result<Totp> {
    Ok(Totp { sealed: app.keys.sealer.seal(SEAL_CONTEXT, key)?, last_step: 0 })
}

pub async fn remove_app(app: &App, actor: &Actor) -> Result<()> {
    let take_out = |own: &mut SecondStep| {
        own.totp.take().ok_or(Error::NotFound)?;
        Ok(Change::AuthenticatorRemoved { was_last_kind: !own.is_on() })
    };
    remove(app, actor, take_out).await
}

pub(super) struct RecoveryCodes {
    /// As the user is shown them.
    pub codes: Vec<String>,
    /// Each code has 80 random bits, so a plain hash hides it, whatever becomes of our keys.
    pub hashes: Vec<String>,
}

impl RecoveryCodes {
    pub fn generate() -> Self {
        let mut new = Self { codes: Vec::new(), hashes: Vec::new() };
        for _ in 0..RECOVERY_CODES {
            let code = totp::base32(&secret::random::<10>());
            let groups = [0, 4, 8, 12].map(|at| &code[at..at + 4]);
            new.codes.push(groups.join("-").to_lowercase());
            new.hashes.push(secret::hash(&code));
        }
        new
    }
}

pub async fn renew_recovery(app: &App, actor: &Actor) -> Result<Vec<String>> {
    actor.require_recent(app)?;
    let recovery = RecoveryCodes::generate();
    let replace = |user: &mut User| {
        if !user.second_step.is_on() {
            return Err(Error::NotFound);
        }
        user.second_step.recovery.clone_from(&recovery.hashes);
        Ok(Change::RecoveryCodesRenewed)
    };
    ways_in::change(app, &actor.user, &actor.author(), replace).await?;
    Ok(recovery.codes)
}
