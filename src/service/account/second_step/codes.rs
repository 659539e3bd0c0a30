//! Second steps that are typed: a code from an authenticator app, or a recovery code.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::{end_others, enrol, remove};
use crate::crypto::{secret, totp};
use crate::model::account::second_step::Totp;
use crate::model::account::typed_code;
use crate::model::base::audit_action::Action;
use crate::model::base::one_time_secret::{Holder, OneTimeSecret, Purpose};
use crate::model::message::message;
use crate::model::sessions::Method;
use crate::model::time::{DAY, HOUR, MINUTE};
use crate::model::users::User;
use crate::service::account::ways_in;
use crate::service::base::throttle::{self, Limit};
use crate::service::base::{audit, outbox};
use crate::service::{Actor, App, Error, Result, Source};

const SEAL_CONTEXT: &str = "totp";

const RECOVERY_CODES: usize = 10;

fn wrong() -> Error {
    Error::invalid("code", message!("This code is wrong, or was already used."))
}

/// Spends the code. An app's codes are short, so their limits hold for all sources together. That
/// leaves recovery codes and passkeys open, so a thief with the password cannot lock the user out.
pub(in crate::service) async fn check(
    app: &App,
    user: &User,
    typed: &str,
    source: &Source,
) -> Result<Method> {
    let code = typed_code::plain(typed);
    let (here, phone) = (
        format!("{} {}", throttle::network(source), user.id),
        user.second_step.totp.as_ref().map_or(user.id.as_str(), |totp| &totp.sealed),
    );
    let misses = Limit::new("second-step-misses", &user.id, 3, DAY);
    let (method, limits) = match code.len() {
        16 => (Method::Recovery, vec![Limit::new("recovery", &here, 30, 15 * MINUTE)]),
        _ => (
            Method::Totp,
            vec![Limit::new("totp", phone, 5, 15 * MINUTE), Limit::new("totp-day", phone, 30, DAY)],
        ),
    };
    for limit in &limits {
        limit.spend(app).await?;
    }
    let spend = |user: &mut User| {
        let own = &mut user.second_step;
        if let Some(index) = own.recovery.iter().position(|hash| secret::matches(&code, hash)) {
            own.recovery.remove(index);
            return Ok(());
        }
        let stored = own.totp.as_mut().ok_or_else(wrong)?;
        // After `lanyard keys reset` it cannot be opened, and a recovery code is the way in.
        let key = app.keys.sealer.open(SEAL_CONTEXT, &stored.sealed).map_err(|_| wrong())?;
        stored.last_step = totp::step_of(&key, &code, app.now())
            .filter(|step| *step > stored.last_step)
            .ok_or_else(wrong)?;
        Ok(())
    };
    let outcome = ways_in::change(app, user, spend).await;
    if matches!(outcome, Err(Error::Invalid(_))) {
        audit::record(app, source.as_visitor(), Action::LoginFailed, Some(&user.id), "second step")
            .await;
        if misses.reaches(app).await? {
            let body = "Someone passed the first step of your sign-in, and typed three wrong codes at the second. If that was not you, change your password.";
            outbox::notify(app, user, "Wrong codes were typed for your account", body).await?;
        }
    }
    let user = outcome?;
    for limit in limits.iter().chain([&misses]) {
        limit.clear(app).await?;
    }
    if method == Method::Recovery {
        let left = format!("{} left", user.second_step.recovery.len());
        audit::record(
            app,
            source.as_user(&user),
            Action::SecondStepRecoveryUsed,
            Some(&user.id),
            &left,
        )
        .await;
        outbox::notify(
            app,
            &user,
            "A recovery code was used",
            format!("Someone signed in with one of your recovery codes. You have {left}."),
        )
        .await?;
    }
    Ok(method)
}

pub struct Setup {
    /// For typing into the app.
    pub key: String,
    pub url: String,
    bytes: Vec<u8>,
    one_time: OneTimeSecret,
}

