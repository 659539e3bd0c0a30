//! What an admin should look at. The console's overview and `doctor` show the same list.

use serde::Serialize;
use utoipa::ToSchema;

use super::backup::health::{self, Health};
use super::mail::MailStatus;
use crate::model::base::role_index::RoleIndex;
use crate::model::message::{Message, message};
use crate::model::sign_in::provider::ProviderSettings;
use crate::model::sites::Site;
use crate::model::sites::role::{Power, Role};
use crate::model::sites::role_register::Line;
use crate::model::time::DAY;
use crate::model::users::User;
use crate::service::admin::proxy_warnings;
use crate::service::base::role_index;
use crate::service::community::discord::problems;
use crate::service::sign_in::joining::waiting;
use crate::service::sites::{role_register, site_warnings};
use crate::service::users::attributes;
use crate::service::users::last_admin::{self, LastTerm};
use crate::service::{App, Result};
use crate::store::Query;
use crate::store::records::{FROZEN, USERNAME};

/// Warnings of one kind are limited, so that a member cannot bury the others.
const MAX_OF_A_KIND: usize = 20;

const MAX_OF_A_SITE: usize = MAX_OF_A_KIND / 4;

#[derive(Serialize, ToSchema)]
pub struct Warning {
    /// `mail`, `backups`, `users`, `roles`, `providers`, `proxy` or `sites`.
    pub subject: &'static str,
    #[schema(value_type = String)]
    pub text: Message,
    /// The console's page for it.
    pub path: String,
}

/// Returns the warnings, most urgent first. It reads no more than a few users, so the overview
/// stays quick.
pub(super) async fn all(app: &App, mail: &MailStatus) -> Result<Vec<Warning>> {
    let role_index = role_index::current(app).await?;
    let mut warnings = Vec::from_iter(admins_running_out(app).await?);
    warnings.extend(no_mail_server(app));
    warnings.extend(undelivered_mail(mail));
    warnings.extend(frozen_users(app).await?);
    warnings.extend(newcomers(app).await?);
    warnings.extend(backups(app, &health::current(app).await?));
    warnings.extend(gone_roles(app).await?);
    warnings.extend(discord_bot(app).await?);
    warnings.extend(proxy_warnings::all(app).await?);
    warnings.extend(unchecked_power(app, &role_index));
    warnings.extend(reserved_usernames(app, &role_index).await?);
    warnings.extend(site_roles(app, &role_index).await?);
    warnings.extend(ownerless_sites(&role_index));
    warnings.extend(sites_with_all_groups(app, &role_index));
    Ok(warnings)
}

pub(super) async fn admins_running_out(app: &App) -> Result<Option<Warning>> {
    let warn = |last: LastTerm| Warning {
        subject: "roles",
        text: message!(
            "No administrator will remain after {day}. Hand the role over to someone who has signed in (lanyard role handover plan {role} USER --from DAY), or renew a term.",
            day = app.settings.time_zone.date(last.until),
            role = last.role
        ),
        path: format!("/committees/{}/handover", last.role),
    };
    Ok(last_admin::running_out(app, app.now() + 30 * DAY).await?.map(warn))
}

pub(super) fn no_mail_server(app: &App) -> Option<Warning> {
    let text = message!(
        "No mail server is set, so no mail leaves this server. Nobody gets a sign-in code, an invitation or a reset link."
    );
    let warning = Warning { subject: "mail", text, path: "/admin/settings/mail".into() };
    app.settings.smtp_url.is_none().then_some(warning)
}

pub(super) fn backups(app: &App, health: &Health) -> Option<Warning> {
    let text = health.in_words(&app.settings);
    let warning = Warning { subject: "backups", text, path: "/admin/backups".into() };
    health.needs_attention().then_some(warning)
}

