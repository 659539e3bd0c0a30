//! Looks for what would keep an installation from working.

use std::collections::{BTreeMap, BTreeSet};

use Finding::{Broken, Doubtful, Good};

use super::backup::health;
use super::status::{self, Status};
use super::{mail, warnings};
use crate::crypto::files::{self, SEALING};
use crate::mail::Transport;
use crate::model::settings::Settings;
use crate::model::sites::role::Power;
use crate::model::time::MINUTE;
use crate::model::users::User;
use crate::model::users::attribute_name::seems_secret;
use crate::service::base::admin::Operator;
use crate::service::base::role_index;
use crate::service::users::last_admin;
use crate::service::{App, Result};

pub enum Finding {
    Good(String),
    Doubtful(String),
    Broken(String),
}

/// What kept the installation from being opened.
pub struct Obstacle {
    pub subject: &'static str,
    pub finding: Finding,
}

/// Calls `tell` with each subject and what was found. `app` is what `startup::open_for_doctor` made
/// of these settings.
pub async fn examine(
    operator: &Operator,
    settings: Settings,
    app: std::result::Result<App, Obstacle>,
    mut tell: impl FnMut(&str, Finding),
) {
    tell("cookie domain", cookie_domain(&settings));
    if settings.home.is_secure() && settings.trusted_proxies.is_empty() {
        let text = "trusted_proxies is empty, so all visitors share the proxy's rate limits";
        tell("proxy", Doubtful(text.into()));
    }

    // The console may have set the mail server.
    let in_force = app.as_ref().map_or(&settings, |app| &app.settings);
    tell("mail", mail(operator, in_force, app.as_ref().ok()).await);
    let app = match app {
        Ok(app) => app,
        Err(Obstacle { subject, finding }) => return tell(subject, finding),
    };
    tell("keys", keys(&app.settings));
    if let Err(cause) = contents(&app, operator, &mut tell).await {
        tell("database", Broken(cause.to_string()));
    }
}

fn cookie_domain(settings: &Settings) -> Finding {
    match &settings.home.cookie_domain {
        Some(domain) => Good(format!("sites at and under {domain} share the sign-in")),
        None => Doubtful(format!(
            "none is set, so only sites on {} itself get the cookie",
            settings.home.host()
        )),
    }
}

async fn mail(operator: &Operator, settings: &Settings, app: Option<&App>) -> Finding {
    let Some(url) = &settings.smtp_url else {
        return Doubtful(format!(
            "no mail server is set, so mail reaches nobody and is only written to {}; set smtp_url",
            settings.data_dir.join("mail").display()
        ));
    };
    if let Err(cause) = Transport::new(settings).check(url).await {
        return Broken(cause.reason);
    }

    let host = url.host_str().unwrap_or_default();
    let sender = &settings.mail_from.email;
    let accepted = if url.password().is_some() {
        format!("{host} accepts our login and the sender {sender}")
    } else {
        format!("{host} accepts our connection and the sender {sender}")
    };

    // A daily cap shows only once there is a real mail.
    if let Some(app) = app
        && let Ok(status) = mail::status(app, &operator.as_admin()).await
        && status.pause.is_some()
    {
        return Broken(format!(
            "{accepted}, but the last mail failed; once that is mended, run `lanyard mail try-now`"
        ));
    }
    Good(format!("{accepted}; to try a real mail, run `lanyard test-mail ADDRESS`"))
}

fn keys(settings: &Settings) -> Finding {
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        let dir = &settings.keys_dir;
        let signing_keys = files::signing_keys(dir).unwrap_or_default();
        let signing_paths = signing_keys.into_iter().map(|file| file.path);
        for path in signing_paths.chain([dir.join(SEALING)]) {
            if path.metadata().is_ok_and(|file| file.permissions().mode() & 0o077 != 0) {
                return Doubtful(format!("others can read {0}; run chmod 600 {0}", path.display()));
            }
        }
    }
    Good(format!("those in {} are the installation's", settings.keys_dir.display()))
}

