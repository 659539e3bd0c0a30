//! The list of a member's sites, the form that registers one, and each site's own page.

use actix_web::HttpResponse;
use askama::Template;

use serde_json::json;

use super::json_site::JsonSite;
use super::oidc_settings::{self, OidcForm};
use super::role_editor::{Editor, EditorButtons, Pressed};
use super::role_fields::RoleFields;
use super::tile::TileForm;
use crate::model::message::Message;
use crate::model::sites::Site;
use crate::model::sites::role::Power;
use crate::model::switch::Switch;
use crate::model::time::Timestamp;
use crate::model::users::User;
use crate::service::Result;
use crate::service::sites::registry::{self, Details, Groups};
use crate::service::sites::secrets::{self, Secrets};
use crate::service::sites::tile::TileDraft;
use crate::service::sites::{last_sign_in, owners, site_warnings};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::request::SignedIn;
use crate::web::base::typed_form::typed_form;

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
    page: Page<'a>,
    occasion: Occasion,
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
    warnings: Vec<Message>,
    last_sign_in: Option<Timestamp>,
    env: String,
}

/// Why a secret is being shown.
#[derive(Clone, Copy)]
enum Occasion {
    Registered,
    Rotated,
}

typed_form! {
    struct DetailsForm {
        subdomain: String,
        description: String,
    }
}

pub async fn list(visit: SignedIn, form: Form) -> Reply {
    let sites = registry::owned(visit.app(), &visit.actor).await?;
    let may_register = visit.actor.full_power >= Power::Member;
    visit.show(&form, |page| ListPage { page, sites, may_register })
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
    visit.actor.require(Power::Member)?;
    if let Some(json) = form.json::<JsonSite>()? {
        return register_from_json(&visit, &json).await;
    }

    let mut editor = Editor::read(&visit, &form).await?;
    match edit_or_register(&visit, &form, &mut editor).await {
        Ok(Some((site, secrets))) => {
            return show_secrets(&visit, site, secrets, Occasion::Registered).await;
        }
        Ok(None) => {}
        Err(error) => form = form.rejected(error)?,
    }
    visit.show(&form, |page| RegisterPage { page, editor })
}

async fn register_from_json(visit: &SignedIn, json: &JsonSite) -> Reply {
    let app = visit.app();
    let tile = json.tile();
    let roles = json.role_drafts();
    let oidc = json.oidc_draft();
    let (site, secrets) =
        registry::register(app, &visit.actor, json.details(), &tile, &roles, &oidc, json.groups())
            .await?;
    show_secrets(visit, site, secrets, Occasion::Registered).await
}

/// Returns the new site, or `None` if one of the role editor's buttons was pressed.
async fn edit_or_register(
    visit: &SignedIn,
    form: &Form,
    editor: &mut Editor,
) -> Result<Option<(Site, Secrets)>> {
    if editor.act(visit, form).await? == Pressed::EditorButton {
        return Ok(None);
    }

    let app = visit.app();
    let DetailsForm { subdomain, description } = form.read();
    let details = Details { subdomain: &subdomain, description: &description };
    let TileForm { name, .. } = form.read();
    let tile = TileDraft { name, ..TileDraft::default() };
    let oidc = oidc_settings::draft(form);
    let registered =
        registry::register(app, &visit.actor, details, &tile, &editor.drafts, &oidc, Groups::Own)
            .await?;
    Ok(Some(registered))
}

/// This is the only reply that ever holds a site's secrets.
async fn show_secrets(visit: &SignedIn, site: Site, secrets: Secrets, occasion: Occasion) -> Reply {
    let env = secrets::env_file(visit.app(), &site, &secrets).await?;
    if visit.wants_json() {
        let mut response = match occasion {
            Occasion::Registered => HttpResponse::Created(),
            Occasion::Rotated => HttpResponse::Ok(),
        };
        return Ok(response.json(json!({
            "client_id": site.id,
            "client_secret": secrets.client_secret,
            "hmac_key": secrets.hmac_key,
            "env": env,
            "warnings": site.loose_pattern_warnings(),
        })));
    }

    visit.shows_secret(format!("/client/{}", site.id));
    visit.show(&Form::default(), |page| SecretPage { page, occasion, site, env })
}

