//! What an admin should look at. The console's overview and `doctor` show the same list.

use serde::Serialize;
use utoipa::ToSchema;

use super::mail::MailStatus;
use crate::model::base::role_index::RoleIndex;
use crate::model::sign_in::provider::ProviderSettings;
use crate::model::sites::Site;
use crate::model::sites::role::{Power, Role};
use crate::model::sites::role_register::Line;
use crate::model::users::User;
use crate::service::base::role_index;
use crate::service::community::discord::problems;
use crate::service::sites::{role_register, site_warnings};
use crate::service::users::attributes;
use crate::service::{App, Result};
use crate::store::Query;
use crate::store::records::{FROZEN, USERNAME};

/// Of one kind, so that a member cannot bury the others.
const MAX_OF_A_KIND: usize = 20;

#[derive(Serialize, ToSchema)]
pub struct Warning {
    /// `mail`, `users`, `roles`, `providers` or `sites`.
    pub subject: &'static str,
    pub text: String,
    /// The console's page for it.
    pub path: String,
}

/// The most urgent first. It reads no more than a few users, so the overview stays quick.
pub(super) async fn all(app: &App, mail: &MailStatus) -> Result<Vec<Warning>> {
    let role_index = role_index::current(app).await?;
    let mut warnings = undelivered_mail(mail);
    warnings.extend(frozen_users(app).await?);
    warnings.extend(gone_roles(app).await?);
    warnings.extend(discord_bot(app).await?);
    warnings.extend(lasting_words(app, &role_index));
    warnings.extend(reserved_usernames(app, &role_index).await?);
    warnings.extend(site_roles(app, &role_index).await?);
    warnings.extend(sites(app, &role_index));
    Ok(warnings)
}

fn undelivered_mail(mail: &MailStatus) -> Vec<Warning> {
    let mails = |count: u64| if count == 1 { "1 mail".into() } else { format!("{count} mails") };
    let mut texts = Vec::new();
    if let Some(pause) = &mail.pause {
        texts.push(format!(
            "Mail is paused, with {} waiting. {}",
            mails(mail.waiting),
            pause.reason
        ));
    }
    if mail.failed > 0 {
        texts.push(format!(
            "{} could not be sent. See why on the console's Mail page (lanyard mail failed).",
            mails(mail.failed)
        ));
    }
    if mail.held_back > 0 {
        texts.push(format!(
            "Invitations wait because mails_per_day is reached: {}. They go on once there is room.",
            mails(mail.held_back)
        ));
    }
    let warn = |text| Warning { subject: "mail", text, path: "/admin/mail".into() };
    texts.into_iter().map(warn).collect()
}

fn about_user(user: &User, text: String) -> Warning {
    Warning { subject: "users", text, path: format!("/admin/users/{}", user.id) }
}

async fn frozen_users(app: &App) -> Result<Vec<Warning>> {
    let query =
        Query { key: Some((FROZEN, String::new())), limit: MAX_OF_A_KIND, ..Query::default() };
    let warn = |user: User| {
        let text = format!(
            "The account {} was frozen as stolen, and waits for an administrator to give it back.",
            user.username
        );
        about_user(&user, text)
    };
    Ok(app.store.page(query).await?.into_iter().map(warn).collect())
}

async fn gone_roles(app: &App) -> Result<Vec<Warning>> {
    let in_use = role_register::in_use(app).await?;
    let lines = in_use.iter().filter(|(_, gone)| !gone.waits_for_provider).map(|(line, _)| line);
    let warn = |line: &Line| Warning {
        subject: "roles",
        text: format!(
            "The role “{0}” has left the settings, so its grants and rules let nobody in. If that is a typo, correct it. Otherwise hand them to a present role (lanyard role restore {0} --to ROLE), or discard them.",
            line.name
        ),
        path: "/admin/roles".into(),
    };
    Ok(lines.take(MAX_OF_A_KIND).map(warn).collect())
}

async fn discord_bot(app: &App) -> Result<Vec<Warning>> {
    let warn = |problem: problems::Problem| Warning {
        subject: "providers",
        text: format!("{} {}", problem.what, problem.cure),
        path: "/admin/discord".into(),
    };
    Ok(problems::all(app).await?.into_iter().map(warn).collect())
}

