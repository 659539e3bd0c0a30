//! Registering and managing sites.

use actix_web::HttpResponse;
use askama::Template;
use serde::Deserialize;
use serde_json::json;

use super::oidc_settings;
use super::role_editor::{Editor, JsonRole};
use crate::model::sites::Site;
use crate::model::sites::role::{Power, RoleDraft};
use crate::model::switch::Switch;
use crate::model::users::User;
use crate::service::Result;
use crate::service::sites::oidc_settings::Draft;
use crate::service::sites::registry::{self, Details, Groups};
use crate::service::sites::secrets::{self, Secrets};
use crate::service::sites::{owners, site_warnings};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::request::SignedIn;

#[derive(Template)]
#[template(path = "sites/list.html")]
struct ListPage<'a> {
    page: Page<'a>,
    sites: Vec<Site>,
    may_register: bool,
}

#[derive(Template)]
#[template(path = "sites/register.html")]
struct RegisterPage<'a> {
    page: Page<'a>,
    editor: Editor,
}

#[derive(Template)]
#[template(path = "sites/secret.html")]
struct SecretPage<'a> {
    is_new: bool,
    page: Page<'a>,
    site: Site,
    env: String,
}

#[derive(Template)]
#[template(path = "sites/show.html")]
struct SitePage<'a> {
    page: Page<'a>,
    site: Site,
    owners: Vec<User>,
    may_leave: bool,
    warnings: Vec<String>,
    env: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct JsonSite {
    #[serde(default)]
    subdomain: String,
    #[serde(default)]
    redirect_uris: Vec<String>,
    #[serde(default)]
    post_logout_redirect_uris: Vec<String>,
    #[serde(default)]
    backchannel_logout_uri: String,
    #[serde(default)]
    public: bool,
    #[serde(default)]
    required_roles: Vec<String>,
    #[serde(default)]
    description: String,
    #[serde(default)]
    roles: Vec<JsonRole>,
    /// Off unless asked for, since programs that register sites may count on getting every role.
    #[serde(default)]
    own_groups_only: bool,
}

fn details(form: &Form) -> Details<'_> {
    Details { subdomain: form.get("subdomain"), description: form.get("description") }
}

pub async fn list(visit: SignedIn, form: Form) -> Reply {
    let sites = registry::owned(visit.app(), &visit.actor).await?;
    visit.show(&form, |page| ListPage {
        page,
        sites,
        may_register: visit.actor.full_power >= Power::Member,
    })
}

pub async fn ask_register(visit: SignedIn, form: Form) -> Reply {
    visit.actor.require(Power::Member)?;
    let editor = match Editor::kept(&visit, &form).await? {
        Some(typed) => typed,
        None => Editor::new(&visit, Vec::new()).await?,
    };
    visit.show(&form, |page| RegisterPage { page, editor })
}

pub async fn register(visit: SignedIn, mut form: Form) -> Reply {
    let (app, actor) = (visit.app(), &visit.actor);
    actor.require(Power::Member)?;
    if let Some(json) = form.json::<JsonSite>()? {
        let drafts: Vec<RoleDraft> = json.roles.into_iter().map(Into::into).collect();
        let details = Details { subdomain: &json.subdomain, description: &json.description };
        let oidc = Draft {
            redirect_uris: json.redirect_uris.join("\n"),
            post_logout_redirect_uris: json.post_logout_redirect_uris.join("\n"),
            backchannel_logout_uri: json.backchannel_logout_uri,
            public: json.public,
            required_roles: json.required_roles.join(","),
        };
        let groups = if json.own_groups_only { Groups::Own } else { Groups::All };
        return show_secret(
            &visit,
            registry::register(app, actor, details, &drafts, &oidc, groups).await?,
            true,
        )
        .await;
    }
    let mut editor = Editor::read(&visit, &form).await?;
    let outcome = match editor.act(&visit, &form).await {
        Ok(false) => registry::register(
            app,
            actor,
            details(&form),
            &editor.drafts,
            &oidc_settings::draft(&form),
            Groups::Own,
        )
        .await
        .map(Some),
        other => other.map(|_| None),
    };
    match outcome {
        Ok(Some(created)) => return show_secret(&visit, created, true).await,
        Ok(None) => {}
        Err(error) => form = form.rejected(error)?,
    }
    visit.show(&form, |page| RegisterPage { page, editor })
}

