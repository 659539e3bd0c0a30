//! The console's page of attributes, where an admin chooses which ones sites may filter on.

use askama::Template;

use super::Console;
use crate::service::admin::attributes;
use crate::service::base::admin::Admin;
use crate::service::users::attributes::AttributeView;
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::typed_form::typed_form;

#[derive(Template)]
#[template(path = "admin/attributes.html")]
struct AttributesPage<'a> {
    page: Page<'a>,
    attributes: Vec<AttributeView>,
}

pub async fn list(visit: Console, form: Form) -> Reply {
    let attributes = attributes::all(visit.app(), &visit.admin).await?;
    visit.show(&form, |page| AttributesPage { page, attributes })
}

typed_form! {
    struct PrivacyForm {
        private: String,
    }
}

pub async fn set(visit: Console, form: Form) -> Reply {
    let PrivacyForm { private } = form.read();
    // Only a plain "false" opens an attribute. A missing or garbled value makes it private.
    let private = private != "false";
    let wanted = AttributeView { name: visit.param("attribute").into(), private };

    match attributes::set(visit.app(), &visit.admin, wanted).await {
        Ok(_) => visit.done(Note::Saved, "/admin/attributes"),
        Err(error) => list(visit, form.rejected(error)?).await,
    }
}

pub async fn delete(visit: Console, form: Form) -> Reply {
    if let Err(error) =
        attributes::delete(visit.app(), &visit.admin, visit.param("attribute")).await
    {
        return list(visit, form.rejected(error)?).await;
    }

    // This is always confirmed, but only rarely did the admin's own role rest on the attribute.
    let actor = visit.try_actor().await?;
    if actor.is_some_and(|actor| Admin::of(&actor).is_ok()) {
        visit.visit.done(Note::Removed, "/admin/attributes")
    } else {
        visit.visit.done(Note::NoLongerAdmin, "/account")
    }
}
