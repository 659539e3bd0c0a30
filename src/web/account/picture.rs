//! `/account/picture`: uploading and removing one's own picture.

use actix_web::web::Payload;
use askama::Template;

use crate::model::users::User;
use crate::service::account::picture;
use crate::web::Reply;
use crate::web::base::error::WebError;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::pictures;
use crate::web::base::request::SignedIn;

#[derive(Template)]
#[template(path = "account/picture.html")]
struct PicturePage<'a> {
    page: Page<'a>,
    user: &'a User,
}

pub async fn show(visit: SignedIn, form: Form) -> Reply {
    visit.show(&form, |page| PicturePage { page, user: &visit.actor.user })
}

pub async fn upload(visit: SignedIn, payload: Payload) -> Reply {
    match receive_and_set(&visit, payload).await {
        Ok(()) => visit.done(Note::Saved, "/account/picture"),
        Err(failure) => {
            let form = pictures::rejected(&visit, failure)?;
            show(visit, form).await
        }
    }
}

async fn receive_and_set(visit: &SignedIn, payload: Payload) -> Result<(), WebError> {
    let upload = pictures::receive(visit, payload).await?;
    Ok(picture::set(visit.app(), &visit.actor, upload).await?)
}

pub async fn remove(visit: SignedIn) -> Reply {
    picture::remove(visit.app(), &visit.actor).await?;
    visit.done(Note::Removed, "/account/picture")
}