pub async fn show(visit: SignedIn, mut form: Form) -> Reply {
    let app = visit.app();
    let site = registry::get(app, &visit.actor, &visit.site_id()).await?;

    // Drop the query, so that a link cannot put its own values into the forms.
    if !form.is_unsaved() {
        form = Form::default();
    }
    form.default_to(DetailsForm::subdomain, &site.host);
    form.default_to(DetailsForm::description, &site.description);

    let owners = owners::owners(app, &site).await?;
    let env = secrets::env_file(app, &site, &Secrets::default()).await?;
    let may_leave = !owners::must_stay(&visit.actor, &site);
    let warnings = site_warnings::of(app, &site).await?;
    let last_sign_in = last_sign_in::of(app, &site).await?;
    visit.show(&form, |page| SitePage {
        page,
        site,
        owners,
        may_leave,
        warnings,
        last_sign_in,
        env,
    })
}

/// Goes back to the site's page, with the note or with what was wrong.
async fn back(visit: SignedIn, form: Form, outcome: Result<()>, note: Note) -> Reply {
    match outcome {
        Ok(()) => visit.done(note, format!("/client/{}", visit.site_id())),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

pub async fn edit(visit: SignedIn, form: Form) -> Reply {
    let DetailsForm { subdomain, description } = form.read();
    let details = Details { subdomain: &subdomain, description: &description };
    let outcome = registry::edit(visit.app(), &visit.actor, &visit.site_id(), details).await;
    back(visit, form, outcome, Note::Saved).await
}

typed_form! {
    struct SecondStepForm {
        required: bool,
    }
}

pub async fn require_second_step(visit: SignedIn, form: Form) -> Reply {
    let SecondStepForm { required } = form.read();
    let required = Switch::on_if(required);
    let outcome =
        registry::require_second_step(visit.app(), &visit.actor, &visit.site_id(), required).await;
    back(visit, form, outcome, Note::Saved).await
}

pub async fn rotate_secret(visit: SignedIn) -> Reply {
    let (site, secret) =
        secrets::rotate_secret(visit.app(), &visit.actor, &visit.site_id()).await?;
    let secrets = Secrets { client_secret: Some(secret), ..Secrets::default() };
    show_secrets(&visit, site, secrets, Occasion::Rotated).await
}

pub async fn rotate_hmac_key(visit: SignedIn) -> Reply {
    let (site, key) = secrets::rotate_key(visit.app(), &visit.actor, &visit.site_id()).await?;
    let secrets = Secrets { hmac_key: Some(key), ..Secrets::default() };
    show_secrets(&visit, site, secrets, Occasion::Rotated).await
}

typed_form! {
    struct OwnerForm {
        owner: String,
    }
}

pub async fn add_owner(visit: SignedIn, form: Form) -> Reply {
    let OwnerForm { owner } = form.read();
    let outcome = owners::add(visit.app(), &visit.actor, &visit.site_id(), &owner).await;
    back(visit, form, outcome, Note::Saved).await
}

pub async fn remove_owner(visit: SignedIn, form: Form) -> Reply {
    let owner_id = visit.user_id();
    let outcome = owners::remove(visit.app(), &visit.actor, &visit.site_id(), &owner_id).await;

    // An owner who has just left can no longer open the site's page.
    if outcome.is_ok() && owner_id == visit.actor.user.id {
        return visit.done(Note::Removed, "/client");
    }
    back(visit, form, outcome, Note::Removed).await
}

pub async fn delete(visit: SignedIn) -> Reply {
    registry::delete(visit.app(), &visit.actor, &visit.site_id()).await?;
    visit.done(Note::Removed, "/client")
}
