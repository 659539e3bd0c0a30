//! Rate limits. They live in the store, so they hold across instances and restarts.

use std::net::IpAddr;
use std::time::Duration;

use crate::crypto::secret;
use crate::model::email::Email;
use crate::model::time::{HOUR, MINUTE};
use crate::service::{App, Error, Result, Source};
use crate::store::Counter;

/// How often someone may do one thing within a window of time.
pub struct Limit {
    key: String,
    max: u32,
    window: Duration,
}

impl Limit {
    /// `what` names the limit, and `whose` names who is counted. The latter is hashed, which bounds
    /// the size of the key and keeps addresses out of the counters.
    pub(in crate::service) fn new(what: &str, whose: &str, max: u32, window: Duration) -> Self {
        let hash = secret::hash(whose);
        let key = format!("{what}:{}", &hash[..32]);
        Self { key, max, window }
    }

    /// Refuses if the limit is used up, and counts nothing.
    pub(in crate::service) async fn check(&self, app: &App) -> Result<()> {
        if let Some(counter) = app.store.counter(&self.key).await?
            && counter.count >= self.max
        {
            return Err(refusal(app, counter));
        }
        Ok(())
    }

    /// Counts one use, and refuses it if it is one too many.
    pub(in crate::service) async fn spend(&self, app: &App) -> Result<()> {
        // Reading first means that a flood of refused requests writes nothing.
        self.check(app).await?;

        let counter = app.store.increment(&self.key, self.window).await?;
        if counter.count > self.max {
            return Err(refusal(app, counter));
        }
        Ok(())
    }

    /// Counts one use, and returns whether it is the very one that reaches the limit.
    pub(in crate::service) async fn reaches(&self, app: &App) -> Result<bool> {
        let counter = app.store.increment(&self.key, self.window).await?;
        Ok(counter.count == self.max)
    }

    /// Forgets the uses that were counted so far.
    pub(in crate::service) async fn clear(&self, app: &App) -> Result<()> {
        Ok(app.store.reset_counter(&self.key).await?)
    }
}

fn refusal(app: &App, counter: Counter) -> Error {
    let wait = counter.resets_at.since(app.now());
    Error::Throttled(wait.max(Duration::from_secs(1)))
}

/// Returns the name under which a source is counted. For IPv6 it is the /64 network, since one
/// subscriber can choose any address in it.
pub(in crate::service) fn network(source: &Source) -> String {
    match source.address {
        IpAddr::V4(address) => address.to_string(),
        IpAddr::V6(address) => format!("{:x}", address.to_bits() >> 64),
    }
}

/// Limits failed sign-ins to one account. Each source has its own count, so that a stranger cannot
/// lock the user out.
pub(in crate::service) fn account_failures(app: &App, account: &str, source: &Source) -> Limit {
    let whose = format!("{} {account}", network(source));
    Limit::new("failures", &whose, app.settings.limits.failures_per_account, 15 * MINUTE)
}

/// Limits failed sign-ins from one source, to whichever accounts.
pub(in crate::service) fn source_failures(app: &App, source: &Source) -> Limit {
    let max = app.settings.limits.failures_per_source;
    Limit::new("source-failures", &network(source), max, 15 * MINUTE)
}

/// Counts a request for mail, whether or not the address has an account.
/// Each `kind` has its own total, so that a flood of one does not block the others.
pub(in crate::service) async fn spend_mail(
    app: &App,
    kind: &str,
    to: &Email,
    source: &Source,
) -> Result<()> {
    let limits = &app.settings.limits;
    let network = network(source);

    let source_and_address = format!("{network} {to}");
    Limit::new("mail", &source_and_address, limits.mails_per_address, HOUR).spend(app).await?;

    Limit::new("mail-from", &network, limits.mails_per_source, HOUR).spend(app).await?;

    let kind_and_address = format!("{kind} {to}");
    let max_from_all_sources = limits.mails_per_address.saturating_mul(4);
    Limit::new("mail-to", &kind_and_address, max_from_all_sources, HOUR).spend(app).await
}
