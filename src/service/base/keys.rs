//! Keeps an instance's keys the same as the installation's, and rotates them.

use std::time::Duration;

use anyhow::{Context, bail, ensure};

use crate::crypto::files;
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

const DIFFERENT: &str = "these keys differ from the installation's. Copy the keys folder from the instance that made this database. If it is lost, see `lanyard keys reset --help`";

/// How long something that a key signed can stay valid.
fn overlap(settings: &Settings) -> Duration {
    let times = &settings.sessions;
    times.token_lifetime.max(if settings.casi { times.remember_lifetime } else { Duration::ZERO })
        + MINUTE
}

/// The first instance's keys become the installation's.
pub async fn open(settings: &Settings, store: &Store, now: Timestamp) -> anyhow::Result<Keys> {
    let dir = &settings.keys_dir;
    let is_new = store.get::<Keyring>(Keyring::ID).await?.is_none();
    if is_new {
        files::complete(dir)?;
    }
    ensure!(
        dir.join(files::SEALING).exists(),
        "{} has no {}: {DIFFERENT}",
        dir.display(),
        files::SEALING
    );
    let (keys, found) = (Keys::new(files::sealer(dir)?), files::signing_keys(dir)?);
    let check = keys.sealer.derive("installation", "");
    if let Some(first) = found.last().filter(|_| is_new) {
        let known_kids = found.iter().map(|file| file.kid.clone()).collect();
        store
            .ensure(&Keyring {
                id: Keyring::ID.into(),
                check: check.clone(),
                keys: vec![keys.seal(&first.pem, now)?],
                known_kids,
            })
            .await?;
    }
    let mut keyring = stored(store).await?;
    ensure!(keyring.check == check, "{}: {DIFFERENT}", dir.join(files::SEALING).display());
    match found.iter().position(|file| !keyring.known_kids.contains(&file.kid)) {
        None => {}
        Some(0) => bail!(
            "{}: {DIFFERENT}. To switch to this key, move it elsewhere and run `lanyard keys rotate --from FILE`",
            found[0].path.display()
        ),
        // Put beside the installation's own key, on purpose.
        Some(added) => {
            let key = keys.seal(&found[added].pem, now)?;
            tracing::warn!("tokens are signed with {} from now on", found[added].path.display());
            keyring = add(store, &key, overlap(settings), now).await?;
        }
    }
    keys.follow(&keyring)?;
    Ok(keys)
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

/// Picks up a rotation.
pub async fn reload(app: &App) -> anyhow::Result<Keyring> {
    let keyring = stored(&app.store).await?;
    app.keys.follow(&keyring).map(|()| keyring)
}

/// Publishes a key now, which signs after `notice`. With `revoke`, the old ones end at that moment.
pub async fn rotate(
    app: &App,
    operator: &Operator,
    pem: Option<String>,
    notice: Duration,
    revoke: bool,
) -> anyhow::Result<StoredKey> {
    ensure!(
        notice >= MIN_NOTICE,
        "every instance must hear of the key first, so allow at least 5s"
    );
    let pem = pem.map_or_else(generate_pem, Ok)?;
    let (keyring, key) = (stored(&app.store).await?, app.keys.seal(&pem, app.now() + notice)?);
    ensure!(!keyring.known_kids.contains(&key.kid), "this key has been used here before");
    if let Some(waiting) = keyring.keys.iter().find(|key| key.signs_from > app.now() && !revoke) {
        bail!("another key is waiting to sign from {}", waiting.signs_from.date_time());
    }
    add(&app.store, &key, if revoke { Duration::ZERO } else { overlap(&app.settings) }, app.now())
        .await?;
    operator.as_admin().did(app, Action::KeysRotated, None, &key.kid).await;
    reload(app).await.map(|_| key)
}

/// Forgets the installation's keys, so that the next start takes those in the folder.
pub async fn reset(settings: &Settings, store: &Store) -> anyhow::Result<()> {
    let keyring = stored(store).await?;
    let is_replaced = |kid: &String| {
        keyring.known_kids.contains(kid)
            && keyring.keys.last().is_some_and(|newest| newest.kid != *kid)
    };
    if let Some(file) = files::signing_keys(&settings.keys_dir)
        .unwrap_or_default()
        .iter()
        .find(|file| is_replaced(&file.kid))
    {
        bail!(
            "{} is a key that was rotated out, and would sign again. Remove it first",
            file.path.display()
        );
    }
    Ok(store.take::<Keyring>(Keyring::ID).await.map(drop)?)
}
