//! Issues and spends one-time secrets, such as those in mailed links. Each is random, is stored
//! hashed, and can be spent only once.

use std::time::Duration;

use crate::crypto::secret;
use crate::model::base::one_time_secret::{Holder, OneTimeSecret, Purpose};
use crate::model::sign_in::join_link;
use crate::model::users::User;
use crate::service::{App, Error, Result};

const SEALED: &str = "sealed:";

/// Stores a new one-time secret, and returns the text that goes into the link.
pub(in crate::service) async fn issue(
    app: &App,
    purpose: Purpose,
    holder: Option<&User>,
    service_url: &str,
    lifetime: Duration,
) -> Result<String> {
    let secret = secret::generate();
    let one_time = OneTimeSecret {
        id: secret::hash(&secret),
        purpose,
        holder: holder.map(Holder::of),
        service_url: seal_url(app, service_url)?,
        expires_at: app.now() + lifetime,
    };
    app.store.insert(&one_time).await?;
    Ok(secret)
}

/// Returns the record and its holder without spending it, as when a person or a mail scanner opens
/// the link.
pub(in crate::service) async fn peek(
    app: &App,
    secret: &str,
) -> Result<(OneTimeSecret, Option<User>)> {
    by_id(app, &secret::hash(secret)).await
}

/// Like `peek`, for a caller that has the hash of the secret.
pub(in crate::service) async fn by_id(
    app: &App,
    id: &str,
) -> Result<(OneTimeSecret, Option<User>)> {
    let mut one_time: OneTimeSecret = app.store.get(id).await?.ok_or(Error::DeadLink)?;
    one_time.service_url = open_url(app, &one_time.service_url);
    let Some(holder) = &one_time.holder else { return Ok((one_time, None)) };
    let user = user_of(app, holder).await?;
    Ok((one_time, Some(user)))
}

/// Returns the holder's account. The link is dead if that is gone, disabled or in a later epoch.
pub(in crate::service) async fn user_of(app: &App, holder: &Holder) -> Result<User> {
    let user: User = app.store.get(&holder.user_id).await?.ok_or(Error::DeadLink)?;
    if !holder.admits(&user) {
        return Err(Error::DeadLink);
    }
    Ok(user)
}

/// Returns a `serviceURL` as it may be stored. That of a join link holds a secret, and is sealed.
pub(in crate::service) fn seal_url(app: &App, service_url: &str) -> Result<String> {
    // Text that only looks sealed is sealed too, so that nobody can have a stolen one opened.
    if join_link::secret_in(service_url).is_none() && !service_url.starts_with(SEALED) {
        return Ok(service_url.to_owned());
    }
    Ok(format!("{SEALED}{}", app.keys.sealer.seal(SEALED, service_url.as_bytes())?))
}

/// Undoes `seal_url`.
pub(in crate::service) fn open_url(app: &App, stored: &str) -> String {
    let Some(sealed) = stored.strip_prefix(SEALED) else { return stored.to_owned() };
    let opened = app.keys.sealer.open(SEALED, sealed).unwrap_or_default();
    String::from_utf8_lossy(&opened).into_owned()
}

/// Returns whether the request comes from the browser whose cookie has this hash.
pub(in crate::service) fn is_same_browser(browser: Option<&str>, hash: &str) -> bool {
    browser.is_some_and(|browser| secret::matches(browser, hash))
}

/// Uses the secret up. If several requests try at once, all but one find the link dead.
pub(in crate::service) async fn spend(app: &App, one_time: &OneTimeSecret) -> Result<()> {
    let taken = app.store.take::<OneTimeSecret>(&one_time.id).await?;
    if taken.is_none() {
        return Err(Error::DeadLink);
    }
    Ok(())
}
