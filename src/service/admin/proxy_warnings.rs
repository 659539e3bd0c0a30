//! Warns of a proxy that is not trusted, and of pages that are opened under another host.
//!
//! Only requests show these. `notice` logs the first of each kind and notes it in memory, and the
//! worker stores it, so that `doctor` and every instance can read it.

use super::warnings::Warning;
use crate::model::admin::proxy::{self, Arrival, FaultKind, ProxyFault};
use crate::model::base::sightings::PAUSE;
use crate::model::message::{Message, message};
use crate::service::{App, Result};

/// Call this for a person's request for a page, and not for what programs ask.
pub fn notice(app: &App, arrival: &Arrival) {
    let trusted = &app.settings.trusted_proxies;
    if let Some(peer) = arrival.untrusted_proxy(trusted) {
        note(app, FaultKind::UntrustedProxy, peer.to_string());
    }
    if let Some(host) = arrival.other_public_host(&app.settings.home, trusted) {
        note(app, FaultKind::OtherHost, host);
    }
}

fn note(app: &App, kind: FaultKind, subject: String) {
    let is_first = app.proxy_faults.note(&kind, &subject, app.now());
    if is_first {
        tracing::warn!("{}", describe(app, kind, &subject));
    }
}

pub async fn store_noted(app: &App) -> Result<()> {
    for (kind, subject, seen_at) in app.proxy_faults.unstored() {
        let fault = ProxyFault { id: kind.id().into(), subject, seen_at };
        // Another instance may have written within the pause.
        let replace = |stored: &mut ProxyFault| {
            if stored.seen_at + PAUSE <= seen_at {
                stored.clone_from(&fault);
            }
        };
        let stored = app.store.update(&fault.id, replace).await?;
        if stored.is_none() {
            app.store.ensure(&fault).await?;
        }
        app.proxy_faults.mark_stored(kind, stored.map_or(seen_at, |stored| stored.seen_at));
    }
    Ok(())
}

pub(super) async fn all(app: &App) -> Result<Vec<Warning>> {
    let mut warnings = Vec::new();
    for kind in FaultKind::ALL {
        if let Some(fault) = app.store.get::<ProxyFault>(kind.id()).await?
            && !is_cured(app, kind, &fault.subject)
        {
            let when = message!(
                "It was last seen on {time}. This warning goes once the setting is corrected, or after a day with no such request.",
                time = app.settings.time_zone.date_time(fault.seen_at)
            );
            let text = describe(app, kind, &fault.subject).then(when);
            warnings.push(Warning { subject: "proxy", text, path: "/admin".into() });
        }
    }
    Ok(warnings)
}

/// Whether the settings now allow what was seen. A cure in the proxy shows only as the record expires.
fn is_cured(app: &App, kind: FaultKind, subject: &str) -> bool {
    match kind {
        FaultKind::UntrustedProxy => {
            subject.parse().is_ok_and(|peer| proxy::is_among(peer, &app.settings.trusted_proxies))
        }
        FaultKind::OtherHost => subject == app.settings.home.host(),
    }
}

fn describe(app: &App, kind: FaultKind, subject: &str) -> Message {
    match kind {
        FaultKind::UntrustedProxy => message!(
            "Requests with X-Forwarded-For come from {peer}, which is not a trusted proxy, so its visitors share one address in the rate limits and the audit log. If that is your proxy, add \"{peer}\" to trusted_proxies in the settings file, and restart Lanyard.",
            peer = subject
        ),
        FaultKind::OtherHost => message!(
            "A page was opened at “{host}”, but public_url is {origin}, and signing in works only there. If members are meant to use that name, correct public_url in the settings file and restart Lanyard. Otherwise have your proxy redirect or refuse it.",
            host = subject,
            origin = app.settings.home.origin()
        ),
    }
}
