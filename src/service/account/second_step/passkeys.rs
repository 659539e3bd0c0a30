//! Passkeys, as the whole sign-in or as its second step.

use anyhow::Context;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use webauthn_rs::prelude::{
    self as webauthn, PublicKeyCredential, Uuid, Webauthn, WebauthnBuilder,
};

use super::{enrol, remove};
use crate::crypto::secret;
use crate::model::account::second_step::{MAX_PASSKEYS, Passkey, SecondStep};
use crate::model::base::audit_action::Action;
use crate::model::email;
use crate::model::message::message;
use crate::model::oidc::Spent;
use crate::model::problems::one_line;
use crate::model::sessions::{Method, describe_device};
use crate::model::time::{MINUTE, Timestamp};
use crate::model::users::User;
use crate::model::users::event::{Author, Change, Quiet};
use crate::service::account::ways_in;
use crate::service::base::{audit, throttle};
use crate::service::users;
use crate::service::{Actor, App, Error, Result, Source};
use crate::store::records::PASSKEY;

const MAX_CREDENTIAL_LEN: usize = 8 * 1024;

/// Bound to our own host and origin, so that no sibling site can ask for or relay a passkey.
fn relying_party(app: &App) -> Result<Webauthn> {
    if !app.settings.has_passkeys() {
        return Err(Error::forbidden(message!("Passkeys are turned off here.")));
    }
    let home = &app.settings.home;
    let builder = WebauthnBuilder::new(home.host(), &home.public_url).context("WebAuthn")?;
    Ok(builder.rp_name(&app.settings.brand.name).build().context("WebAuthn")?)
}

/// The browser carries the state, sealed, so that opening the sign-in page writes nothing.
#[derive(Serialize)]
pub struct Challenge {
    options: Value,
    state: String,
}

#[derive(Serialize, Deserialize)]
struct State<T> {
    id: String,
    expires_at: Timestamp,
    inner: T,
}

pub struct Response<'a> {
    pub state: &'a str,
    /// JSON, from the browser's API.
    pub credential: &'a str,
    pub browser: &'a str,
}

fn challenge(app: &App, context: &str, options: Value, inner: impl Serialize) -> Result<Challenge> {
    let state = State { id: secret::generate(), expires_at: app.now() + 15 * MINUTE, inner };
    Ok(Challenge {
        options,
        state: app.keys.sealer.seal(context, json!(state).to_string().as_bytes())?,
    })
}

fn refused() -> Error {
    Error::refused(message!("The passkey was not accepted. Try again, or use another way."))
}

/// Returns the state that `challenge` sealed, and the credential that the browser answered with.
fn unpack<T: DeserializeOwned, C: DeserializeOwned>(
    app: &App,
    context: &str,
    response: &Response,
) -> Result<(State<T>, C)> {
    let bytes = app.keys.sealer.open(context, response.state).map_err(|_| refused())?;
    let state: State<T> = serde_json::from_slice(&bytes).map_err(|_| refused())?;
    if state.expires_at <= app.now() {
        return Err(refused());
    }
    let credential = serde_json::from_str(response.credential).map_err(|_| refused())?;
    Ok((state, credential))
}

/// Lets each challenge be answered once.
async fn spend<T>(app: &App, state: &State<T>) -> Result<()> {
    let spent = Spent { id: state.id.clone(), expires_at: state.expires_at };
    let is_first_use = app.store.ensure(&spent).await?;
    if is_first_use { Ok(()) } else { Err(refused()) }
}

fn id_of(credential_id: &[u8]) -> String {
    secret::hash(&secret::base64url(credential_id))
}

fn read(passkey: &Passkey) -> Result<webauthn::Passkey> {
    Ok(serde_json::from_str(&passkey.credential).context("a stored passkey")?)
}

fn credential_ids(user: &User) -> Result<Vec<webauthn::CredentialID>> {
    user.second_step.passkeys.iter().map(|passkey| Ok(read(passkey)?.cred_id().clone())).collect()
}

pub fn begin_adding(app: &App, actor: &Actor) -> Result<Challenge> {
    actor.require_recent(app)?;
    let user = &actor.user;
    let handle =
        Uuid::from_slice(&secret::digest([user.id.as_str()])[..16]).context("a user handle")?;
    let name = user.email().map_or_else(|| user.username.clone(), email::readable);
    let (options, state) = relying_party(app)?
        .start_passkey_registration(handle, &name, &user.name(), Some(credential_ids(user)?))
        .context("WebAuthn")?;
    let mut options = json!(options)["publicKey"].take();
    // The library discourages it, but a key that its device does not list could not be an account's only way in.
    options["authenticatorSelection"]["residentKey"] = "required".into();
    options["authenticatorSelection"]["requireResidentKey"] = true.into();
    challenge(app, &format!("new passkey {}", actor.session.id), options, state)
}

fn checked_name(typed: &str, otherwise: String) -> Result<String> {
    let name = one_line(typed, 60)
        .map_err(|cause| Error::refused(message!("The name is too long.").then(cause)))?;
    Ok(if name.is_empty() { otherwise } else { name })
}

