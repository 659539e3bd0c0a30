//! `/client/{client}/tile`: how a site appears on the home page.

use actix_web::web::Payload;
use askama::Template;

use crate::model::sites::Site;
use crate::service::sites::registry;
use crate::service::sites::tile::{self, TileDraft};
use crate::web::Reply;
use crate::web::base::error::WebError;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::pictures;
use crate::web::base::request::SignedIn;
use crate::web::base::typed_form::typed_form;

#[derive(Template)]
#[template(path = "sites/tile.html")]
struct TilePage<'a> {
    page: Page<'a>,
    site: Site,
}

/// A page of its own, since an upload would lose what was typed into the other form.
#[derive(Template)]
#[template(path = "sites/icon.html")]
struct IconPage<'a> {
    page: Page<'a>,
    site: Site,
}

typed_form! {
    /// The page that registers a site has only the name.
    pub struct TileForm {
        name: Option<String>,
        description: Option<String>,
        start_url: Option<String>,
        hidden: bool,
    }
}

pub async fn show(visit: SignedIn, mut form: Form) -> Reply {
    let site = registry::get(visit.app(), &visit.actor, &visit.site_id()).await?;

    // Drop the query, so that a link cannot put its own values into the form.
    if !form.is_unsaved() {
        form = Form::default();
    }
    // A browser sends nothing for a box that is not ticked, so the name tells if the form was sent.
    if !form.has(TileForm::name) {
        form.set(TileForm::hidden, &site.hidden_by_owner.to_string());
    }
    form.default_to(TileForm::name, &site.name);
    form.default_to(TileForm::description, &site.description);
    form.default_to(TileForm::start_url, site.start_url.as_ref().map_or("", |url| url.as_str()));
    visit.show(&form, |page| TilePage { page, site })
}

fn back(visit: &SignedIn, note: Note) -> Reply {
    visit.done(note, format!("/client/{}/tile", visit.site_id()))
}

pub async fn save(visit: SignedIn, form: Form) -> Reply {
    let TileForm { name, description, start_url, hidden } = form.read();
    let draft = TileDraft { name, description, start_url, hidden_by_owner: Some(hidden) };
    match tile::save(visit.app(), &visit.actor, &visit.site_id(), &draft).await {
        Ok(()) => back(&visit, Note::Saved),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

pub async fn ask_icon(visit: SignedIn, form: Form) -> Reply {
    let site = registry::get(visit.app(), &visit.actor, &visit.site_id()).await?;
    visit.show(&form, |page| IconPage { page, site })
}

pub async fn upload_icon(visit: SignedIn, payload: Payload) -> Reply {
    match receive_and_set(&visit, payload).await {
        Ok(()) => back(&visit, Note::Saved),
        Err(failure) => {
            let form = pictures::rejected(&visit, failure)?;
            ask_icon(visit, form).await
        }
    }
}

async fn receive_and_set(visit: &SignedIn, payload: Payload) -> Result<(), WebError> {
    // Someone who is no owner is refused before their file is read.
    let site = registry::get(visit.app(), &visit.actor, &visit.site_id()).await?;
    let upload = pictures::receive(visit, payload).await?;
    Ok(tile::set_icon(visit.app(), &visit.actor, &site.id, upload).await?)
}

pub async fn remove_icon(visit: SignedIn) -> Reply {
    tile::remove_icon(visit.app(), &visit.actor, &visit.site_id()).await?;
    back(&visit, Note::Removed)
}