fn undelivered_mail(mail: &MailStatus) -> Vec<Warning> {
    let mut texts = Vec::new();
    if let Some(pause) = &mail.pause {
        let reason = &pause.reason;
        texts.push(match mail.waiting {
            1 => message!("Mail is paused, with 1 mail waiting. {reason}", reason),
            count => {
                message!("Mail is paused, with {count} mails waiting. {reason}", count, reason)
            }
        });
    }
    if mail.failed > 0 {
        let finding = match mail.failed {
            1 => message!("1 mail could not be sent."),
            count => message!("{count} mails could not be sent.", count),
        };
        let advice = message!("See why on the console's Mail page (lanyard mail failed).");
        texts.push(finding.then(advice));
    }
    if mail.held_back > 0 {
        let finding = match mail.held_back {
            1 => message!(
                "Invitations and role notices wait because mails_per_day is reached: 1 mail."
            ),
            count => {
                message!(
                    "Invitations and role notices wait because mails_per_day is reached: {count} mails.",
                    count
                )
            }
        };
        texts.push(finding.then(message!("They go on once there is room.")));
    }

    let warn = |text| Warning { subject: "mail", text, path: "/admin/mail".into() };
    texts.into_iter().map(warn).collect()
}

fn about_user(user: &User, text: Message) -> Warning {
    Warning { subject: "users", text, path: format!("/admin/users/{}", user.id) }
}

async fn frozen_users(app: &App) -> Result<Vec<Warning>> {
    let query =
        Query { key: Some((FROZEN, String::new())), limit: MAX_OF_A_KIND, ..Query::default() };
    let warn = |user: User| {
        let text = message!(
            "The account {username} was frozen as stolen, and waits for an administrator to give it back.",
            username = user.username
        );
        about_user(&user, text)
    };
    Ok(app.store.page(query).await?.into_iter().map(warn).collect())
}

async fn newcomers(app: &App) -> Result<Option<Warning>> {
    let text = match waiting::count(app).await? {
        0 => return Ok(None),
        1 => message!("1 newcomer is waiting for approval."),
        count => message!("{count} newcomers are waiting for approval.", count),
    };
    Ok(Some(Warning { subject: "users", text, path: "/admin/newcomers".into() }))
}

pub(super) async fn gone_roles(app: &App) -> Result<Vec<Warning>> {
    let in_use = role_register::in_use(app).await?;
    let lines = in_use.iter().filter(|(_, gone)| !gone.waits_for_provider).map(|(line, _)| line);
    let warn = |line: &Line| Warning {
        subject: "roles",
        text: message!(
            "The role “{role}” has left the settings, so its grants and rules let nobody in. If that is a typo, correct it. Otherwise hand them to a present role (lanyard role restore {role} --to ROLE), or discard them.",
            role = line.name
        ),
        path: "/admin/roles".into(),
    };
    Ok(lines.take(MAX_OF_A_KIND).map(warn).collect())
}

pub(super) async fn discord_bot(app: &App) -> Result<Vec<Warning>> {
    let warn = |problem: problems::Problem| Warning {
        subject: "providers",
        text: message!("{what} {cure}", what = problem.what, cure = problem.cure),
        path: "/admin/discord".into(),
    };
    Ok(problems::all(app).await?.into_iter().map(warn).collect())
}

fn rests_on(role: &Role, provider: &ProviderSettings) -> bool {
    role.providers.contains(&provider.name)
        || role.filter.keys().any(|field| provider.attributes.contains_key(field))
}

/// Warns of roles with power that rest on something which is never checked again.
fn unchecked_power(app: &App, role_index: &RoleIndex) -> Vec<Warning> {
    let mut warnings = Vec::new();
    for role in role_index.club_roles().filter(|role| role.power != Power::None) {
        let name = &role.name;
        let path = format!("/admin/roles/{name}");
        for provider in app.settings.all_providers() {
            if provider.attributes_last.is_none() && rests_on(role, provider) {
                let text = message!(
                    "The role “{name}” has power, and rests on what {provider} said once, which never lapses. Set attributes_last = \"30d\" under [providers.{section}].",
                    name,
                    provider = provider.label,
                    section = provider.name
                );
                warnings.push(Warning { subject: "providers", text, path: path.clone() });
            }
        }
        if role.power == Power::Admin && role.filter.keys().eq(["email"]) {
            let text = message!(
                "The role “{name}” makes an administrator of anyone who once proved a matching address, even after they lose the mailbox. Grant it to named users instead.",
                name
            );
            warnings.push(Warning { subject: "roles", text, path });
        }
    }
    warnings
}

