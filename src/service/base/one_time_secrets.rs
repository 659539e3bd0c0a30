//! One-time links: random, stored hashed, and spent atomically.

use std::time::Duration;

use crate::crypto::secret;
use crate::model::base::one_time_secret::{Holder, OneTimeSecret, Purpose};
use crate::model::users::User;
use crate::service::{App, Error, Result};

/// Gives the secret that goes into the link.
pub async fn issue(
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
        service_url: service_url.to_owned(),
        expires_at: app.now() + lifetime,
    };
    app.store.insert(&one_time).await?;
    Ok(secret)
}

/// Looks without spending, as when a person or a mail scanner opens the link.
pub async fn peek(app: &App, secret: &str) -> Result<(OneTimeSecret, Option<User>)> {
    by_id(app, &secret::hash(secret)).await
}

pub async fn by_id(app: &App, id: &str) -> Result<(OneTimeSecret, Option<User>)> {
    let one_time: OneTimeSecret = app.store.get(id).await?.ok_or(Error::DeadLink)?;
    let Some(holder) = &one_time.holder else { return Ok((one_time, None)) };
    let user = user_of(app, holder).await?;
    Ok((one_time, Some(user)))
}

pub async fn user_of(app: &App, holder: &Holder) -> Result<User> {
    app.store.get(&holder.user_id).await?.filter(|user| holder.admits(user)).ok_or(Error::DeadLink)
}

/// Whether the request comes from the browser whose cookie has this hash.
pub fn is_same_browser(browser: Option<&str>, hash: &str) -> bool {
    browser.is_some_and(|browser| secret::matches(browser, hash))
}

pub async fn spend(app: &App, one_time: &OneTimeSecret) -> Result<()> {
    app.store.take::<OneTimeSecret>(&one_time.id).await?.map(drop).ok_or(Error::DeadLink)
}
