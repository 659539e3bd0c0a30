//! Keeps an instance's keys the same as the installation's, and rotates them.

use std::time::Duration;

use anyhow::{Context, bail, ensure};

use crate::crypto::files::{self, KeyFile};
use crate::crypto::keys::{Keys, generate_pem};
use crate::model::base::audit_action::Action;
use crate::model::base::keyring::{Keyring, StoredKey};
use crate::model::settings::Settings;
use crate::model::time::{MINUTE, Timestamp};
use crate::service::App;
use crate::service::base::admin::Operator;
use crate::store::Store;

/// Every instance must know a key before any signs with it.
const MIN_NOTICE: Duration = Duration::from_secs(5);

const KEYS_DIFFER: &str = "these keys differ from the installation's. Copy the keys folder from the instance that made this database. If it is lost, see `lanyard keys reset --help`";

/// Returns how long something that a key signed can stay valid. A replaced key is trusted so long.
fn overlap(settings: &Settings) -> Duration {
    let sessions = &settings.sessions;
    let mut longest = sessions.token_lifetime;
    if settings.casi {
        // For CASI's sites, the `rememberme` cookie is signed too.
        longest = longest.max(sessions.remember_lifetime);
    }
    longest + MINUTE
}

/// Loads the keys at start, and fails if this instance's keys folder is not the installation's.
/// The keys of the very first instance become the installation's.
pub(in crate::service) async fn open(
    settings: &Settings,
    store: &Store,
    now: Timestamp,
) -> anyhow::Result<Keys> {
    let dir = &settings.keys_dir;
    let is_new = store.get::<Keyring>(Keyring::ID).await?.is_none();
    if is_new {
        files::complete(dir)?;
    }

    let sealing_path = dir.join(files::SEALING);
    ensure!(sealing_path.exists(), "{} has no {}: {KEYS_DIFFER}", dir.display(), files::SEALING);
    let keys = Keys::new(files::sealer(dir)?);
    let key_files = files::signing_keys(dir)?;
    let check = keys.sealer.derive("installation", "");

    if is_new && let Some(signing_file) = key_files.last() {
        let first_keyring = Keyring {
            id: Keyring::ID.into(),
            check: check.clone(),
            keys: vec![keys.seal(&signing_file.pem, now)?],
            known_kids: key_files.iter().map(|file| file.kid.clone()).collect(),
        };
        store.ensure(&first_keyring).await?;
    }

    let mut keyring = stored(store).await?;
    ensure!(keyring.check == check, "{}: {KEYS_DIFFER}", sealing_path.display());

    if let Some(file) = added_file(&key_files, &keyring)? {
        let key = keys.seal(&file.pem, now)?;
        tracing::warn!("tokens are signed with {} from now on", file.path.display());
        keyring = add(store, &key, overlap(settings), now).await?;
    }

    keys.follow(&keyring)?;
    Ok(keys)
}

/// Returns the new key that the operator has put beside the installation's own, if there is one.
/// Fails if the folder's first key is unknown, since the folder is then another installation's.
fn added_file<'a>(
    key_files: &'a [KeyFile],
    keyring: &Keyring,
) -> anyhow::Result<Option<&'a KeyFile>> {
    let is_unknown = |file: &&KeyFile| !keyring.known_kids.contains(&file.kid);
    if let Some(file) = key_files.first().filter(is_unknown) {
        bail!(
            "{}: {KEYS_DIFFER}. To switch to this key, move it elsewhere and run `lanyard keys rotate --from FILE`",
            file.path.display()
        );
    }
    Ok(key_files.iter().find(is_unknown))
}

async fn stored(store: &Store) -> anyhow::Result<Keyring> {
    store.get(Keyring::ID).await?.context("the database holds no keys")
}

async fn add(
    store: &Store,
    key: &StoredKey,
    overlap: Duration,
    now: Timestamp,
) -> anyhow::Result<Keyring> {
    let add = |keyring: &mut Keyring| keyring.add(key.clone(), overlap, now);
    store.update(Keyring::ID, add).await?.context("the database holds no keys")
}

/// Reads the keyring again, so that this instance follows a rotation that another one made.
pub async fn reload(app: &App) -> anyhow::Result<Keyring> {
    let keyring = stored(&app.store).await?;
    app.keys.follow(&keyring)?;
    Ok(keyring)
}

/// What becomes of the old keys at the moment when a new one begins to sign.
#[derive(Clone, Copy, PartialEq)]
pub enum OldKeys {
    /// They stay trusted until their last tokens have expired.
    PhaseOut,
    Revoke,
}

/// Publishes a key now, which begins to sign after `notice`. Without `pem`, a new key is made.
pub async fn rotate(
    app: &App,
    operator: &Operator,
    pem: Option<String>,
    notice: Duration,
    old_keys: OldKeys,
) -> anyhow::Result<StoredKey> {
    ensure!(
        notice >= MIN_NOTICE,
        "every instance must hear of the key first, so allow at least 5s"
    );
    let pem = match pem {
        Some(pem) => pem,
        None => generate_pem()?,
    };

    let keyring = stored(&app.store).await?;
    let key = app.keys.seal(&pem, app.now() + notice)?;
    ensure!(!keyring.known_kids.contains(&key.kid), "this key has been used here before");

    let is_waiting = |other: &&StoredKey| other.signs_from > app.now();
    if old_keys == OldKeys::PhaseOut
        && let Some(waiting) = keyring.keys.iter().find(is_waiting)
    {
        bail!("another key is waiting to sign from {}", waiting.signs_from.date_time());
    }

    let overlap = match old_keys {
        OldKeys::PhaseOut => overlap(&app.settings),
        OldKeys::Revoke => Duration::ZERO,
    };
    add(&app.store, &key, overlap, app.now()).await?;
    operator.as_admin().did(app, Action::KeysRotated, None, &key.kid).await;

    reload(app).await?;
    Ok(key)
}

/// Forgets the installation's keys, so that the next start takes those in the folder.
pub async fn reset(settings: &Settings, store: &Store) -> anyhow::Result<()> {
    let keyring = stored(store).await?;
    let key_files = files::signing_keys(&settings.keys_dir).unwrap_or_default();

    let was_rotated_out = |file: &&KeyFile| {
        keyring.known_kids.contains(&file.kid)
            && keyring.keys.last().is_some_and(|newest| newest.kid != file.kid)
    };
    if let Some(file) = key_files.iter().find(was_rotated_out) {
        bail!(
            "{} is a key that was rotated out, and would sign again. Remove it first",
            file.path.display()
        );
    }

    store.take::<Keyring>(Keyring::ID).await?;
    Ok(())
}
