use askama::Template;

use crate::model::sites::Site;
use crate::service::base::role_index;
use crate::service::sites::oidc_settings::{self, Draft};
use crate::service::sites::registry;
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::request::SignedIn;

#[derive(Template)]
#[template(path = "sites/oidc_settings.html")]
struct SettingsPage<'a> {
    page: Page<'a>,
    site: Site,
    values: Vec<(&'static str, String)>,
}

pub fn draft(form: &Form) -> Draft {
    let get = |name| form.get(name).to_owned();
    Draft {
        redirect_uris: get("redirect_uris"),
        post_logout_redirect_uris: get("post_logout_redirect_uris"),
        backchannel_logout_uri: get("backchannel_logout_uri"),
        public: form.is_on("public"),
        required_roles: get("required_roles"),
    }
}

pub async fn show(visit: SignedIn, mut form: Form) -> Reply {
    let (app, site) =
        (visit.app(), registry::get(visit.app(), &visit.actor, &visit.site_id()).await?);
    if !form.is_unsaved() {
        let (role_index, oidc) = (role_index::current(app).await?, &site.oidc);
        // The placeholder is no role's name, so saving it unchanged is refused, and does not open the app to all.
        let names: Vec<&str> = oidc
            .required_roles
            .iter()
            .map(|id| role_index.role(id).map_or("(deleted)", |role| &role.name))
            .collect();
        form.set("redirect_uris", &oidc.redirect_uris.join("\n"));
        form.set("post_logout_redirect_uris", &oidc.post_logout_redirect_uris.join("\n"));
        form.set(
            "backchannel_logout_uri",
            oidc.backchannel_logout_uri.as_deref().unwrap_or_default(),
        );
        form.set("public", &oidc.public.to_string());
        form.set("required_roles", &names.join(", "));
    }
    let url = |path| app.settings.home.url(path);
    let values = vec![
        ("Issuer", url("")),
        ("Discovery URL", url("/.well-known/openid-configuration")),
        ("Client ID", site.id.to_string()),
        ("Scopes", "openid profile email groups".into()),
        ("Authorization URL", url("/oauth/authorize")),
        ("Token URL", url("/oauth/token")),
        ("Userinfo URL", url("/oauth/userinfo")),
        ("Logout URL", url("/oauth/logout")),
    ];
    visit.show(&form, |page| SettingsPage { page, site, values })
}

pub async fn save(visit: SignedIn, form: Form) -> Reply {
    match oidc_settings::save(visit.app(), &visit.actor, &visit.site_id(), &draft(&form)).await {
        Ok(()) => visit.done(Note::Saved, visit.request.path()),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}