async fn reserved_usernames(app: &App, role_index: &RoleIndex) -> Result<Vec<Warning>> {
    let mut warnings = Vec::new();
    for name in app.settings.login.all_reserved_usernames() {
        let key = name.to_ascii_lowercase();
        if let Some(user) = app.store.find_one::<User>(USERNAME, &key).await?
            && !user.username_approved
            && !user.disabled
            && role_index.power(&user, app.now()) < Power::Admin
        {
            let text = message!(
                "A user has the reserved username “{username}”, so a site may take them for someone in charge. Rename them, or save the same name again to approve it.",
                username = user.username
            );
            warnings.push(about_user(&user, text));
        }
    }
    Ok(warnings)
}

async fn site_roles(app: &App, role_index: &RoleIndex) -> Result<Vec<Warning>> {
    let attributes = attributes::all(app).await?;
    let mut texts = Vec::new();
    for indexed in role_index.sites() {
        let of_site = site_warnings::about(&indexed.site, role_index, &attributes);
        texts.extend(of_site.into_iter().take(MAX_OF_A_SITE));
    }

    if texts.len() > MAX_OF_A_KIND {
        let more = texts.len() - MAX_OF_A_KIND;
        texts.truncate(MAX_OF_A_KIND);
        texts.push(message!(
            "{more} more warnings about site roles show once these are dealt with.",
            more
        ));
    }
    let warn = |text| Warning { subject: "roles", text, path: "/admin/clients".into() };
    Ok(texts.into_iter().map(warn).collect())
}

/// Returns the first hosts of the sites that are meant, as a list, and how many more there are.
/// Returns `None` if no site is meant.
fn list_hosts(role_index: &RoleIndex, is_meant: impl Fn(&Site) -> bool) -> Option<(String, usize)> {
    let sites = role_index.sites().map(|indexed| &indexed.site).filter(|site| is_meant(site));
    let hosts: Vec<&str> = sites.map(|site| site.host.as_str()).collect();
    if hosts.is_empty() {
        return None;
    }
    let shown = hosts.len().min(MAX_OF_A_KIND);
    Some((hosts[..shown].join(", "), hosts.len() - shown))
}

fn about_sites(text: Message) -> Warning {
    Warning { subject: "sites", text, path: "/admin/clients".into() }
}

fn ownerless_sites(role_index: &RoleIndex) -> Option<Warning> {
    let finding = match list_hosts(role_index, |site| site.owners.is_empty())? {
        (hosts, 0) => message!("Nobody owns {hosts}.", hosts),
        (hosts, more) => message!("Nobody owns {hosts} and {more} more.", hosts, more),
    };
    let advice = message!("Transfer each to someone who can look after it or delete it.");
    Some(about_sites(finding.then(advice)))
}

fn sites_with_all_groups(app: &App, role_index: &RoleIndex) -> Option<Warning> {
    let gets_all_groups =
        |site: &Site| !site.own_groups_only && app.settings.home.shares_cookie_with(&site.host);
    let finding = match list_hosts(role_index, gets_all_groups)? {
        (hosts, 0) => message!(
            "Behind a proxy, these sites get every member's site roles in Remote-Groups: {hosts}.",
            hosts
        ),
        (hosts, more) => message!(
            "Behind a proxy, these sites get every member's site roles in Remote-Groups: {hosts} and {more} more.",
            hosts,
            more
        ),
    };
    let advice = message!("Their owners can limit that under “Middleware and proxies”.");
    Some(about_sites(finding.then(advice)))
}