/// Returns any new recovery codes.
pub async fn add(
    app: &App,
    actor: &Actor,
    name: &str,
    response: &Response<'_>,
) -> Result<Vec<String>> {
    let name = checked_name(name, describe_device(&actor.source.user_agent))?;
    let (state, credential) = unpack(app, &format!("new passkey {}", actor.session.id), response)?;
    let made = relying_party(app)?
        .finish_passkey_registration(&credential, &state.inner)
        .map_err(|_| refused())?;
    let passkey = Passkey {
        id: id_of(made.cred_id()),
        name,
        credential: json!(made).to_string(),
        created_at: app.now(),
        used_at: None,
    };
    // The page that followed was reloaded.
    if actor.user.second_step.passkeys.iter().any(|own| own.id == passkey.id) {
        return Ok(Vec::new());
    }
    // A device chooses its credential's id, and could choose someone else's.
    if passkey.credential.len() > MAX_CREDENTIAL_LEN
        || app.store.find_one::<User>(PASSKEY, &passkey.id).await?.is_some()
    {
        return Err(refused());
    }
    spend(app, &state).await?;
    let add = |own: &mut SecondStep| {
        if own.passkeys.len() >= MAX_PASSKEYS {
            return Err(Error::refused(message!(
                "An account has at most {max} passkeys.",
                max = MAX_PASSKEYS
            )));
        }
        let is_first_kind = !own.is_on();
        own.passkeys.push(passkey.clone());
        Ok(Change::PasskeyAdded { name: passkey.name.clone(), is_first_kind })
    };
    enrol(app, actor, Method::Passkey, add).await
}

pub async fn rename(app: &App, actor: &Actor, id: &str, name: &str) -> Result<()> {
    actor.require_recent(app)?;
    let name = checked_name(name, "Passkey".into())?;
    let set = |user: &mut User| {
        let index = position(&user.second_step, id).ok_or(Error::NotFound)?;
        user.second_step.passkeys[index].name.clone_from(&name);
        Ok(Change::PasskeyRenamed { name: name.clone() })
    };
    ways_in::change(app, &actor.user, &actor.author(), set).await?;
    Ok(())
}

pub async fn delete(app: &App, actor: &Actor, id: &str) -> Result<()> {
    // An unknown passkey is refused before the user is asked to sign in again.
    position(&actor.user.second_step, id).ok_or(Error::NotFound)?;
    let take_out = |own: &mut SecondStep| {
        let index = position(own, id).ok_or(Error::NotFound)?;
        let name = own.passkeys.remove(index).name;
        Ok(Change::PasskeyRemoved { name, was_last_kind: !own.is_on() })
    };
    remove(app, actor, take_out).await
}

fn position(own: &SecondStep, id: &str) -> Option<usize> {
    own.passkeys.iter().position(|passkey| passkey.id == id)
}

/// If the user has passed a first step, the challenge names their passkeys, so that the device offers
/// no others.
pub fn begin_checking(app: &App, browser: &str, user: Option<&User>) -> Result<Challenge> {
    let (options, state) =
        relying_party(app)?.start_discoverable_authentication().context("WebAuthn")?;
    let mut options = json!(options)["publicKey"].take();
    let ids = user.map(credential_ids).transpose()?.unwrap_or_default();
    options["allowCredentials"] =
        ids.iter().map(|id| json!({"type": "public-key", "id": secret::base64url(id)})).collect();
    challenge(app, &format!("passkey {browser}"), options, state)
}

/// Checks the browser's answer and returns the passkey's owner, who must be `expected` if that is given.
pub(in crate::service) async fn check(
    app: &App,
    response: &Response<'_>,
    expected: Option<&User>,
    source: &Source,
) -> Result<User> {
    let failures = throttle::source_failures(app, source);
    failures.check(app).await?;
    match verify(app, response, expected).await {
        Err(error @ Error::Refused(_)) => {
            failures.spend(app).await?;
            let user_id = expected.map(|user| &user.id);
            audit::record(app, source.as_visitor(), Action::LoginFailed, user_id, "passkey").await;
            Err(error)
        }
        other => other,
    }
}

/// The library refuses a passkey whose "backup eligible" flag has changed, but password managers do
/// change it, and nothing here depends on it. The signature covers the flag, and the result is
/// stored only if that holds.
fn with_backup_flag_of(
    answer: &PublicKeyCredential,
    known: webauthn::Passkey,
) -> webauthn::Passkey {
    const FLAGS_AT: usize = 32;
    const BACKUP_ELIGIBLE: u8 = 1 << 3;
    let flags = answer.response.authenticator_data.get(FLAGS_AT);
    let mut credential = webauthn::Credential::from(known);
    credential.backup_eligible = flags.is_some_and(|flags| flags & BACKUP_ELIGIBLE != 0);
    credential.into()
}

async fn verify(app: &App, response: &Response<'_>, expected: Option<&User>) -> Result<User> {
    let (state, credential): (State<webauthn::DiscoverableAuthentication>, PublicKeyCredential) =
        unpack(app, &format!("passkey {}", response.browser), response)?;
    let id = id_of(credential.get_credential_id());
    // In mid-merge two records have the passkey. The one that goes is disabled.
    let owners = app.store.find_all::<User>(PASSKEY, &id).await?;
    let user = owners
        .into_iter()
        .filter(|user| expected.is_none_or(|expected| expected.id == user.id))
        .min_by_key(|user| user.disabled)
        .ok_or_else(refused)?;
    let stored =
        user.second_step.passkeys.iter().find(|passkey| passkey.id == id).ok_or_else(refused)?;
    let mut known = with_backup_flag_of(&credential, read(stored)?);
    let outcome = relying_party(app)?.finish_discoverable_authentication_v2(
        &credential,
        state.inner.clone(),
        &known,
    );
    let outcome = outcome.map_err(|_| refused())?;
    if !outcome.user_verified() {
        return Err(refused());
    }
    known.update_credential(&outcome);
    spend(app, &state).await?;

    let note_use = |user: &mut User| {
        let index = position(&user.second_step, &id).ok_or_else(refused)?;
        let passkey = &mut user.second_step.passkeys[index];
        passkey.credential = json!(known).to_string();
        passkey.used_at = Some(app.now());
        Ok(Change::Quiet(Quiet::PasskeyUsed))
    };
    users::change(app, &user.id, &Author::server(), note_use).await?.ok_or_else(refused)
}
