//! One-time links: random, stored hashed, and spent atomically.

use std::time::Duration;

use super::{App, Error, Result};
use crate::crypto::secret;
use crate::model::ticket::{Holder, Purpose, Ticket};
use crate::model::user::User;

/// Gives the secret that goes into the link.
pub async fn issue(
    app: &App,
    purpose: Purpose,
    holder: Option<&User>,
    service_url: &str,
    lifetime: Duration,
) -> Result<String> {
    let secret = secret::generate();
    let ticket = Ticket {
        id: secret::hash(&secret),
        purpose,
        holder: holder.map(|user| Holder { user_id: user.id.clone(), epoch: user.epoch }),
        service_url: service_url.to_owned(),
        expires_at: app.now() + lifetime,
    };
    app.store.insert(&ticket).await?;
    Ok(secret)
}

/// Looks without spending, as when a person or a mail scanner opens the link.
pub async fn peek(app: &App, secret: &str) -> Result<(Ticket, Option<User>)> {
    let ticket: Ticket = app.store.get(&secret::hash(secret)).await?.ok_or(Error::DeadLink)?;
    let Some(holder) = &ticket.holder else { return Ok((ticket, None)) };
    let user = app.store.get::<User>(&holder.user_id).await?;
    let user =
        user.filter(|user| user.epoch == holder.epoch && !user.disabled).ok_or(Error::DeadLink)?;
    Ok((ticket, Some(user)))
}

pub async fn spend(app: &App, ticket: &Ticket) -> Result<()> {
    app.store.take::<Ticket>(&ticket.id).await?.map(drop).ok_or(Error::DeadLink)
}
