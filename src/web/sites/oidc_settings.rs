//! The page where a site's owners set it up for OpenID Connect.

use askama::Template;

use crate::model::message::{Message, message};
use crate::model::sites::Site;
use crate::service::base::role_index;
use crate::service::sites::oidc_settings::{self, Draft};
use crate::service::sites::registry;
use crate::service::{App, Result};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::request::SignedIn;
use crate::web::base::typed_form::typed_form;

#[derive(Template)]
#[template(path = "sites/oidc_settings.html")]
struct SettingsPage<'a> {
    page: Page<'a>,
    site: Site,
    values: Vec<(Message, String)>,
}

typed_form! {
    pub struct OidcForm {
        redirect_uris: String,
        post_logout_redirect_uris: String,
        backchannel_logout_uri: String,
        public: bool,
        required_roles: String,
    }
}

pub fn draft(form: &Form) -> Draft {
    let OidcForm {
        redirect_uris,
        post_logout_redirect_uris,
        backchannel_logout_uri,
        public,
        required_roles,
    } = form.read();
    Draft {
        redirect_uris,
        post_logout_redirect_uris,
        backchannel_logout_uri,
        public,
        required_roles,
    }
}

pub async fn show(visit: SignedIn, mut form: Form) -> Reply {
    let app = visit.app();
    let site = registry::get(app, &visit.actor, &visit.site_id()).await?;
    if !form.is_unsaved() {
        fill_in_stored(app, &site, &mut form).await?;
    }

    let values = values_to_paste(app, &site);
    visit.show(&form, |page| SettingsPage { page, site, values })
}

async fn fill_in_stored(app: &App, site: &Site, form: &mut Form) -> Result<()> {
    let oidc = &site.oidc;
    let role_index = role_index::current(app).await?;

    let mut role_names = Vec::new();
    for id in &oidc.required_roles {
        match role_index.role(id) {
            Some(role) => role_names.push(role.name.clone()),
            // No role can have this name, so the form is refused until the owner replaces it.
            // Leaving it out could open the site to everyone.
            None => role_names.push(message!("(deleted)").to_string()),
        }
    }

    let backchannel_logout_uri = oidc.backchannel_logout_uri.as_deref().unwrap_or_default();
    form.set(OidcForm::redirect_uris, &oidc.redirect_uris.join("\n"));
    form.set(OidcForm::post_logout_redirect_uris, &oidc.post_logout_redirect_uris.join("\n"));
    form.set(OidcForm::backchannel_logout_uri, backchannel_logout_uri);
    form.set(OidcForm::public, &oidc.public.to_string());
    form.set(OidcForm::required_roles, &role_names.join(", "));
    Ok(())
}

/// Returns what the owner copies into the site's own settings, each value with its label.
fn values_to_paste(app: &App, site: &Site) -> Vec<(Message, String)> {
    let home = &app.settings.home;
    vec![
        (message!("Issuer"), home.url("")),
        (message!("Discovery URL"), home.url("/.well-known/openid-configuration")),
        (message!("Client ID"), site.id.to_string()),
        (message!("Scopes"), "openid profile email groups".to_owned()),
        (message!("Authorization URL"), home.url("/oauth/authorize")),
        (message!("Token URL"), home.url("/oauth/token")),
        (message!("Userinfo URL"), home.url("/oauth/userinfo")),
        (message!("Logout URL"), home.url("/oauth/logout")),
    ]
}

pub async fn save(visit: SignedIn, form: Form) -> Reply {
    match oidc_settings::save(visit.app(), &visit.actor, &visit.site_id(), &draft(&form)).await {
        Ok(()) => visit.done(Note::Saved, visit.request.path()),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}