/// The only reply that ever holds the secret.
async fn show_secret(visit: &SignedIn, (site, secrets): (Site, Secrets), is_new: bool) -> Reply {
    let env = secrets::env_file(visit.app(), &site, &secrets).await?;
    if visit.wants_json() {
        let mut response = if is_new { HttpResponse::Created() } else { HttpResponse::Ok() };
        return Ok(
            response.json(json!({"client_id": site.id, "client_secret": secrets.client_secret, "hmac_key": secrets.hmac_key, "env": env}))
        );
    }
    visit.shows_secret(format!("/client/{}", site.id));
    visit.show(&Form::default(), |page| SecretPage { page, site, env, is_new })
}

pub async fn show(visit: SignedIn, mut form: Form) -> Reply {
    let app = visit.app();
    let site = registry::get(app, &visit.actor, &visit.site_id()).await?;
    if !form.is_unsaved() {
        form = Form::default();
    }
    form.default_to("subdomain", &site.host);
    form.default_to("description", &site.description);
    let (owners, env) = (
        owners::owners(app, &site).await?,
        secrets::env_file(app, &site, &Secrets::default()).await?,
    );
    let may_leave = !owners::must_stay(&visit.actor, &site);
    let warnings = site_warnings::of(app, &site).await?;
    visit.show(&form, |page| SitePage { page, site, owners, may_leave, warnings, env })
}

/// Back to the site's page, with the note or with what was wrong.
async fn back(visit: SignedIn, form: Form, outcome: Result<()>, note: Note) -> Reply {
    match outcome {
        Ok(()) => visit.done(note, format!("/client/{}", visit.site_id())),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

pub async fn edit(visit: SignedIn, form: Form) -> Reply {
    let outcome = registry::edit(visit.app(), &visit.actor, &visit.site_id(), details(&form)).await;
    back(visit, form, outcome, Note::Saved).await
}

pub async fn require_second_step(visit: SignedIn, form: Form) -> Reply {
    let outcome = registry::require_second_step(
        visit.app(),
        &visit.actor,
        &visit.site_id(),
        Switch::on_if(form.is_on("required")),
    )
    .await;
    back(visit, form, outcome, Note::Saved).await
}

pub async fn rotate_secret(visit: SignedIn) -> Reply {
    let (site, secret) =
        secrets::rotate_secret(visit.app(), &visit.actor, &visit.site_id()).await?;
    show_secret(
        &visit,
        (site, Secrets { client_secret: Some(secret), ..Secrets::default() }),
        false,
    )
    .await
}

pub async fn rotate_hmac_key(visit: SignedIn) -> Reply {
    let (site, key) = secrets::rotate_key(visit.app(), &visit.actor, &visit.site_id()).await?;
    show_secret(&visit, (site, Secrets { hmac_key: Some(key), ..Secrets::default() }), false).await
}

pub async fn add_owner(visit: SignedIn, form: Form) -> Reply {
    let outcome = owners::add(visit.app(), &visit.actor, &visit.site_id(), form.get("owner")).await;
    back(visit, form, outcome, Note::Saved).await
}

pub async fn remove_owner(visit: SignedIn, form: Form) -> Reply {
    let outcome =
        owners::remove(visit.app(), &visit.actor, &visit.site_id(), &visit.user_id()).await;
    if outcome.is_ok() && visit.user_id() == visit.actor.user.id {
        return visit.done(Note::Removed, "/client");
    }
    back(visit, form, outcome, Note::Removed).await
}

pub async fn delete(visit: SignedIn) -> Reply {
    registry::delete(visit.app(), &visit.actor, &visit.site_id()).await?;
    visit.done(Note::Removed, "/client")
}