/// Looks at the database and at what is in it.
async fn contents(
    app: &App,
    operator: &Operator,
    tell: &mut impl FnMut(&str, Finding),
) -> Result<()> {
    app.store.increment("doctor", MINUTE).await?;
    let status = status::read(app, &operator.as_admin()).await?;
    tell("database", Good(format!("takes writes; {} users, {} sites", status.users, status.sites)));

    failing_task(&status, tell);
    let backups = health::current(app).await?;
    if !backups.needs_attention() {
        tell("backups", Good(backups.in_words(&app.settings).to_string()));
    }

    // The check of the mail server has said this already.
    let said = warnings::no_mail_server(app).map(|warning| warning.text);
    for warning in status.warnings.iter().filter(|warning| Some(&warning.text) != said.as_ref()) {
        tell(warning.subject, Doubtful(warning.text.to_string()));
    }
    missing_admin(app, tell).await?;
    forwarded_addresses(app, tell).await?;
    stored_secrets(app, tell).await?;
    unreachable_sites(app, tell).await
}

fn failing_task(status: &Status, tell: &mut impl FnMut(&str, Finding)) {
    // The reason for a pause in mail is left out, since one of the warnings gives it.
    let pause_reason = status.mail.pause.as_ref().map(|pause| &pause.reason);
    if let Some(failure) = status.failing.iter().find(|task| Some(&task.error) != pause_reason) {
        let text = format!("{} tasks wait; {}: {}", status.waiting, failure.task, failure.error);
        tell("outbox", Doubtful(text));
    }
}

async fn missing_admin(app: &App, tell: &mut impl FnMut(&str, Finding)) -> Result<()> {
    if last_admin::all(app).await?.is_empty() {
        let admin_role = app.settings.roles.iter().find(|role| role.power == Power::Admin);
        let role = admin_role.map_or("admin", |role| &role.name);
        let text = format!(
            "no admin can sign in; run `lanyard first-admin` or `lanyard user grant USER {role}`, unless a warning about a role has the cure"
        );
        tell("admins", Doubtful(text));
    }
    Ok(())
}

async fn forwarded_addresses(app: &App, tell: &mut impl FnMut(&str, Finding)) -> Result<()> {
    let mut users = app.store.scan::<User>(None);
    while let Some(user) = users.next().await? {
        for email in user.emails.iter().filter(|email| email.check_direct().is_err()) {
            let text = format!(
                "{} has the address {email}, whose mail may be forwarded to another domain; add another with `lanyard user email add`, then remove this one",
                user.username
            );
            tell("addresses", Doubtful(text));
        }
    }
    Ok(())
}

/// An import of an earlier release made an attribute of a column such as "Initial password".
async fn stored_secrets(app: &App, tell: &mut impl FnMut(&str, Finding)) -> Result<()> {
    let mut counts: BTreeMap<String, usize> = BTreeMap::new();
    let mut users = app.store.scan::<User>(None);
    while let Some(user) = users.next().await? {
        let secrets = user.attributes.into_iter().filter(seems_secret);
        let names: BTreeSet<String> = secrets.map(|attribute| attribute.name).collect();
        for name in names {
            *counts.entry(name).or_default() += 1;
        }
    }

    for (name, count) in counts {
        let whom = if count == 1 { "1 user".to_owned() } else { format!("{count} users") };
        let text = format!(
            "{name} seems to hold a password or another secret for {whom}, and exports show it; run `lanyard attribute delete {name}`, and have those secrets changed"
        );
        tell("attributes", Doubtful(text));
    }
    Ok(())
}

async fn unreachable_sites(app: &App, tell: &mut impl FnMut(&str, Finding)) -> Result<()> {
    let role_index = role_index::current(app).await?;
    for site in role_index.sites().map(|indexed| &indexed.site) {
        let host = &site.host;
        if !app.settings.home.shares_cookie_with(host) && site.oidc.redirect_uris.is_empty() {
            let text = format!("the cookie does not reach {host}, and it has no redirect URI");
            tell("sites", Doubtful(text));
        }
    }
    Ok(())
}
