//! A client's OpenID Connect settings.

use super::registry;
use crate::model::base::audit_action::Action;
use crate::model::base::role_index::RoleIndex;
use crate::model::id::SiteId;
use crate::model::message::message;
use crate::model::oidc::{Registration, redirect_uri};
use crate::model::problems::Problems;
use crate::model::sites::Site;
use crate::providers::callback;
use crate::service::base::{audit, role_index};
use crate::service::{Actor, App, Result};

/// As typed. Lists are separated by white space.
#[derive(Default)]
pub struct Draft {
    pub redirect_uris: String,
    pub post_logout_redirect_uris: String,
    pub backchannel_logout_uri: String,
    pub public: bool,
    pub required_roles: String,
}

impl Draft {
    pub(in crate::service) fn apply(
        &self,
        site: &mut Site,
        role_index: &RoleIndex,
        problems: &mut Problems,
    ) {
        let mut list = |field, typed| {
            problems.check(field, redirect_uri::checked_list(typed)).unwrap_or_default()
        };
        let (redirect_uris, post_logout_redirect_uris) = (
            list("redirect_uris", &self.redirect_uris),
            list("post_logout_redirect_uris", &self.post_logout_redirect_uris),
        );
        let role_id = |name: &str| {
            let role = role_index
                .club_roles()
                .chain(&site.roles)
                .find(|role| role.name.eq_ignore_ascii_case(name));
            role.map(|role| role.id.clone()).ok_or_else(|| {
                format!("“{name:.64}” is neither a universal role nor one of this site's.")
            })
        };
        let required_roles = self
            .required_roles
            .split([',', ' '])
            .filter(|name| !name.is_empty())
            .take(20)
            .map(role_id)
            .collect();
        let oidc = Registration {
            // The admin trusted the app as it was.
            trusted: site.oidc.trusted
                && site.oidc.redirect_uris == redirect_uris
                && site.oidc.public == self.public,
            required_roles: problems.check("required_roles", required_roles).unwrap_or_default(),
            backchannel_logout_uri: Some(self.backchannel_logout_uri.trim().to_owned())
                .filter(|uri| !uri.is_empty()),
            public: self.public,
            redirect_uris,
            post_logout_redirect_uris,
        };
        site.oidc = oidc;
        match site.oidc.backchannel_logout_uri.as_deref().map(callback::checked_url) {
            Some(Err(cause)) => {
                problems.add("backchannel_logout_uri", message!("This {cause}.", cause))
            }
            Some(Ok(url))
                if url.as_str().len() > 500
                    || !site.has_host(url.host_str().unwrap_or_default()) =>
            {
                problems.add("backchannel_logout_uri", message!("This must be on the site's host or that of a redirect URI, and have up to 500 characters."));
            }
            _ => {}
        }
    }
}

pub async fn save(app: &App, actor: &Actor, id: &SiteId, draft: &Draft) -> Result<()> {
    let role_index = role_index::current(app).await?;
    let apply = |site: &mut Site| {
        let mut problems = Problems::default();
        draft.apply(site, &role_index, &mut problems);
        site.set_up_by = Some(actor.user.id.clone());
        Ok(problems.finish(Some(()))?)
    };
    let site = registry::modify(app, actor, id, apply).await?;
    audit::own(
        app,
        actor,
        Action::SiteChanged,
        &format!("{}: {}", site.host, serde_json::json!(site.oidc)),
    )
    .await;
    Ok(())
}
