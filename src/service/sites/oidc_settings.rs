//! A site's OpenID Connect settings, as its owners edit them.

use super::registry;
use crate::model::base::audit_action::Action;
use crate::model::base::role_index::RoleIndex;
use crate::model::id::{RoleId, SiteId};
use crate::model::message::{Message, message};
use crate::model::oidc::{Registration, redirect_uri};
use crate::model::problems::Problems;
use crate::model::sites::Site;
use crate::providers::callback::{self, UrlFault};
use crate::service::base::{audit, role_index};
use crate::service::{Actor, App, Result};

/// Names beyond this many are ignored.
const MAX_REQUIRED_ROLES: usize = 20;

const MAX_LOGOUT_URI_LEN: usize = 500;

/// The settings as they were typed. Lists are separated by white space.
#[derive(Default)]
pub struct Draft {
    pub redirect_uris: String,
    pub post_logout_redirect_uris: String,
    pub backchannel_logout_uri: String,
    pub public: bool,
    pub required_roles: String,
}

impl Draft {
    /// Puts the settings into the site, which must not be stored if there are problems.
    pub(super) fn apply(&self, site: &mut Site, role_index: &RoleIndex, problems: &mut Problems) {
        let mut uri_list = |field, typed| {
            problems.check(field, redirect_uri::checked_list(typed)).unwrap_or_default()
        };
        let redirect_uris = uri_list("redirect_uris", &self.redirect_uris);
        let post_logout_redirect_uris =
            uri_list("post_logout_redirect_uris", &self.post_logout_redirect_uris);

        let required_roles = self.required_role_ids(site, role_index);
        let required_roles = problems.check("required_roles", required_roles).unwrap_or_default();

        // The admin trusted the site as it was.
        let is_as_trusted =
            site.oidc.redirect_uris == redirect_uris && site.oidc.public == self.public;
        let logout_uri = self.backchannel_logout_uri.trim();
        site.oidc = Registration {
            redirect_uris,
            post_logout_redirect_uris,
            backchannel_logout_uri: (!logout_uri.is_empty()).then(|| logout_uri.to_owned()),
            public: self.public,
            required_roles,
            trusted: site.oidc.trusted && is_as_trusted,
        };

        // This comes last, since it depends on the new redirect URIs.
        problems.check("backchannel_logout_uri", check_logout_uri(site));
    }

    fn required_role_ids(
        &self,
        site: &Site,
        role_index: &RoleIndex,
    ) -> std::result::Result<Vec<RoleId>, Message> {
        let names = self.required_roles.split([',', ' ']).filter(|name| !name.is_empty());
        let mut ids = Vec::new();
        for name in names.take(MAX_REQUIRED_ROLES) {
            let mut usable = role_index.club_roles().chain(&site.roles);
            let Some(role) = usable.find(|role| role.name.eq_ignore_ascii_case(name)) else {
                return Err(message!(
                    "“{name}” is neither a club role nor one of this site's.",
                    name = format!("{name:.64}")
                ));
            };
            ids.push(role.id.clone());
        }
        Ok(ids)
    }
}

fn check_logout_uri(site: &Site) -> std::result::Result<(), Message> {
    let Some(uri) = &site.oidc.backchannel_logout_uri else { return Ok(()) };
    let url = callback::checked_url(uri).map_err(|fault| match fault {
        UrlFault::NotHttps => message!("This must be an https address."),
        UrlFault::HasPasswordOrFragment => message!("This must have no password and no #fragment."),
    })?;

    let is_on_site = site.has_host(url.host_str().unwrap_or_default());
    if url.as_str().len() > MAX_LOGOUT_URI_LEN || !is_on_site {
        return Err(message!(
            "This must be on the site's host or that of a redirect URI, and have up to {max} characters.",
            max = MAX_LOGOUT_URI_LEN
        ));
    }
    Ok(())
}

pub async fn save(app: &App, actor: &Actor, id: &SiteId, draft: &Draft) -> Result<()> {
    let role_index = role_index::current(app).await?;
    let apply = |site: &mut Site| {
        let mut problems = Problems::default();
        draft.apply(site, &role_index, &mut problems);
        site.set_up_by = Some(actor.user.id.clone());
        Ok(problems.into_result()?)
    };
    let site = registry::modify(app, actor, id, apply).await?;

    let detail = format!("{}: {}", site.host, serde_json::json!(site.oidc));
    audit::own(app, actor, Action::SiteChanged, &detail).await;
    Ok(())
}
