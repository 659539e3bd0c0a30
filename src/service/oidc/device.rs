//! The device flow of RFC 8628, for command lines and screens with no keyboard.

use std::sync::Arc;
use std::time::Duration;

use serde_json::{Value, json};

use super::{Party, UNKNOWN_SCOPES, consents, draft, keep, may_enter, refuse_if_lapsed};
use crate::crypto::secret;
use crate::model::account::typed_code;
use crate::model::base::audit_action::Action;
use crate::model::base::role_index::Entry;
use crate::model::message::message;
use crate::model::oidc::error_code::ErrorCode;
use crate::model::oidc::{Answer, Authorization, Device, Scopes};
use crate::model::sessions::Strength;
use crate::model::time::MINUTE;
use crate::service::base::throttle::{self, Limit};
use crate::service::base::{audit, role_index};
use crate::service::{Actor, App, Error, Result, Source};
use crate::store::records::USER_CODE;

const LIFETIME: Duration = Duration::from_secs(600);

const INTERVAL: u64 = 5;

/// No vowels, so that no word comes up, and nothing that looks like a digit.
const LETTERS: &[u8] = b"BCDFGHJKLMNPQRSTVWXZ";

fn hash(app: &App, typed: &str) -> String {
    let letters: String =
        typed_code::plain(typed).chars().filter(char::is_ascii_alphabetic).collect();
    app.keys.sealer.derive("user code", &letters)
}

pub async fn begin(app: &App, party: &Party, scope: &str, source: &Source) -> Result<Value> {
    Limit::new("devices", &throttle::network(source), 300, 15 * MINUTE).spend(app).await?;
    let letter =
        |_| char::from(LETTERS[u32::from_le_bytes(secret::random()) as usize % LETTERS.len()]);
    let (device_code, user_code) =
        (secret::generate(), [(); 2].map(|()| (0..4).map(letter).collect::<String>()).join("-"));
    let device = Device {
        id: secret::hash(&device_code),
        user_code_hash: hash(app, &user_code),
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
        "interval": INTERVAL,
    }))
}

/// Gives the id of the authorization, once.
pub(super) async fn poll(app: &App, party: &Party, device_code: &str) -> Result<String> {
    const DEAD: Error =
        Error::OAuth(ErrorCode::InvalidGrant, "The device code is wrong or was already used.");
    let device = app
        .store
        .get::<Device>(&secret::hash(device_code))
        .await?
        .filter(|device| device.client_id == party.site().id)
        .ok_or(DEAD)?;
    match device.answer {
        _ if device.expires_at <= app.now() => {
            Err(Error::OAuth(ErrorCode::ExpiredToken, "The device code has expired."))
        }
        Some(Answer::Denied) => Err(Error::OAuth(ErrorCode::AccessDenied, "The user refused.")),
        Some(Answer::Approved(id)) => {
            app.store.take::<Device>(&device.id).await?.map(|_| id).ok_or(DEAD)
        }
        // Such a call writes nothing, so a device that does not wait costs little.
        None if app.now() < device.poll_at => {
            Err(Error::OAuth(ErrorCode::SlowDown, "Wait longer between requests."))
        }
        None => {
            // A second less, since our clock counts whole ones.
            app.store
                .update(&device.id, |device: &mut Device| {
                    device.poll_at = app.now() + Duration::from_secs(INTERVAL - 1)
                })
                .await?;
            Err(Error::OAuth(ErrorCode::AuthorizationPending, "The user has not answered yet."))
        }
    }
}

pub struct Waiting {
    pub device: Device,
    pub entry: Arc<Entry>,
}

pub async fn find(app: &App, actor: &Actor, typed: &str) -> Result<Waiting> {
    // Approving hands out a credential that outlasts this session.
    actor.require_recent(app)?;
    Limit::new("user-codes", &actor.user.id, 30, 15 * MINUTE).spend(app).await?;
    let wrong = || {
        Error::invalid(
            "user_code",
            message!("This code is wrong or has expired. Check the device."),
        )
    };
    let device = app.store.find_one::<Device>(USER_CODE, &hash(app, typed)).await?;
    let device = device
        .filter(|device| device.answer.is_none() && app.now() < device.expires_at)
        .ok_or_else(wrong)?;
    let role_index = role_index::current(app).await?;
    let entry = role_index.site(&device.client_id).cloned().ok_or_else(wrong)?;
    if !may_enter(app, &role_index, &entry.site, &actor.user, Strength::TwoSteps) {
        refuse_if_lapsed(app, &role_index, &entry.site, &actor.user)?;
        return Err(Error::forbidden(message!(
            "You lack the role that {host} requires.",
            host = entry.site.host
        )));
    }
    if !may_enter(app, &role_index, &entry.site, &actor.user, actor.session.strength()) {
        return Err(Error::NeedsSecondStep);
    }
    Ok(Waiting { device, entry })
}

pub async fn answer(
    app: &App,
    actor: &Actor,
    Waiting { device, entry }: &Waiting,
    approve: bool,
) -> Result<()> {
    let mut answer = Answer::Denied;
    if approve {
        consents::give(app, actor, &entry.site, None, &device.scopes).await?;
        let authorization = Authorization {
            session_id: None,
            browser_id: None,
            ignored_scopes: device.ignored_scopes.clone(),
            expires_at: device.expires_at,
            ..draft(app, actor, &entry.site, &device.scopes)
        };
        keep(app, &authorization).await?;
        answer = Answer::Approved(authorization.id);
    }
    let settle = |device: &mut Device| {
        device.answer.replace(answer.clone()).map_or(Ok(()), |_| Err(Error::DeadLink))
    };
    app.store.try_update(&device.id, settle).await?.ok_or(Error::DeadLink)?;
    if approve {
        audit::own(
            app,
            actor,
            Action::LoginToSite,
            &format!("{}, on a device at {}", entry.site.host, device.address),
        )
        .await;
    }
    Ok(())
}
