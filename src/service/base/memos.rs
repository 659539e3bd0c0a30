//! Short-lived notes of what a browser sent and was answered, which every instance can read.
//!
//! A memo is found only by its key, which holds a secret of that browser. Keys and values may hold
//! passwords and cookies, so keys are stored hashed and values sealed.

use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::throttle::{self, Limit};
use crate::model::base::memo::Memo;
use crate::model::time::{HOUR, MINUTE};
use crate::service::{App, Error, Result, Source};

/// This is enough for a lecture hall behind one address.
const FORMS_PER_SOURCE: u32 = 1000;

const KEPT_FORMS_PER_SOURCE: u32 = 100;

/// Counts a form whose answer is to be remembered. Visitors who are not signed in send them too.
pub async fn count_form(app: &App, source: &Source) -> Result<()> {
    let network = throttle::network(source);
    Limit::new("forms", &network, FORMS_PER_SOURCE, 15 * MINUTE).spend(app).await
}

/// Counts a form that is to be kept while its sender signs in.
pub async fn count_kept_form(app: &App, source: &Source) -> Result<()> {
    let network = throttle::network(source);
    Limit::new("kept-forms", &network, KEPT_FORMS_PER_SOURCE, HOUR).spend(app).await
}

fn id_of(app: &App, key: &str) -> String {
    app.keys.sealer.derive("memo", key)
}

fn seal(app: &App, key: &str, value: &impl Serialize, lifetime: Duration) -> Result<Memo> {
    let id = id_of(app, key);
    let plain = serde_json::to_vec(value).map_err(|cause| Error::Internal(cause.into()))?;
    let sealed = app.keys.sealer.seal(&id, &plain)?;
    Ok(Memo { id, sealed, expires_at: app.now() + lifetime })
}

/// Stores the value unless the key has one, and returns whether it did. If many callers try at
/// once, exactly one succeeds.
pub async fn add(app: &App, key: &str, value: &impl Serialize, lifetime: Duration) -> Result<bool> {
    let memo = seal(app, key, value, lifetime)?;
    Ok(app.store.ensure(&memo).await?)
}

/// Stores the value, in the place of any that the key has.
pub async fn put(app: &App, key: &str, value: &impl Serialize, lifetime: Duration) -> Result<()> {
    let memo = seal(app, key, value, lifetime)?;
    let replace = |stored: &mut Memo| stored.clone_from(&memo);
    let replaced = app.store.update(&memo.id, replace).await?;
    if replaced.is_none() {
        app.store.ensure(&memo).await?;
    }
    Ok(())
}

/// Returns the key's value. A memo that cannot be read, such as one that another release wrote,
/// counts as missing.
pub async fn get<T: DeserializeOwned>(app: &App, key: &str) -> Result<Option<T>> {
    let Some(memo) = app.store.get::<Memo>(&id_of(app, key)).await? else { return Ok(None) };
    let Ok(plain) = app.keys.sealer.open(&memo.id, &memo.sealed) else { return Ok(None) };
    Ok(serde_json::from_slice(&plain).ok())
}

pub async fn remove(app: &App, key: &str) -> Result<()> {
    app.store.take::<Memo>(&id_of(app, key)).await?;
    Ok(())
}