/// The same secret for as long as this session takes over it, so that a reload spoils no scan.
pub async fn setup(app: &App, actor: &Actor) -> Result<Setup> {
    actor.require_recent(app)?;
    let sealed = app.keys.sealer.seal(SEAL_CONTEXT, &secret::random::<{ totp::SECRET_BYTES }>())?;
    let id = format!("totp-{}", actor.session.id);
    app.store
        .ensure(&OneTimeSecret {
            id: id.clone(),
            purpose: Purpose::Totp { sealed },
            holder: Some(Holder::of(&actor.user)),
            service_url: String::new(),
            expires_at: app.now() + HOUR,
        })
        .await?;
    let one_time: OneTimeSecret = app.store.get(&id).await?.ok_or(Error::DeadLink)?;
    let Purpose::Totp { sealed } = &one_time.purpose else { return Err(Error::DeadLink) };
    let bytes = app.keys.sealer.open(SEAL_CONTEXT, sealed)?;
    // A colon would end the issuer's name early.
    let encode =
        |text: &str| utf8_percent_encode(&text.replace(':', ""), NON_ALPHANUMERIC).to_string();
    let (key, issuer) = (totp::base32(&bytes), encode(&app.settings.brand.name));
    Ok(Setup {
        url: format!(
            "otpauth://totp/{issuer}:{}?secret={key}&issuer={issuer}",
            encode(&actor.user.username)
        ),
        key,
        bytes,
        one_time,
    })
}

/// Replaces an app that was set up before. Gives any new recovery codes.
pub async fn confirm(app: &App, actor: &Actor, typed: &str) -> Result<Vec<String>> {
    let Setup { bytes, one_time, .. } = setup(app, actor).await?;
    Limit::new("totp-setup", &actor.user.id, 30, 15 * MINUTE).spend(app).await?;
    let last_step = totp::step_of(&bytes, &typed_code::plain(typed), app.now());
    let cause = if actor.user.second_step.totp.is_some() {
        "This code is wrong for the new key on this page. The app that you set up before still works."
    } else {
        "This code is wrong. Check that your phone's clock is right."
    };
    let last_step = last_step.ok_or_else(|| Error::invalid("code", cause))?;
    let sealed = app.keys.sealer.seal(SEAL_CONTEXT, &bytes)?;
    app.store.take::<OneTimeSecret>(&one_time.id).await?.ok_or(Error::DeadLink)?;
    let recovery = enrol(app, actor, Method::Totp, |own| {
        own.totp = Some(Totp { sealed: sealed.clone(), last_step });
        Ok(())
    })
    .await?;
    if actor.user.second_step.totp.is_some() {
        end_others(app, actor, |methods| methods.contains(&Method::Totp)).await?;
    }
    ways_in::announce(
        app,
        actor,
        Action::SecondStepAdded,
        "A second step was added",
        "an authenticator app",
    )
    .await?;
    Ok(recovery)
}

pub async fn remove_app(app: &App, actor: &Actor) -> Result<()> {
    remove(app, actor, Method::Totp, "the authenticator app", |own| own.totp.take().map(drop)).await
}

/// With their hashes. Each has 80 random bits, so a plain hash hides it, whatever becomes of our keys.
pub(super) fn new_recovery_codes() -> (Vec<String>, Vec<String>) {
    let one = |_| {
        let code = totp::base32(&secret::random::<10>());
        ([0, 4, 8, 12].map(|at| &code[at..at + 4]).join("-").to_lowercase(), secret::hash(&code))
    };
    (0..RECOVERY_CODES).map(one).unzip()
}

pub async fn renew_recovery(app: &App, actor: &Actor) -> Result<Vec<String>> {
    actor.require_recent(app)?;
    let (codes, hashes) = new_recovery_codes();
    let replace = |user: &mut User| {
        user.second_step.recovery.clone_from(&hashes);
        user.second_step.is_on().then_some(()).ok_or(Error::NotFound)
    };
    ways_in::change(app, &actor.user, replace).await?;
    ways_in::announce(
        app,
        actor,
        Action::SecondStepRecoveryRenewed,
        "Your recovery codes were replaced",
        "the old ones no longer work",
    )
    .await?;
    Ok(codes)
}
