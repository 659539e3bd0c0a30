//! Remembers that a mail server has accepted a mail from us, which no setting alone can show.

use crate::model::base::mail::AcceptedMail;
use crate::model::settings::Settings;
use crate::model::time::{HOUR, Timestamp};
use crate::service::{App, Result};

/// Notes that the mail server of `settings` has just accepted a mail. They need not be in force
/// yet. The mail has gone by now, so a failure here is only logged.
pub(in crate::service) async fn note(app: &App, settings: &Settings) {
    let Some(id) = id(app, settings) else { return };
    if let Err(error) = store(app, AcceptedMail { id, at: app.now() }).await {
        tracing::warn!(%error, "cannot note that the mail server works");
    }
}

async fn store(app: &App, new: AcceptedMail) -> Result<()> {
    match app.store.get::<AcceptedMail>(&new.id).await? {
        // A long list of invitations should not cost a further write for each.
        Some(known) if new.at.since(known.at) < HOUR => {}
        Some(_) => {
            app.store.update(&new.id, |known: &mut AcceptedMail| known.at = new.at).await?;
        }
        None => {
            app.store.ensure(&new).await?;
        }
    }
    Ok(())
}

/// Returns, to the hour, when the mail server that is set now last accepted a mail.
pub(in crate::service) async fn last(app: &App) -> Result<Option<Timestamp>> {
    let Some(id) = id(app, &app.settings) else { return Ok(None) };
    Ok(app.store.get::<AcceptedMail>(&id).await?.map(|accepted| accepted.at))
}

/// Another server, login or sender has to prove itself anew. The hash is keyed, since the URL holds
/// a password.
fn id(app: &App, settings: &Settings) -> Option<String> {
    let url = settings.smtp_url.as_ref()?;
    Some(app.keys.sealer.derive("mail server", &format!("{url} {}", settings.mail_from.email)))
}