fn rests_on(role: &Role, provider: &ProviderSettings) -> bool {
    role.providers.contains(&provider.name)
        || role.filter.keys().any(|field| provider.attributes.contains_key(field))
}

/// Roles with power that rest on something which is never checked again.
fn lasting_words(app: &App, role_index: &RoleIndex) -> Vec<Warning> {
    let mut warnings = Vec::new();
    for role in role_index.club_roles().filter(|role| role.power != Power::None) {
        let name = &role.name;
        let path = format!("/admin/roles/{name}");
        for provider in app.settings.all_providers() {
            if provider.attributes_last.is_none() && rests_on(role, provider) {
                let text = format!(
                    "The role “{name}” has power, and rests on what {} said once, which never lapses. Set attributes_last = \"30d\" under [providers.{}].",
                    provider.label, provider.name
                );
                warnings.push(Warning { subject: "providers", text, path: path.clone() });
            }
        }
        if role.power == Power::Admin && role.filter.keys().eq(["email"]) {
            let text = format!(
                "The role “{name}” makes an administrator of anyone who once proved a matching address, even after they lose the mailbox. Grant it to named users instead."
            );
            warnings.push(Warning { subject: "roles", text, path });
        }
    }
    warnings
}

async fn reserved_usernames(app: &App, role_index: &RoleIndex) -> Result<Vec<Warning>> {
    let mut warnings = Vec::new();
    for name in app.settings.login.all_reserved_usernames() {
        if let Some(user) = app.store.find_one::<User>(USERNAME, &name.to_ascii_lowercase()).await?
            && !user.username_approved
            && !user.disabled
            && role_index.power(&user, app.now()) < Power::Admin
        {
            let text = format!(
                "A user has the reserved username “{}”, so a site may take them for someone in charge. Rename them, or save the same name again to approve it.",
                user.username
            );
            warnings.push(about_user(&user, text));
        }
    }
    Ok(warnings)
}

async fn site_roles(app: &App, role_index: &RoleIndex) -> Result<Vec<Warning>> {
    let attributes = attributes::all(app).await?;
    let of_each = role_index.sites().flat_map(|entry| {
        site_warnings::about(&entry.site, role_index, &attributes)
            .into_iter()
            .take(MAX_OF_A_KIND / 4)
    });
    let mut texts: Vec<String> = of_each.collect();
    if texts.len() > MAX_OF_A_KIND {
        let more = texts.split_off(MAX_OF_A_KIND).len();
        texts
            .push(format!("{more} more warnings about site roles show once these are dealt with."));
    }
    let warn = |text| Warning { subject: "roles", text, path: "/admin/clients".into() };
    Ok(texts.into_iter().map(warn).collect())
}

fn sites(app: &App, role_index: &RoleIndex) -> Vec<Warning> {
    let hosts = |is_meant: &dyn Fn(&Site) -> bool| {
        let sites = role_index.sites().map(|entry| &entry.site).filter(|site| is_meant(site));
        let hosts: Vec<&str> = sites.map(|site| site.host.as_str()).collect();
        match hosts.len() {
            0 => None,
            1..=MAX_OF_A_KIND => Some(hosts.join(", ")),
            all => Some(format!(
                "{} and {} more",
                hosts[..MAX_OF_A_KIND].join(", "),
                all - MAX_OF_A_KIND
            )),
        }
    };
    let ownerless = hosts(&|site| site.owners.is_empty()).map(|hosts| {
        format!("Nobody owns {hosts}. Transfer each to someone who can look after it or delete it.")
    });
    let is_wide =
        |site: &Site| !site.own_groups_only && app.settings.home.shares_cookie_with(&site.host);
    let wide = hosts(&is_wide).map(|hosts| {
        format!(
            "Behind a proxy, these sites get every member's site roles in Remote-Groups: {hosts}. Their owners can limit that under “Middleware and proxies”."
        )
    });
    let warn = |text| Warning { subject: "sites", text, path: "/admin/clients".into() };
    ownerless.into_iter().chain(wide).map(warn).collect()
}
