//! Looks for what would keep an installation from working.

use super::admin::{self, Admin, status};
use super::{App, catalog, last_admin};
use crate::mail::Transport;
use crate::model::role::Power;
use crate::model::settings::{Database, Settings};
use crate::model::time::Clock;
use crate::model::user::User;
use crate::store::Store;

pub enum Finding {
    Good(String),
    Doubtful(String),
    Broken(String),
}

use Finding::{Broken, Doubtful, Good};

pub async fn examine(settings: Settings, mut tell: impl FnMut(&str, Finding)) {
    tell("cookie domain", cookie_domain(&settings));
    if settings.site.is_secure() && settings.trusted_proxies.is_empty() {
        tell(
            "proxy",
            Doubtful(
                "trusted_proxies is empty, so all visitors share the proxy's rate limits".into(),
            ),
        );
    }
    let app = open(settings.clone()).await;
    tell("mail", mail(&settings, app.as_ref().ok()).await);
    let app = match app {
        Ok(app) => app,
        Err((subject, finding)) => return tell(subject, finding),
    };
    tell("keys", keys(&app.settings));
    if let Err(cause) = contents(&app, &mut tell).await {
        tell("database", Broken(cause.to_string()));
    }
}

/// Fails with a subject and what was found about it.
async fn open(settings: Settings) -> Result<App, (&'static str, Finding)> {
    if let Database::Sqlite(path) = &settings.database
        && !path.exists()
    {
        let text = format!(
            "{} does not exist yet; the first start makes it, and the keys",
            path.display()
        );
        return Err(("database", Doubtful(text)));
    }
    let clock = Clock::default();
    let store = Store::open(&settings.database, clock.clone()).await;
    let store = store.map_err(|cause| ("database", Broken(format!("{cause:#}"))))?;
    let app = App::with_store(settings, store, clock).await;
    app.map_err(|cause| ("keys and database", Broken(format!("{cause:#}"))))
}

fn cookie_domain(settings: &Settings) -> Finding {
    match &settings.site.cookie_domain {
        Some(domain) => Good(format!("sites at and under {domain} share the sign-in")),
        None => Doubtful(format!(
            "none is set, so only sites on {} itself get the cookie",
            settings.site.host()
        )),
    }
}

async fn mail(settings: &Settings, app: Option<&App>) -> Finding {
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
    let login = if url.password().is_some() { "login" } else { "connection" };
    let accepted =
        format!("{host} accepts our {login} and the sender {}", settings.mail_from.email);
    // A daily cap shows only once there is a real mail.
    if let Some(app) = app
        && let Ok(status) = admin::mail::status(app, &Admin::command_line()).await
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
        let signing = crate::crypto::files::signing_keys(dir)
            .unwrap_or_default()
            .into_iter()
            .map(|file| file.path);
        for path in signing.chain([dir.join(crate::crypto::files::SEALING)]) {
            if path.metadata().is_ok_and(|file| file.permissions().mode() & 0o077 != 0) {
                return Doubtful(format!("others can read {0}; run chmod 600 {0}", path.display()));
            }
        }
    }
    Good(format!("those in {} are the installation's", settings.keys_dir.display()))
}

async fn contents(app: &App, tell: &mut impl FnMut(&str, Finding)) -> super::Result<()> {
    app.store.increment("doctor", crate::model::time::MINUTE).await?;
    let status = status::read(app, &Admin::command_line()).await?;
    tell(
        "database",
        Good(format!("takes writes; {} users, {} sites", status.users, status.clients)),
    );
    // A warning below gives the reason for a pause.
    let pause_reason = status.mail.pause.as_ref().map(|pause| &pause.reason);
    if let Some(failure) = status.failing.iter().find(|task| Some(&task.error) != pause_reason) {
        tell(
            "outbox",
            Doubtful(format!("{} tasks wait; {}: {}", status.waiting, failure.task, failure.error)),
        );
    }
    for warning in status.warnings {
        tell(warning.subject, Doubtful(warning.text));
    }
    if last_admin::all(app).await?.is_empty() {
        let mut roles = app.settings.roles.iter().filter(|role| role.power == Power::Admin);
        let role = roles.next().map_or("admin", |role| &role.name);
        let text = format!(
            "no admin can sign in; unless a role above brings them back, run `lanyard user grant USER {role}`"
        );
        tell("admins", Doubtful(text));
    }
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
    for entry in catalog::current(app).await?.clients().filter(|entry| {
        !app.settings.site.shares_cookie_with(&entry.client.host)
            && entry.client.oidc.redirect_uris.is_empty()
    }) {
        tell(
            "sites",
            Doubtful(format!(
                "the cookie does not reach {}, and it has no redirect URI",
                entry.client.host
            )),
        );
    }
    Ok(())
}
