//! Refuses a change of settings after which no admin could sign in.

use std::collections::HashMap;

use super::Editor;
use super::change::Edits;
use crate::model::id::UserId;
use crate::model::message::message;
use crate::model::users::User;
use crate::service::base::delivery::pause;
use crate::service::users::last_admin;
use crate::service::{App, Error, Result};

/// How well someone can sign in.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Footing {
    /// Only by a mailed code while no mail leaves the server, or only with a recovery code.
    Doubtful,
    Sure,
}

pub(super) async fn check(before: &App, after: &App, editor: &Editor, edits: &Edits) -> Result<()> {
    let was_paused = pause::current(before).await?.is_some();
    let had = admins(before, was_paused).await?;
    // A pause says nothing about another mail server.
    let is_paused = was_paused && after.settings.smtp_url == before.settings.smtp_url;
    let left = admins(after, is_paused).await?;
    if best(&left) < best(&had) {
        return Err(Error::refused(message!(
            "No administrator could sign in after this change, so it was not made. First give one of them another way to sign in. Mailed codes count only while mail works."
        )));
    }

    if last_admin::one_lasts(&reliable(before, was_paused)).await?
        && !last_admin::one_lasts(&reliable(after, is_paused)).await?
    {
        return Err(Error::refused(message!(
            "Only administrators whose role ends could sign in after this change, so one day there would be none. First give one whose role has no end date another way to sign in."
        )));
    }

    // A typo in a provider's secret shuts its users out as surely as turning it off does.
    for provider in after.settings.providers.iter().filter(|_| !editor.is_operator) {
        if !edits.changes_calls_to(&provider.name) {
            continue;
        }
        let mut settings = after.settings.clone();
        settings.providers.retain(|other| other.name != provider.name);
        if best(&admins(&after.with_settings(settings), is_paused).await?) < best(&had) {
            return Err(Error::refused(message!(
                "Every administrator depends on {provider} to sign in, so a typo here would lock you all out. First give one of them another way to sign in.",
                provider = provider.label
            )));
        }
    }

    // The question's page would hold the form's fields, and no secret goes into a page.
    if let Some(asker) = editor.admin.asker()
        && !edits.has_secret()
        && left.get(asker) < had.get(asker)
    {
        return Err(Error::Unsure {
            question: message!("Lock yourself out?"),
            consequence: message!(
                "This turns off the way that you sign in. Another administrator can still sign in, but once you sign out, you may not get back in."
            ),
        });
    }
    Ok(())
}

/// Returns the server with mailed codes turned off, unless its mail works.
fn reliable(app: &App, is_mail_paused: bool) -> App {
    let mut settings = app.settings.clone();
    settings.login.mail &= settings.smtp_url.is_some() && !is_mail_paused;
    app.with_settings(settings)
}

/// Returns the admins who can sign in under these settings.
async fn admins(app: &App, is_mail_paused: bool) -> Result<HashMap<UserId, Footing>> {
    let reliable = reliable(app, is_mail_paused).settings;

    let with_footing = |user: User| {
        let step = &user.second_step;
        let can_pass_step =
            step.passkeys.is_empty() || step.totp.is_some() || reliable.has_passkeys();
        let is_sure = reliable.has_way_in(&user) && can_pass_step;
        (user.id, if is_sure { Footing::Sure } else { Footing::Doubtful })
    };
    Ok(last_admin::all(app).await?.into_iter().map(with_footing).collect())
}

fn best(admins: &HashMap<UserId, Footing>) -> Option<&Footing> {
    admins.values().max()
}
