//! The device flow of RFC 8628, for command lines and screens with no keyboard.

use std::sync::Arc;
use std::time::Duration;

use serde_json::{Value, json};

use super::admission::{self, may_enter};
use super::{Party, UNKNOWN_SCOPES, authorizations, consents};
use crate::crypto::secret;
use crate::model::account::typed_code;
use crate::model::base::audit_action::Action;
use crate::model::base::role_index::Entry;
use crate::model::message::message;
use crate::model::oidc::error_code::ErrorCode;
use crate::model::oidc::{Answer, Authorization, Device, Scopes};
use crate::model::sessions::Strength;
use crate::model::sites::Site;
use crate::model::time::MINUTE;
use crate::service::base::throttle::{self, Limit};
use crate::service::base::{audit, role_index};
use crate::service::{Actor, App, Error, Result, Source};
use crate::store::records::USER_CODE;

const LIFETIME: Duration = Duration::from_secs(600);

/// How long a device must wait between two polls.
const INTERVAL_SECONDS: u64 = 5;

/// The letters of a user code. There are no vowels, so that no word comes up, and nothing that
/// looks like a digit.
const LETTERS: &[u8] = b"BCDFGHJKLMNPQRSTVWXZ";

const DEAD_CODE: Error =
    Error::OAuth(ErrorCode::InvalidGrant, "The device code is wrong or was already used.");

/// Returns a code such as `BCDF-GHJK`, for the user to type.
fn new_user_code() -> String {
    let random_letter = || {
        let number = u32::from_le_bytes(secret::random()) as usize;
        char::from(LETTERS[number % LETTERS.len()])
    };
    let half = || (0..4).map(|_| random_letter()).collect::<String>();
    format!("{}-{}", half(), half())
}

fn user_code_hash(app: &App, typed: &str) -> String {
    let plain = typed_code::plain(typed);
    let letters: String = plain.chars().filter(char::is_ascii_alphabetic).collect();
    app.keys.sealer.derive("user code", &letters)
}

/// Returns the code that the device polls with, and the one that it shows to its user.
pub async fn begin(app: &App, party: &Party, scope: &str, source: &Source) -> Result<Value> {
    Limit::new("devices", &throttle::network(source), 300, 15 * MINUTE).spend(app).await?;

    let device_code = secret::generate();
    let user_code = new_user_code();
    let device = Device {
        id: secret::hash(&device_code),
        user_code_hash: user_code_hash(app, &user_code),
        client_id: party.site().id.clone(),
        scopes: Scopes::asked(scope).ok_or(UNKNOWN_SCOPES)?,
        ignored_scopes: Scopes::ignored(scope),
        address: source.address.to_string(),
        answer: None,
        poll_at: app.now(),
        expires_at: app.now() + LIFETIME,
    };
    app.store.insert(&device).await?;

    let page = app.settings.home.url("/device");
    Ok(json!({
        "device_code": device_code,
        "user_code": user_code,
        "verification_uri": page,
        "verification_uri_complete": format!("{page}?user_code={user_code}"),
        "expires_in": LIFETIME.as_secs(),
        "interval": INTERVAL_SECONDS,
    }))
}

/// Returns the id of the authorization, once the user has approved. That works only once.
pub(super) async fn poll(app: &App, party: &Party, device_code: &str) -> Result<String> {
    let device = app.store.get::<Device>(&secret::hash(device_code)).await?;
    let device = device.filter(|device| device.client_id == party.site().id).ok_or(DEAD_CODE)?;
    if device.expires_at <= app.now() {
        return Err(Error::OAuth(ErrorCode::ExpiredToken, "The device code has expired."));
    }

    match device.answer {
        Some(Answer::Denied) => Err(Error::OAuth(ErrorCode::AccessDenied, "The user refused.")),
        Some(Answer::Approved(authorization_id)) => {
            app.store.take::<Device>(&device.id).await?.ok_or(DEAD_CODE)?;
            Ok(authorization_id)
        }
        // Such a call writes nothing, so a device that does not wait costs little.
        None if app.now() < device.poll_at => {
            Err(Error::OAuth(ErrorCode::SlowDown, "Wait longer between requests."))
        }
        None => {
            // This is a second less than the interval, since our clock counts whole seconds.
            let wait = Duration::from_secs(INTERVAL_SECONDS - 1);
            let put_off = |device: &mut Device| device.poll_at = app.now() + wait;
            app.store.update(&device.id, put_off).await?;
            Err(Error::OAuth(ErrorCode::AuthorizationPending, "The user has not answered yet."))
        }
    }
}

