//! Rate limits. They live in the store, so they hold across instances and restarts.

use std::net::IpAddr;
use std::time::Duration;

use crate::crypto::secret;
use crate::model::email::Email;
use crate::model::time::{HOUR, MINUTE};
use crate::service::{App, Error, Result, Source};
use crate::store::Counter;

pub struct Limit {
    key: String,
    max: u32,
    window: Duration,
}

impl Limit {
    /// The key is hashed, which bounds its size and keeps addresses out of the counters.
    pub fn new(what: &str, whose: &str, max: u32, window: Duration) -> Self {
        Self { key: format!("{what}:{}", &secret::hash(whose)[..32]), max, window }
    }

    /// Refuses if the limit is used up, and counts nothing.
    pub async fn check(&self, app: &App) -> Result<()> {
        match app.store.counter(&self.key).await? {
            Some(counter) if counter.count >= self.max => Err(refusal(app, counter)),
            _ => Ok(()),
        }
    }

    /// Counts one use, and refuses it if it is one too many.
    pub async fn spend(&self, app: &App) -> Result<()> {
        // Reading first means that a flood of refused requests writes nothing.
        self.check(app).await?;
        let counter = app.store.increment(&self.key, self.window).await?;
        if counter.count > self.max { Err(refusal(app, counter)) } else { Ok(()) }
    }

    /// Counts one use, and says whether it is the very one that reaches the limit.
    pub async fn reaches(&self, app: &App) -> Result<bool> {
        Ok(app.store.increment(&self.key, self.window).await?.count == self.max)
    }

    pub async fn clear(&self, app: &App) -> Result<()> {
        Ok(app.store.reset_counter(&self.key).await?)
    }
}

fn refusal(app: &App, counter: Counter) -> Error {
    Error::Throttled(counter.resets_at.since(app.now()).max(Duration::from_secs(1)))
}

/// One IPv6 subscriber has a whole /64 to choose addresses from.
pub fn network(source: &Source) -> String {
    match source.address {
        IpAddr::V4(address) => address.to_string(),
        IpAddr::V6(address) => format!("{:x}", address.to_bits() >> 64),
    }
}

/// By account and source together, so that a stranger cannot lock the user out.
pub fn account_failures(app: &App, account: &str, source: &Source) -> Limit {
    let whose = format!("{} {account}", network(source));
    Limit::new("failures", &whose, app.settings.limits.failures_per_account, 15 * MINUTE)
}

pub fn source_failures(app: &App, source: &Source) -> Limit {
    Limit::new(
        "source-failures",
        &network(source),
        app.settings.limits.failures_per_source,
        15 * MINUTE,
    )
}

/// Counts a request for mail, whether or not the address has an account.
/// Each `kind` has its own total, so that a flood of one does not block the others.
pub async fn spend_mail(app: &App, kind: &str, to: &Email, source: &Source) -> Result<()> {
    let (limits, network) = (&app.settings.limits, network(source));
    Limit::new("mail", &format!("{network} {to}"), limits.mails_per_address, HOUR)
        .spend(app)
        .await?;
    Limit::new("mail-from", &network, limits.mails_per_source, HOUR).spend(app).await?;
    Limit::new("mail-to", &format!("{kind} {to}"), limits.mails_per_address.saturating_mul(4), HOUR)
        .spend(app)
        .await
}