/// A device that waits for an answer from a user who may give one. Only `find` makes one.
pub struct Waiting {
    device: Device,
    indexed: Arc<Entry>,
}

impl Waiting {
    pub fn device(&self) -> &Device {
        &self.device
    }

    pub fn site(&self) -> &Site {
        &self.indexed.site
    }
}

pub enum Found {
    Waiting(Box<Waiting>),
    /// The user lacks the role that the device's site requires.
    LacksRole(Arc<Entry>),
}

/// Finds the device whose code the user has typed, and checks that they may enter its site.
pub async fn find(app: &App, actor: &Actor, typed: &str) -> Result<Found> {
    // Approving hands out a credential that outlasts this session.
    actor.require_recent(app)?;
    Limit::new("user-codes", &actor.user.id, 30, 15 * MINUTE).spend(app).await?;

    let is_waiting = |device: &Device| device.answer.is_none() && app.now() < device.expires_at;
    let device = app.store.find_one::<Device>(USER_CODE, &user_code_hash(app, typed)).await?;
    let device = device.filter(is_waiting).ok_or_else(wrong_user_code)?;

    let role_index = role_index::current(app).await?;
    let indexed = role_index.site(&device.client_id).ok_or_else(wrong_user_code)?;
    let site = &indexed.site;
    if !may_enter(app, &role_index, site, &actor.user, Strength::TwoSteps) {
        admission::refuse_if_lapsed(app, &role_index, site, &actor.user)?;
        return Ok(Found::LacksRole(indexed.clone()));
    }
    if !may_enter(app, &role_index, site, &actor.user, actor.session.strength()) {
        return Err(Error::NeedsSecondStep);
    }
    Ok(Found::Waiting(Box::new(Waiting { device, indexed: indexed.clone() })))
}

fn wrong_user_code() -> Error {
    Error::invalid("user_code", message!("This code is wrong or has expired. Check the device."))
}

pub async fn deny(app: &App, waiting: &Waiting) -> Result<()> {
    store_answer(app, &waiting.device, Answer::Denied).await
}

pub async fn approve(app: &App, actor: &Actor, waiting: &Waiting) -> Result<()> {
    let device = &waiting.device;
    let site = waiting.site();
    consents::give(app, actor, site, None, &device.scopes).await?;

    let authorization = Authorization {
        session_id: None,
        browser_id: None,
        ignored_scopes: device.ignored_scopes.clone(),
        expires_at: device.expires_at,
        ..authorizations::draft(app, actor, site, &device.scopes)
    };
    authorizations::keep(app, &authorization).await?;
    store_answer(app, device, Answer::Approved(authorization.id)).await?;

    let detail = format!("{}, on a device at {}", site.host, device.address);
    audit::own(app, actor, Action::LoginToSite, &detail).await;
    Ok(())
}

/// Only the first answer counts.
async fn store_answer(app: &App, device: &Device, answer: Answer) -> Result<()> {
    let settle = |device: &mut Device| {
        if device.answer.is_some() {
            return Err(Error::DeadLink);
        }
        device.answer = Some(answer.clone());
        Ok(())
    };
    app.store.try_update(&device.id, settle).await?.ok_or(Error::DeadLink)?;
    Ok(())
}
